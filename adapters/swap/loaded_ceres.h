// Which Ceres a process has loaded. Ceres has no call that gives its version,
// so it is read from the names of the shared libraries' files.

#ifndef OZD_ADAPTERS_SWAP_LOADED_CERES_H_
#define OZD_ADAPTERS_SWAP_LOADED_CERES_H_

#include <optional>
#include <string>

namespace ozd::internal {

// The file of a loaded Ceres of another version than ozd was compiled with.
std::optional<std::string> FindOtherCeres();

}  // namespace ozd::internal

#endif  // OZD_ADAPTERS_SWAP_LOADED_CERES_H_
