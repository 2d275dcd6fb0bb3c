#ifndef OZD_ADAPTERS_DERIVATIVES_CHECK_GRADIENT_H_
#define OZD_ADAPTERS_DERIVATIVES_CHECK_GRADIENT_H_

#include "ceres/gradient_problem.h"
#include "ozd/derivatives.h"

namespace ozd::internal {

// ozd::CheckDerivatives for a GradientProblem.
DerivativeReport CheckGradient(const ceres::GradientProblem& problem,
                               double* parameters, const Options& options);

}  // namespace ozd::internal

#endif  // OZD_ADAPTERS_DERIVATIVES_CHECK_GRADIENT_H_
