#ifndef OZD_PLUGIN_CORE_RECORDER_H_
#define OZD_PLUGIN_CORE_RECORDER_H_

#include <functional>

#include "ozd_plugin/core/types.h"

namespace ozd::internal {

struct Record {
  Vector x;
  Vector values;
};

// Keeps finished evaluations, and gives back those of an earlier run.
class Recorder {
 public:
  virtual ~Recorder() = default;

  // Writes the values at x, if there is a record of them that was not given
  // before.
  virtual bool Replay(const ConstVectorRef& x, VectorRef values) = 0;

  virtual void Append(const ConstVectorRef& x,
                      const ConstVectorRef& values) = 0;

  // What an earlier run left and this one has not asked for, in its order.
  virtual void ForEachUnplayed(
      const std::function<void(const Record&)>& use) = 0;
};

}  // namespace ozd::internal

#endif  // OZD_PLUGIN_CORE_RECORDER_H_
