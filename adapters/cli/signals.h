#ifndef OZD_ADAPTERS_CLI_SIGNALS_H_
#define OZD_ADAPTERS_CLI_SIGNALS_H_

#include <atomic>

namespace ozd::internal {

// Makes Ctrl-C, SIGTERM and SIGHUP set the flag below, and keeps other signals
// from costing the run its result.
void HandleSignals();

const std::atomic<bool>* StopFlag();

// The signal that set the flag, or 0.
int StopSignal();

}  // namespace ozd::internal

#endif  // OZD_ADAPTERS_CLI_SIGNALS_H_
