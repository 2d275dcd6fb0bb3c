#ifndef OZD_ADAPTERS_CLI_PROGRAM_OBJECTIVE_H_
#define OZD_ADAPTERS_CLI_PROGRAM_OBJECTIVE_H_

#include <array>
#include <memory>
#include <string>

#include "adapters/cli/simulator.h"
#include "ceres/loss_function.h"
#include "ozd_plugin/core/objective.h"

namespace ozd::internal {

// In any case; null for "none". Throws std::invalid_argument for an unknown
// name.
std::unique_ptr<ceres::LossFunction> MakeLoss(const std::string& name,
                                              double scale);

// A program that prints one cost, or residuals, and then any constraints. The
// loss applies to each residual alone, which one ceres::CostFunction could not
// offer.
class ProgramObjective final : public Objective {
 public:
  // Zero residuals stands for a scalar cost.
  ProgramObjective(Simulator* simulator, int num_residuals,
                   const ConstraintCounts& counts,
                   std::unique_ptr<ceres::LossFunction> loss);

  Kind kind() const override;
  int num_values() const override;
  Remark Evaluate(const double* x, double* values, int worker) override;
  double Cost(const double* values) const override;
  std::string NameOf(int parameter) const override;
  void LossSlopes(const double* values, double* slopes) const override;

 private:
  std::array<double, 3> Loss(double residual) const;

  Simulator* simulator_;
  int num_residuals_;
  std::unique_ptr<ceres::LossFunction> loss_;
};

}  // namespace ozd::internal

#endif  // OZD_ADAPTERS_CLI_PROGRAM_OBJECTIVE_H_
