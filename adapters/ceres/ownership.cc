#include "adapters/ceres/ownership.h"

#include <mutex>
#include <unordered_map>

#include "ozd_plugin/core/text.h"

namespace ozd::internal {
namespace {

// Wrappers are made apart and have only the address in common, so they must
// meet in the process. No result depends on this table.
struct Owners {
  std::mutex mutex;
  std::unordered_map<const ceres::CostFunction*,
                     std::weak_ptr<const ceres::CostFunction>>
      by_address;
};

// It outlives any static Problem.
Owners& TheOwners() {
  static auto* const owners = new Owners;
  return *owners;
}

void Release(const ceres::CostFunction* cost_function) {
  {
    const std::lock_guard<std::mutex> lock(TheOwners().mutex);
    TheOwners().by_address.erase(cost_function);
  }
  delete cost_function;  // It may be a wrapper too.
}

}  // namespace

std::shared_ptr<const ceres::CostFunction> Hold(
    const ceres::CostFunction* cost_function, ceres::Ownership ownership) {
  Require(cost_function != nullptr, "cost_function", "null",
          "it must point to a cost function");
  if (ownership == ceres::DO_NOT_TAKE_OWNERSHIP) {
    return {std::shared_ptr<int>(), cost_function};
  }
  const std::lock_guard<std::mutex> lock(TheOwners().mutex);
  auto& entry = TheOwners().by_address[cost_function];
  std::shared_ptr<const ceres::CostFunction> hold = entry.lock();
  if (!hold) {
    hold.reset(cost_function, Release);
    entry = hold;
  }
  return hold;
}

}  // namespace ozd::internal
