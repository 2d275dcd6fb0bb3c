#include "adapters/cli/program_objective.h"

#include <algorithm>
#include <utility>

#include "adapters/flags/lower_case.h"
#include "ozd_plugin/core/text.h"

namespace ozd::internal {

std::unique_ptr<ceres::LossFunction> MakeLoss(const std::string& name,
                                              double scale) {
  Require(scale > 0.0 && scale < kInfinity, "--loss_scale", scale,
          "it must be positive and finite");
  const std::string kind = LowerCase(name);
  if (kind == "huber") {
    return std::make_unique<ceres::HuberLoss>(scale);
  }
  if (kind == "soft_l1") {
    return std::make_unique<ceres::SoftLOneLoss>(scale);
  }
  if (kind == "cauchy") {
    return std::make_unique<ceres::CauchyLoss>(scale);
  }
  if (kind == "arctan") {
    // This one alone takes the square of its scale.
    return std::make_unique<ceres::ArctanLoss>(scale * scale);
  }
  if (kind == "tukey") {
    return std::make_unique<ceres::TukeyLoss>(scale);
  }
  Require(kind == "none", "--loss", Quoted(name),
          "it must be one of none, huber, soft_l1, cauchy, arctan, tukey");
  return nullptr;
}

ProgramObjective::ProgramObjective(Simulator* simulator, int num_residuals,
                                   const ConstraintCounts& counts,
                                   std::unique_ptr<ceres::LossFunction> loss)
    : simulator_(simulator),
      num_residuals_(num_residuals),
      loss_(std::move(loss)) {
  constraints_ = counts.Relations();
}

Objective::Kind ProgramObjective::kind() const {
  return num_residuals_ == 0 ? Kind::SCALAR
         : loss_             ? Kind::ROBUST_SQUARES
                             : Kind::SQUARES;
}

int ProgramObjective::num_values() const {
  return std::max(num_residuals_, 1) + num_constraints();
}

Remark ProgramObjective::Evaluate(const double* x, double* values,
                                  int /*worker*/) {
  return simulator_->Evaluate(x, values, num_values());
}

std::string ProgramObjective::NameOf(int parameter) const {
  return simulator_->names()[parameter];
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
