// libozd_preload.so. It defines Ceres's symbols ahead of the shared Ceres, and
// passes each call to the core library or else to Ceres. It links neither Ceres
// nor glog, since a second copy of glog stops a program before main.

#include "adapters/swap/entry_points.h"
#include "adapters/swap/loaded_libraries.h"
#include "adapters/swap/preloaded_process.h"

namespace ozd::internal {

// Lists of parameters take no further parentheses.
// NOLINTBEGIN(bugprone-macro-parentheses)
#define OZD_DEFINE(Result, Name, symbol, parameters, arguments)       \
  Result Real##Name parameters asm("__real_" symbol);                 \
  Result Real##Name parameters {                                      \
    static void* const real = FindElsewhere(symbol);                  \
    return reinterpret_cast<decltype(&Real##Name)>(real) arguments;   \
  }                                                                   \
  Result Name parameters asm(symbol);                                 \
  Result Name parameters {                                            \
    static void* const own = FindInCore("__wrap_" symbol);            \
    return (own != nullptr ? reinterpret_cast<decltype(&(Name))>(own) \
                           : &Real##Name) arguments;                  \
  }
// NOLINTEND(bugprone-macro-parentheses)
OZD_FOR_EACH_ENTRY_POINT(OZD_DEFINE)

}  // namespace ozd::internal
