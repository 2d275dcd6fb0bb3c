#include "adapters/cli/program_objective.h"

#include <algorithm>
#include <utility>

#include "ozd_plugin/core/text.h"

namespace ozd::internal {

std::unique_ptr<ceres::LossFunction> MakeLoss(const std::string& name,
                                              double scale) {
  Require(scale > 0.0 && scale < kInfinity, "--loss_scale", scale,
          "it must be positive and finite");
  if (name == "huber") {
    return std::make_unique<ceres::HuberLoss>(scale);
  }
  if (name == "soft_l1") {
    return std::make_unique<ceres::SoftLOneLoss>(scale);
  }
  if (name == "cauchy") {
    return std::make_unique<ceres::CauchyLoss>(scale);
  }
  if (name == "arctan") {
    return std::make_unique<ceres::ArctanLoss>(scale);
  }
  if (name == "tukey") {
    return std::make_unique<ceres::TukeyLoss>(scale);
  }
  Require(name == "none", "--loss", Quoted(name),
          "it must be one of none, huber, soft_l1, cauchy, arctan, tukey");
  return nullptr;
}

ProgramObjective::ProgramObjective(ExternalProgram program, int num_parameters,
                                   int num_residuals,
                                   std::unique_ptr<ceres::LossFunction> loss)
    : program_(std::move(program)),
      num_parameters_(num_parameters),
      num_residuals_(num_residuals),
      loss_(std::move(loss)) {}

Objective::Kind ProgramObjective::kind() const {
  return num_residuals_ == 0 ? Kind::SCALAR
         : loss_             ? Kind::ROBUST_SQUARES
                             : Kind::SQUARES;
}

int ProgramObjective::num_values() const { return std::max(num_residuals_, 1); }

std::string ProgramObjective::Evaluate(const double* x, double* values,
                                       int /*worker*/) {
  Vector::Map(values, num_values()) =
      program_.Run(Vector::Map(x, num_parameters_), num_values());
  return {};
}

std::array<double, 3> ProgramObjective::Loss(double residual) const {
  std::array<double, 3> rho = {residual * residual, 1.0, 0.0};
  if (loss_) {
    loss_->Evaluate(residual * residual, rho.data());
  }
  return rho;
}

double ProgramObjective::Cost(const double* values) const {
  double cost = num_residuals_ == 0 ? values[0] : 0.0;
  for (int i = 0; i < num_residuals_; ++i) {
    cost += 0.5 * Loss(values[i])[0];
  }
  return cost;
}

void ProgramObjective::LossSlopes(const double* values, double* slopes) const {
  for (int i = 0; i < num_residuals_; ++i) {
    slopes[i] = Loss(values[i])[1];
  }
}

}  // namespace ozd::internal
