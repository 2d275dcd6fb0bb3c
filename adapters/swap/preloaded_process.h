// What libozd_preload.so knows of the process that it is in. It prints the line
// that says why a program was not swapped.

#ifndef OZD_ADAPTERS_SWAP_PRELOADED_PROCESS_H_
#define OZD_ADAPTERS_SWAP_PRELOADED_PROCESS_H_

namespace ozd::internal {

// Notes a call of Ceres, and says whether ozd can read its arguments. Those of
// another version have another layout.
bool AcceptCall();

}  // namespace ozd::internal

#endif  // OZD_ADAPTERS_SWAP_PRELOADED_PROCESS_H_
