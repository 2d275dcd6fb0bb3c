#ifndef OZD_PLUGIN_CORE_MEMORY_H_
#define OZD_PLUGIN_CORE_MEMORY_H_

#include <cstdint>
#include <functional>
#include <map>
#include <memory>
#include <vector>

#include "ozd_plugin/core/types.h"

namespace ozd::internal {

// The values of a cost without noise at the points that have been evaluated.
// What it holds depends on their order, and not on how they were batched.
class Memory {
 public:
  explicit Memory(Index num_values) : num_values_(num_values) {}

  // Fills in batch->values, and has `evaluate` do so for the points that are
  // new, each once.
  void Answer(Batch* batch, const std::function<void(Batch*)>& evaluate);

  bool Holds(const ConstVectorRef& x) const;
  void Add(const Sample& sample);

  // Returns the values that it had, if any.
  Vector Forget(const ConstVectorRef& x);

  void ForgetFailures();

  // How many points in a row it has known.
  std::int64_t num_recalled() const { return num_recalled_; }

 private:
  Index num_values_;
  std::map<std::vector<double>, std::shared_ptr<Vector>> entries_;
  std::int64_t num_recalled_ = 0;
  Batch fresh_;
};

}  // namespace ozd::internal

#endif  // OZD_PLUGIN_CORE_MEMORY_H_
