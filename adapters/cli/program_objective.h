#ifndef OZD_ADAPTERS_CLI_PROGRAM_OBJECTIVE_H_
#define OZD_ADAPTERS_CLI_PROGRAM_OBJECTIVE_H_

#include <array>
#include <memory>
#include <string>

#include "ceres/loss_function.h"
#include "ozd/external_program.h"
#include "ozd_plugin/core/objective.h"

namespace ozd::internal {

// Null for "none". Throws std::invalid_argument for an unknown name.
std::unique_ptr<ceres::LossFunction> MakeLoss(const std::string& name,
                                              double scale);

// A program that prints one cost, or residuals. The loss applies to each
// residual alone, which one ceres::CostFunction could not offer.
class ProgramObjective final : public Objective {
 public:
  // Zero residuals stands for a scalar cost.
  ProgramObjective(ExternalProgram program, int num_parameters,
                   int num_residuals,
                   std::unique_ptr<ceres::LossFunction> loss);

  Kind kind() const override;
  int num_values() const override;
  std::string Evaluate(const double* x, double* values, int worker) override;
  double Cost(const double* values) const override;
  void LossSlopes(const double* values, double* slopes) const override;

 private:
  std::array<double, 3> Loss(double residual) const;

  ExternalProgram program_;
  int num_parameters_;
  int num_residuals_;
  std::unique_ptr<ceres::LossFunction> loss_;
};

}  // namespace ozd::internal

#endif  // OZD_ADAPTERS_CLI_PROGRAM_OBJECTIVE_H_
