// The shared libraries that a process has loaded.

#ifndef OZD_ADAPTERS_SWAP_LOADED_LIBRARIES_H_
#define OZD_ADAPTERS_SWAP_LOADED_LIBRARIES_H_

#include <optional>
#include <string>

namespace ozd::internal {

// The file of a loaded Ceres or glog of another version than ozd was compiled
// with. Neither has a call that gives its version, so that is read from the
// file's name.
std::optional<std::string> FindOtherVersion();

// The symbol in the first library that has it, other than this one. That may be
// a plug-in's Ceres, which RTLD_NEXT would not see.
void* FindElsewhere(const char* symbol);

}  // namespace ozd::internal

#endif  // OZD_ADAPTERS_SWAP_LOADED_LIBRARIES_H_
