// What the tests must write differently for Ceres 2.2 and for its successors.

#ifndef OZD_TESTS_SUPPORT_CERES_VERSIONS_H_
#define OZD_TESTS_SUPPORT_CERES_VERSIONS_H_

#include <memory>
#include <type_traits>

#include "adapters/ceres/logging.h"
#include "ceres/gradient_problem.h"

#ifndef GOOGLE_STRIP_LOG  // A macro of glog's.
#include "absl/log/globals.h"
#endif

namespace ozd::testing {

// A function or a manifold, as GradientProblem's constructors take it.
template <typename T>
auto Owned(T* pointer) {
  if constexpr (std::is_constructible_v<ceres::GradientProblem,
                                        ceres::FirstOrderFunction*>) {
    return pointer;
  } else {
    return std::unique_ptr<T>(pointer);
  }
}

// Ceres logs each failed evaluation and step.
inline void SilenceCeres([[maybe_unused]] const char* program) {
#ifdef GOOGLE_STRIP_LOG
  FLAGS_minloglevel = google::GLOG_FATAL;
  google::InitGoogleLogging(program);
#else
  absl::SetMinLogLevel(absl::LogSeverityAtLeast::kFatal);
#endif
}

}  // namespace ozd::testing

#endif  // OZD_TESTS_SUPPORT_CERES_VERSIONS_H_
