// Cost functions with automatic derivatives, and ways to spoil those.

#ifndef OZD_TESTS_SUPPORT_FAULTY_COST_H_
#define OZD_TESTS_SUPPORT_FAULTY_COST_H_

#include <functional>
#include <memory>
#include <utility>
#include <vector>

#include "ceres/cost_function.h"
#include "ceres/dynamic_autodiff_cost_function.h"
#include "ceres/manifold.h"
#include "ceres/rotation.h"
#include "ozd_plugin/core/types.h"

namespace ozd::testing {

struct AnyModel {
  using Jet = ceres::Jet<double, 4>;

  bool operator()(double const* const* x, double* r) const {
    return on_doubles(x, r), true;
  }
  bool operator()(Jet const* const* x, Jet* r) const {
    return on_jets(x, r), true;
  }

  std::function<void(double const* const*, double*)> on_doubles;
  std::function<void(Jet const* const*, Jet*)> on_jets;
};

// From a generic lambda (x, residuals), where x[i] is block i.
template <typename Model>
ceres::CostFunction* Automatic(int num_residuals, const std::vector<int>& sizes,
                               Model model) {
  auto* const cost = new ceres::DynamicAutoDiffCostFunction<AnyModel>(
      new AnyModel{model, model});
  for (const int size : sizes) {
    cost->AddParameterBlock(size);
  }
  cost->SetNumResiduals(num_residuals);
  return cost;
}

// Has the Jacobian of one argument changed.
class Spoiled final : public ceres::CostFunction {
 public:
  using Jacobian = Eigen::Map<internal::RowMajorMatrix>;
  using Change = std::function<void(const double* x, Jacobian jacobian)>;

  Spoiled(ceres::CostFunction* cost, int argument, Change change)
      : cost_(cost), argument_(argument), change_(std::move(change)) {
    *mutable_parameter_block_sizes() = cost->parameter_block_sizes();
    set_num_residuals(cost->num_residuals());
  }

  bool Evaluate(double const* const* x, double* residuals,
                double** jacobians) const override {
    const bool ok = cost_->Evaluate(x, residuals, jacobians);
    if (jacobians != nullptr && jacobians[argument_] != nullptr) {
      change_(x[argument_], Jacobian(jacobians[argument_], num_residuals(),
                                     parameter_block_sizes()[argument_]));
    }
    return ok;
  }

  static void Negate(const double* /*x*/, Jacobian jacobian) {
    jacobian *= -1.0;
  }

 private:
  std::unique_ptr<ceres::CostFunction> cost_;
  int argument_;
  Change change_;
};

// A quaternion as many estimators have it: Jacobians are written in the tangent
// space and padded with zeros, and PlusJacobian is [I; 0].
class PaddedQuaternion final : public ceres::Manifold {
 public:
  int AmbientSize() const override { return 4; }
  int TangentSize() const override { return 3; }
  bool Plus(const double* x, const double* delta,
            double* result) const override {
    return true_.Plus(x, delta, result);
  }
  bool PlusJacobian(const double* /*x*/, double* jacobian) const override {
    return internal::RowMajorMatrix::Map(jacobian, 4, 3).setIdentity(), true;
  }
  bool Minus(const double* /*y*/, const double* /*x*/,
             double* /*delta*/) const override {
    return false;
  }
  bool MinusJacobian(const double* /*x*/, double* /*jacobian*/) const override {
    return false;
  }

  // Makes an ambient Jacobian such a one.
  static void Pad(const double* x, Spoiled::Jacobian jacobian) {
    Eigen::Matrix<double, 4, 3, Eigen::RowMajor> lift;
    ceres::QuaternionManifold().PlusJacobian(x, lift.data());
    jacobian.leftCols(3) = jacobian.lazyProduct(lift).eval();
    jacobian.col(3).setZero();
  }

 private:
  ceres::QuaternionManifold true_;
};

// Turns `from` by a quaternion, and compares it with `to`.
inline ceres::CostFunction* Turning(const Eigen::Vector3d& from,
                                    const Eigen::Vector3d& to) {
  return Automatic(3, {4}, [=](auto x, auto* r) {
    const auto point = from.cast<std::decay_t<decltype(*r)>>().eval();
    ceres::QuaternionRotatePoint(x[0], point.data(), r);
    for (int i = 0; i < 3; ++i) {
      r[i] -= to[i];
    }
  });
}

}  // namespace ozd::testing

#endif  // OZD_TESTS_SUPPORT_FAULTY_COST_H_
