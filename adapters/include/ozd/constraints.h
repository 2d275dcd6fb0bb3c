// Cost functions that wrap another. Under ozd::Solve their residuals are
// constraints and no part of the cost. Add them with no loss function:
//
//   problem.AddResidualBlock(new ozd::EqualityConstraint(cost), nullptr, x);

#ifndef OZD_CONSTRAINTS_H_
#define OZD_CONSTRAINTS_H_

#include <memory>

#include "ceres/cost_function.h"
#include "ceres/types.h"
#include "ozd/eigen_alignment.h"

namespace ozd {

// What the two classes below share.
class Constraint : public ceres::CostFunction {
 public:
  const ceres::CostFunction& wrapped() const { return *wrapped_; }

  // For ceres::Solve, Problem::Evaluate and ceres::Covariance, which see the
  // residuals times this weight. The default is 100, and ozd::Solve needs none.
  // Throws std::invalid_argument unless it is positive and finite.
  void SetPenaltyWeight(double weight);

  bool Evaluate(double const* const* parameters, double* residuals,
                double** jacobians) const override;

 protected:
  // Several wrappers may own the same cost function, and the last deletes it.
  // Throws std::invalid_argument for a null one.
  Constraint(const ceres::CostFunction* cost_function,
             ceres::Ownership ownership);

 private:
  std::shared_ptr<const ceres::CostFunction> wrapped_;
  double weight_;
};

// Each residual must be at most 0. As a penalty, one that is counts as 0.
class InequalityConstraint final : public Constraint {
 public:
  explicit InequalityConstraint(
      const ceres::CostFunction* cost_function,
      ceres::Ownership ownership = ceres::TAKE_OWNERSHIP)
      : Constraint(cost_function, ownership) {}

  bool Evaluate(double const* const* parameters, double* residuals,
                double** jacobians) const override;
};

// Each residual must be 0.
class EqualityConstraint final : public Constraint {
 public:
  explicit EqualityConstraint(
      const ceres::CostFunction* cost_function,
      ceres::Ownership ownership = ceres::TAKE_OWNERSHIP)
      : Constraint(cost_function, ownership) {}

  // In the library, so that a program without RTTI still has the class's type.
  ~EqualityConstraint() override;
};

}  // namespace ozd

#endif  // OZD_CONSTRAINTS_H_
