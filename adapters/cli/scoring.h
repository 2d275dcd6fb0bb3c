#ifndef OZD_ADAPTERS_CLI_SCORING_H_
#define OZD_ADAPTERS_CLI_SCORING_H_

#include <array>
#include <memory>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "adapters/cli/output_table.h"
#include "ceres/loss_function.h"
#include "ozd_plugin/core/objective.h"

namespace ozd::internal {

// In any case; null for "none". Throws std::invalid_argument for an unknown
// name.
std::unique_ptr<ceres::LossFunction> MakeLoss(const std::string& name,
                                              double scale);

// How far a call is from feasible, beyond the tolerance, and its cost. The
// lowest is the best.
using Merit = std::pair<double, double>;

// What the solver makes of a program's numbers: one cost, or residuals, and
// then any constraints. The loss applies to each residual alone, which one
// ceres::CostFunction could not offer.
class Scoring final : public Objective {
 public:
  struct Setup {
    std::vector<std::string> names;  // Of the parameters.
    std::optional<double> constraint_tolerance;
    std::unique_ptr<ceres::LossFunction> loss;

    std::vector<Output> outputs = {};

    // Without outputs, the program prints these itself. Zero residuals stands
    // for a scalar cost.
    int num_residuals = 0;
    ConstraintCounts counts = {};
  };

  explicit Scoring(Setup setup);

  const std::vector<Output>& outputs() const { return setup_.outputs; }

  // The solver's values, from the program's.
  Vector Score(const ConstVectorRef& printed) const;

  Merit MeritOf(const ConstVectorRef& printed) const;

  // The violation, or 0 if it is within the tolerance.
  double Excess(double violation) const;

  Kind kind() const override;
  int num_values() const override;
  double Cost(const double* values) const override;
  std::string NameOf(int parameter) const override;
  std::string NameOfConstraint(int constraint) const override;
  void LossSlopes(const double* values, double* slopes) const override;

 private:
  // One of the solver's values: (printed[index] - offset) / divisor.
  struct Term {
    Index index;
    double offset;
    double divisor;
    std::string name = {};
  };

  // Study answers for it.
  Remark Evaluate(const double* x, double* values, int worker) override;

  void ListTerms();
  std::array<double, 3> Loss(double residual) const;

  Setup setup_;
  std::vector<Term> terms_;  // Empty without outputs.
};

}  // namespace ozd::internal

#endif  // OZD_ADAPTERS_CLI_SCORING_H_
