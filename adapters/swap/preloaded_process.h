// What libozd_preload.so knows of the process that it is in. It prints the line
// that says why a program was not swapped.

#ifndef OZD_ADAPTERS_SWAP_PRELOADED_PROCESS_H_
#define OZD_ADAPTERS_SWAP_PRELOADED_PROCESS_H_

namespace ozd::internal {

// Notes a call of Ceres, and gives a symbol of the core library, which the
// first call loads. Null if ozd cannot serve this process: the arguments of
// another version of Ceres have another layout.
void* FindInCore(const char* symbol);

}  // namespace ozd::internal

#endif  // OZD_ADAPTERS_SWAP_PRELOADED_PROCESS_H_
