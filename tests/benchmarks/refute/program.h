// A drawn program: its terms, its restrictions and its flaws.

#ifndef OZD_TESTS_BENCHMARKS_REFUTE_PROGRAM_H_
#define OZD_TESTS_BENCHMARKS_REFUTE_PROGRAM_H_

#include <functional>
#include <memory>
#include <string>
#include <vector>

#include "ceres/loss_function.h"
#include "ozd_plugin/core/random.h"
#include "ozd_plugin/core/types.h"

namespace ozd::refute {

using internal::Index;
using internal::kInfinity;
using internal::Matrix;
using internal::Random;
using internal::Vector;

// What stands between a model's prediction and the solver.
struct Flaws {
  bool any() const { return num_digits > 0 || is_float || noise > 0.0; }
  double Apply(double prediction, Random* random) const;

  int num_digits = 0;  // 0 is all of them.
  bool is_float = false;
  double noise = 0.0;
  bool noise_multiplies = false;
};

using Output = std::function<double(double prediction)>;

// One residual, of a block and perhaps of the one after it.
struct Term {
  double Cost(double residual) const;

  Index block = 0;
  bool sees_next = false;
  std::function<double(const double* own, const double* next,
                       const Output& output)>
      residual;
  std::shared_ptr<ceres::LossFunction> loss = nullptr;
};

// Constraints are smooth and exact.
struct Constraint {
  Index block = 0;
  bool is_equality = false;
  std::function<double(const double* own)> value;
};

enum class Interface { MINIMIZE, BATCH, GRADIENT_PROBLEM, DENSE, SPARSE };

struct Program {
  Index block_size() const { return units.size(); }
  Index num_blocks() const { return start.size() / block_size(); }
  bool is_scalar() const {
    return interface != Interface::DENSE && interface != Interface::SPARSE;
  }

  double CostOf(const Term& term, const Vector& x, const Output& output) const;
  double CleanCost(const Vector& x) const;
  // A scalar cost is printed as a whole, and its predictions are not.
  double ShownCost(const Vector& x, Random* random) const;
  // The largest, or 0.
  double Violation(const Vector& x) const;

  int seed = 0;
  Interface interface = Interface::MINIMIZE;
  std::vector<std::string> parts;  // Their names.
  bool is_smooth = true;           // But for its flaws.

  std::vector<Term> terms;
  std::vector<Constraint> constraints;
  Flaws flaws;
  Vector start;
  // The same for each block. All but the first may be empty.
  Vector units;
  Vector lower;
  Vector upper;
  Vector granularity;

  // A smaller cost is an exact fit, where any gain is a large share of it.
  double least_cost = 0.0;
};

double Unchanged(double prediction);

}  // namespace ozd::refute

#endif  // OZD_TESTS_BENCHMARKS_REFUTE_PROGRAM_H_
