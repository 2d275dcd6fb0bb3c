#include "adapters/ceres/evaluation_callback.h"

#include <algorithm>
#include <memory>

#include "ceres/version.h"

namespace ozd::internal {

ceres::EvaluationCallback* EvaluationCallbackOf(const ceres::Problem& problem) {
#if CERES_VERSION_MAJOR == 2 && CERES_VERSION_MINOR == 1
  // Ceres 2.1 has no accessor, and ozd must know: a callback means that every
  // probe goes through the user's memory, one at a time. Triggering it blind,
  // through Problem::EvaluateResidualBlock, would rule out concurrency for
  // every problem, ask each manifold for its Jacobian and log each failed
  // probe.
  //
  // 2.1 is finished, so its layout is fixed: a Problem's one member points to a
  // ProblemImpl, whose first member is the options. A test checks both.
  using Implementation = std::unique_ptr<const ceres::Problem::Options>;
  static_assert(sizeof(ceres::Problem) == sizeof(Implementation));
  const ceres::Problem::Options* options = nullptr;
  std::copy_n(reinterpret_cast<const char*>(&problem), sizeof(Implementation),
              reinterpret_cast<char*>(&options));
  return options->evaluation_callback;
#else
  return problem.options().evaluation_callback;
#endif
}

}  // namespace ozd::internal
