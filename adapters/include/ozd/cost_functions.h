// Cost functions whose derivatives are the O-ZD surrogate, so that a black-box
// term can sit among analytic ones under plain ceres::Solve.
//
// The three templates take the arguments of their namesakes in Ceres. They all
// use central differences, whichever method is named. A derivative depends on
// the point alone, and any number of threads may ask for one if the functor
// allows it.

#ifndef OZD_COST_FUNCTIONS_H_
#define OZD_COST_FUNCTIONS_H_

#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <vector>

#include "ceres/cost_function.h"
#include "ceres/dynamic_cost_function.h"
#include "ceres/dynamic_numeric_diff_cost_function.h"
#include "ceres/first_order_function.h"
#include "ceres/manifold.h"
#include "ceres/numeric_diff_cost_function.h"
#include "ceres/types.h"
#include "ozd/eigen_alignment.h"

namespace ozd {

// The settings that the classes below share. Make them before solving. A value
// that is out of range throws std::invalid_argument and changes nothing.
class SurrogateSettings {
 public:
  virtual ~SurrogateSettings() = default;

  // No point outside the bounds is evaluated. Ceres does not tell a cost
  // function the Problem's bounds, so set them in both places. Blocks count
  // from 0, in the order of the functor's arguments.
  void SetParameterLowerBound(int block, int index, double lower_bound);
  void SetParameterUpperBound(int block, int index, double upper_bound);

  // The size of a large change in a parameter. The default is about max(|x|,
  // 1).
  void SetParameterScale(int block, int index, double scale);

  // The probes' radius, relative to the scales. By default it is found at each
  // point, which takes about ten more evaluations.
  void SetRadius(double radius);

  // Probes a block through this manifold's Plus, and gives the Jacobian that
  // its PlusJacobian turns into those slopes. It is needed where that is not
  // the derivative of Plus, as with [I; 0]. The manifold is not owned.
  void SetManifold(int block, const ceres::Manifold* manifold);

  void SetSeed(std::uint64_t seed) { seed_ = seed; }

 protected:
  using Function = std::function<bool(double const* const*, double*)>;

  // Does the work of ceres::CostFunction::Evaluate with values of `function`.
  bool Differentiate(const Function& function, int num_residuals,
                     double const* const* parameters, double* residuals,
                     double** jacobians) const;

 private:
  struct Parameter {
    double lower_bound;
    double upper_bound;
    double scale;
  };

  virtual const std::vector<std::int32_t>& BlockSizes() const = 0;
  Parameter& At(int block, int index);
  void CheckBlock(int block) const;

  std::vector<Parameter> parameters_;
  std::vector<const ceres::Manifold*> manifolds_;
  std::optional<double> radius_;
  std::uint64_t seed_ = 1;
};

// Wraps any cost function, and never asks it for a Jacobian. Several wrappers
// may own the same one, and the last deletes it.
class SurrogateCostFunction : public ceres::CostFunction,
                              public SurrogateSettings {
 public:
  explicit SurrogateCostFunction(
      const ceres::CostFunction* cost_function,
      ceres::Ownership ownership = ceres::TAKE_OWNERSHIP);

  bool Evaluate(double const* const* parameters, double* residuals,
                double** jacobians) const override;

 private:
  const std::vector<std::int32_t>& BlockSizes() const override {
    return parameter_block_sizes();
  }

  std::shared_ptr<const ceres::CostFunction> wrapped_;
};

template <typename CostFunctor,
          ceres::NumericDiffMethodType kMethod = ceres::CENTRAL,
          int kNumResiduals = 0, int... Ns>
class NumericDiffCostFunction final : public SurrogateCostFunction {
 public:
  explicit NumericDiffCostFunction(
      CostFunctor* functor, ceres::Ownership ownership = ceres::TAKE_OWNERSHIP,
      int num_residuals = kNumResiduals)
      : SurrogateCostFunction(
            new ceres::NumericDiffCostFunction<CostFunctor, ceres::FORWARD,
                                               kNumResiduals, Ns...>(
                functor, ownership, num_residuals)) {}
};

template <typename CostFunctor,
          ceres::NumericDiffMethodType kMethod = ceres::CENTRAL>
class DynamicNumericDiffCostFunction final : public ceres::DynamicCostFunction,
                                             public SurrogateSettings {
 public:
  explicit DynamicNumericDiffCostFunction(
      const CostFunctor* functor,
      ceres::Ownership ownership = ceres::TAKE_OWNERSHIP)
      : functor_(functor),
        owned_(ownership == ceres::TAKE_OWNERSHIP ? functor : nullptr) {}

  bool Evaluate(double const* const* parameters, double* residuals,
                double** jacobians) const override {
    return Differentiate(std::cref(*functor_), num_residuals(), parameters,
                         residuals, jacobians);
  }

 private:
  const std::vector<std::int32_t>& BlockSizes() const override {
    return parameter_block_sizes();
  }

  const CostFunctor* functor_;
  std::unique_ptr<const CostFunctor> owned_;
};

// Its parameters are block 0. Their number may be given to the constructor if
// kNumParameters is ceres::DYNAMIC.
template <typename FirstOrderFunctor,
          ceres::NumericDiffMethodType kMethod = ceres::CENTRAL,
          int kNumParameters = ceres::DYNAMIC>
class NumericDiffFirstOrderFunction final : public ceres::FirstOrderFunction,
                                            public SurrogateSettings {
 public:
  explicit NumericDiffFirstOrderFunction(
      FirstOrderFunctor* functor,
      ceres::Ownership ownership = ceres::TAKE_OWNERSHIP)
      : NumericDiffFirstOrderFunction(functor, kNumParameters, ownership) {
    static_assert(kNumParameters > 0, "Give the number of parameters.");
  }

  NumericDiffFirstOrderFunction(
      FirstOrderFunctor* functor, int num_parameters,
      ceres::Ownership ownership = ceres::TAKE_OWNERSHIP)
      : functor_(functor),
        owned_(ownership == ceres::TAKE_OWNERSHIP ? functor : nullptr),
        sizes_{num_parameters} {}

  bool Evaluate(const double* parameters, double* cost,
                double* gradient) const override {
    return Differentiate(
        [this](double const* const* x, double* value) {
          return (*functor_)(x[0], value);
        },
        1, &parameters, cost, gradient != nullptr ? &gradient : nullptr);
  }

  int NumParameters() const override { return sizes_[0]; }

 private:
  const std::vector<std::int32_t>& BlockSizes() const override {
    return sizes_;
  }

  FirstOrderFunctor* functor_;
  std::unique_ptr<FirstOrderFunctor> owned_;
  std::vector<std::int32_t> sizes_;
};

}  // namespace ozd

#endif  // OZD_COST_FUNCTIONS_H_
