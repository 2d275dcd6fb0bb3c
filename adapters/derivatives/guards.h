// The user's objects as Ceres is given them, with every call going through a
// gate. An EvaluationError of a cost is a failed point.
//
// Once the gate has shut, they pretend to be at a perfect minimum. Ceres then
// finishes its iteration at once and in silence, where it would log failures,
// and that iteration is thrown away.

#ifndef OZD_ADAPTERS_DERIVATIVES_GUARDS_H_
#define OZD_ADAPTERS_DERIVATIVES_GUARDS_H_

#include "adapters/derivatives/gate.h"
#include "ceres/cost_function.h"
#include "ceres/evaluation_callback.h"
#include "ceres/first_order_function.h"
#include "ceres/loss_function.h"
#include "ceres/manifold.h"

namespace ozd::internal {

class GuardedCallback final : public ceres::EvaluationCallback {
 public:
  GuardedCallback(ceres::EvaluationCallback* callback, Gate* gate)
      : callback_(callback), gate_(gate) {}

  void PrepareForEvaluation(bool evaluate_jacobians, bool is_new) override;

  // Whether it last threw EvaluationError, which fails every term.
  bool has_failed() const { return has_failed_; }

 private:
  ceres::EvaluationCallback* callback_;
  Gate* gate_;
  bool has_failed_ = false;
};

class GuardedCost final : public ceres::CostFunction {
 public:
  // `term` is as the gate counts it.
  GuardedCost(const ceres::CostFunction* cost, int term,
              const GuardedCallback* callback, Gate* gate);

  bool Evaluate(double const* const* parameters, double* residuals,
                double** jacobians) const override;

  // For differences. As in the check, code that throws twice has failed.
  bool Probe(double const* const* parameters, double* residuals) const;

 private:
  template <typename Call>
  bool Guard(const Call& call, double* residuals, double** jacobians) const;

  int term_;
  const ceres::CostFunction* cost_;
  const GuardedCallback* callback_;
  Gate* gate_;
};

class GuardedFunction final : public ceres::FirstOrderFunction {
 public:
  GuardedFunction(const ceres::FirstOrderFunction* function, Gate* gate)
      : function_(function), size_(function->NumParameters()), gate_(gate) {}

  bool Evaluate(const double* parameters, double* cost,
                double* gradient) const override;
  int NumParameters() const override { return size_; }

 private:
  const ceres::FirstOrderFunction* function_;
  int size_;
  Gate* gate_;
};

class GuardedLoss final : public ceres::LossFunction {
 public:
  enum class Slopes { GIVEN, MEASURED };

  GuardedLoss(const ceres::LossFunction* loss, Slopes slopes, Gate* gate)
      : loss_(loss), slopes_(slopes), gate_(gate) {}

  const ceres::LossFunction* wrapped() const { return loss_; }
  void Evaluate(double s, double* rho) const override;

 private:
  const ceres::LossFunction* loss_;
  Slopes slopes_;
  Gate* gate_;
};

class GuardedManifold final : public ceres::Manifold {
 public:
  GuardedManifold(const ceres::Manifold* manifold, Gate* gate)
      : manifold_(manifold),
        size_(manifold->AmbientSize()),
        tangent_size_(manifold->TangentSize()),
        gate_(gate) {}

  const ceres::Manifold* wrapped() const { return manifold_; }
  int AmbientSize() const override { return size_; }
  int TangentSize() const override { return tangent_size_; }
  bool Plus(const double* x, const double* delta,
            double* result) const override;
  bool PlusJacobian(const double* x, double* jacobian) const override;
  bool RightMultiplyByPlusJacobian(const double* x, int num_rows,
                                   const double* ambient,
                                   double* tangent) const override;

  // No solver of Ceres's calls these.
  bool Minus(const double* /*y*/, const double* /*x*/,
             double* /*delta*/) const override {
    return false;
  }
  bool MinusJacobian(const double* /*x*/, double* /*jacobian*/) const override {
    return false;
  }

 private:
  const ceres::Manifold* manifold_;
  int size_;
  int tangent_size_;
  Gate* gate_;
};

}  // namespace ozd::internal

#endif  // OZD_ADAPTERS_DERIVATIVES_GUARDS_H_
