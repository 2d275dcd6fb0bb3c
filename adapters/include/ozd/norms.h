// Cost functions that wrap another, and add a norm of its residuals u to the
// cost where Ceres would add half their squares:
//
//   problem.AddResidualBlock(new ozd::L1Norm(cost), nullptr, x);
//
// ozd::Solve differences u, and steps on the exact norm. Under ceres::Solve and
// Problem::Evaluate the residuals are roots whose cost is the same. So a loss
// rho gives rho(2 norm) / 2 under both, and a ceres::ScaledLoss is a weight.

#ifndef OZD_NORMS_H_
#define OZD_NORMS_H_

#include <memory>

#include "ceres/cost_function.h"
#include "ceres/types.h"
#include "ozd/eigen_alignment.h"

namespace ozd {

// What the three classes below share.
class NormCostFunction : public ceres::CostFunction {
 public:
  const ceres::CostFunction& wrapped() const { return *wrapped_; }

 protected:
  // Several wrappers may own the same cost function, and the last deletes it.
  // Throws std::invalid_argument for a null one.
  NormCostFunction(const ceres::CostFunction* cost_function,
                   ceres::Ownership ownership);

 private:
  std::shared_ptr<const ceres::CostFunction> wrapped_;
};

// The sum of |u_i|.
class L1Norm final : public NormCostFunction {
 public:
  explicit L1Norm(const ceres::CostFunction* cost_function,
                  ceres::Ownership ownership = ceres::TAKE_OWNERSHIP)
      : NormCostFunction(cost_function, ownership) {}

  bool Evaluate(double const* const* parameters, double* residuals,
                double** jacobians) const override;
};

// The length of u.
class L2Norm final : public NormCostFunction {
 public:
  explicit L2Norm(const ceres::CostFunction* cost_function,
                  ceres::Ownership ownership = ceres::TAKE_OWNERSHIP)
      : NormCostFunction(cost_function, ownership) {}

  bool Evaluate(double const* const* parameters, double* residuals,
                double** jacobians) const override;
};

// The largest |u_i|.
class MaxNorm final : public NormCostFunction {
 public:
  explicit MaxNorm(const ceres::CostFunction* cost_function,
                   ceres::Ownership ownership = ceres::TAKE_OWNERSHIP)
      : NormCostFunction(cost_function, ownership) {}

  bool Evaluate(double const* const* parameters, double* residuals,
                double** jacobians) const override;
};

}  // namespace ozd

#endif  // OZD_NORMS_H_
