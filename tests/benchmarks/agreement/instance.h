// A generated Ceres program as plain data, and the draws that make one.
//
// A family writes its model in natural units: metres, radians, pixels. The
// solvers see each block times its unit, and each residual times one more.

#ifndef OZD_TESTS_BENCHMARKS_AGREEMENT_INSTANCE_H_
#define OZD_TESTS_BENCHMARKS_AGREEMENT_INSTANCE_H_

#include <algorithm>
#include <cstdint>
#include <functional>
#include <memory>
#include <string>
#include <vector>

#include "ceres/jet.h"
#include "ceres/loss_function.h"
#include "ceres/manifold.h"
#include "ceres/solver.h"
#include "ozd_plugin/core/random.h"
#include "ozd_plugin/core/types.h"

namespace ozd::benchmark {

using internal::Index;
using internal::kInfinity;
using internal::Matrix;
using internal::Vector;

// One Jet for all models keeps the compile time down.
constexpr int kJetSize = 6;
using Jet = ceres::Jet<double, kJetSize>;

// Its values are in natural units.
struct Block {
  Index size() const { return start.size(); }

  std::string name;
  Vector truth;  // What the measurements are made from.
  Vector start;
  double unit = 1.0;  // Blocks of one kind of quantity share it.
  std::shared_ptr<ceres::Manifold> manifold;
  bool is_constant = false;
  double lower_bound = -kInfinity;  // Only for a block of one parameter.
  double upper_bound = kInfinity;
  Index offset = 0;  // Among all the parameters.
};

// Made from a generic lambda (x, values), where x[i] is the term's block i.
struct Model {
  template <typename Function>
  Model(const Function& function)  // NOLINT(google-explicit-constructor)
      : on_doubles(function), on_jets(function) {}

  void operator()(double const* const* x, double* values) const {
    on_doubles(x, values);
  }
  void operator()(Jet const* const* x, Jet* values) const {
    on_jets(x, values);
  }

  std::function<void(double const* const*, double*)> on_doubles;
  std::function<void(Jet const* const*, Jet*)> on_jets;
};

// Its residuals are weight * (model - observed).
struct Term {
  std::vector<int> blocks;
  Model model;
  Vector observed;
  double weight = 1.0;
  std::shared_ptr<ceres::LossFunction> loss;
};

// Decides which linear solvers a program would choose from.
enum class Structure { DENSE, SPARSE, SCHUR, GRADIENT_PROBLEM };

class Instance {
 public:
  Instance(Structure structure, std::uint64_t seed);

  double Uniform(double low, double high);
  int Integer(int low, int high);  // Both ends are included.
  bool Chance(double probability);
  Vector Normal(Index size, double deviation);
  Vector InBox(Index size, double half_width);

  // 1 in a third of the draws, and otherwise from 1e-3 to 1e3.
  double Unit();

  // Zero in a third of the draws, and otherwise up to `limit` along each axis.
  Vector Origin(Index size, double limit);

  // These return the block's number.
  int AddBlock(std::string name, const Vector& truth, const Vector& start,
               double unit);
  int AddBlockNear(std::string name, const Vector& truth, double deviation,
                   double unit);
  int AddScalar(std::string name, double truth, double start, double unit);

  void HoldAtTruth(int number);

  // Observes the model at the truth, with noise of this deviation.
  void Measure(std::vector<int> blocks, int size, double deviation,
               Model model);

  // Takes the model's values as the residuals.
  void Penalize(std::vector<int> blocks, int size, Model model);

  // Gives later measurements a robust loss, and makes this share outliers.
  void UseRobustLoss(double outlier_share);

  void AllowIterations(int count) {
    options_.max_num_iterations = std::max(options_.max_num_iterations, count);
  }

  Block& block(int number) { return blocks_[number]; }
  const std::vector<Block>& blocks() const { return blocks_; }
  const std::vector<Term>& terms() const { return terms_; }
  double residual_unit() const { return residual_unit_; }
  Structure structure() const { return structure_; }
  const ceres::Solver::Options& options() const { return options_; }

  // All the parameters, as the solvers see them.
  Vector Start() const;
  const Block& BlockOf(Index parameter) const;

 private:
  void DrawOptions();

  Structure structure_;
  internal::Random random_;
  double residual_unit_;
  ceres::Solver::Options options_;
  std::shared_ptr<ceres::LossFunction> loss_;
  double outlier_share_ = 0.0;
  std::vector<Block> blocks_;
  std::vector<Term> terms_;
  Index num_parameters_ = 0;
};

struct Family {
  std::string name;
  Structure structure;
  void (*generate)(Instance*);
};

std::vector<Family> GeometryFamilies();
std::vector<Family> SignalFamilies();

// Those in a list of names with commas, or all if it is empty. Throws
// std::invalid_argument for any other name.
std::vector<Family> ChosenFamilies(const std::string& names);

// Depends on the family's name and the seed alone.
Instance Generate(const Family& family, int seed);

}  // namespace ozd::benchmark

#endif  // OZD_TESTS_BENCHMARKS_AGREEMENT_INSTANCE_H_
