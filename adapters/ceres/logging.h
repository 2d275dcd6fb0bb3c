// LOG and VLOG, from the library that Ceres logs with. Up to 2.2 that is glog,
// which Ceres's headers include. Later it is Abseil.

#ifndef OZD_ADAPTERS_CERES_LOGGING_H_
#define OZD_ADAPTERS_CERES_LOGGING_H_

#include "ceres/problem.h"

#ifndef VLOG
#include "absl/log/log.h"
#endif

#endif  // OZD_ADAPTERS_CERES_LOGGING_H_
