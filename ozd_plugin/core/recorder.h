#ifndef OZD_PLUGIN_CORE_RECORDER_H_
#define OZD_PLUGIN_CORE_RECORDER_H_

#include <string_view>

#include "ozd_plugin/core/types.h"

namespace ozd::internal {

// A failure whose reason holds this sentence was the fault of the machine or of
// a limit, and is not recorded. The mark is text because the reason is all that
// comes back through a ceres::CostFunction, or from another rank.
constexpr std::string_view kNotThePointsFault =
    "No journal keeps this failure.";

// Keeps finished evaluations, and gives back those of an earlier run.
class Recorder {
 public:
  virtual ~Recorder() = default;

  // Writes the values at x, if there is a record of them that was not given
  // before.
  virtual bool Replay(const ConstVectorRef& x, VectorRef values) = 0;

  virtual void Append(const ConstVectorRef& x,
                      const ConstVectorRef& values) = 0;
};

}  // namespace ozd::internal

#endif  // OZD_PLUGIN_CORE_RECORDER_H_
