#ifndef OZD_TESTS_BENCHMARKS_QUALITY_ORACLE_H_
#define OZD_TESTS_BENCHMARKS_QUALITY_ORACLE_H_

#include <cstdint>

#include "ozd_plugin/core/random.h"
#include "tests/benchmarks/quality/case.h"
#include "tests/support/hostile.h"

namespace ozd::benchmark {

struct Protocol {
  enum class Stopping {
    BUDGET_ONLY,  // Tolerances of 0.
    DEFAULT_TOLERANCES,
  };

  enum class Unit {
    SIMPLEX_GRADIENTS,  // n + 1 evaluations each.
    PARAMETERS,         // n each.
  };

  int budget = 200;
  std::uint64_t seed = 1;
  Stopping stopping = Stopping::BUDGET_ONLY;
  testing::Hostility hostility = {};
  Unit unit = Unit::SIMPLEX_GRADIENTS;
};

// A case as a solver sees it, and a record of what the solver did to it.
class Oracle {
 public:
  Oracle(const Case& problem, const Protocol& protocol);

  // Fail once the budget is spent.
  bool Residuals(const double* x, double* residuals);
  double Scalar(const double* x);

  const Case& problem() const { return problem_; }
  const Protocol& protocol() const { return protocol_; }
  int size() const { return static_cast<int>(problem_.start.size()); }
  int num_residuals() const { return num_residuals_; }
  int max_evaluations() const {
    return protocol_.budget *
           (size() + (protocol_.unit == Protocol::Unit::PARAMETERS ? 0 : 1));
  }
  bool is_spent() const { return num_evaluations_ >= max_evaluations(); }
  int num_evaluations() const { return num_evaluations_; }
  int num_out_of_bounds() const { return num_out_of_bounds_; }
  const Vector& best_seen() const { return best_seen_; }

  // The cost at x without the failures, and without counting.
  double SeenCost(const Vector& x);

 private:
  Vector See(const Vector& x);
  double CostOf(const Vector& values) const;

  const Case& problem_;
  Function function_;
  Protocol protocol_;
  internal::Random noise_;
  int num_residuals_;
  int num_evaluations_ = 0;
  int num_out_of_bounds_ = 0;
  Vector best_seen_;
  double best_cost_ = kInfinity;
};

}  // namespace ozd::benchmark

#endif  // OZD_TESTS_BENCHMARKS_QUALITY_ORACLE_H_
