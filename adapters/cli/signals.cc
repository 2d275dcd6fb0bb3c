#include "adapters/cli/signals.h"

#include <csignal>
#include <initializer_list>

namespace ozd::internal {
namespace {

std::atomic<bool> stop_requested = false;
std::atomic<int> stop_signal = 0;

void RequestStop(int signal_number) {
  stop_signal = signal_number;
  stop_requested = true;
}

}  // namespace

void HandleSignals() {
  for (const int signal_number : {SIGINT, SIGTERM}) {
    std::signal(signal_number, RequestStop);
  }
  // Under nohup a hang-up must stay ignored.
  if (std::signal(SIGHUP, RequestStop) == SIG_IGN) {
    std::signal(SIGHUP, SIG_IGN);
  }
  // A journal at the limit on file sizes then gives an error, as on a full
  // disk.
  std::signal(SIGXFSZ, SIG_IGN);
  // The reader of the output may be gone: Ctrl-C ends tee too.
  std::signal(SIGPIPE, SIG_IGN);
  // If this is inherited as ignored, programs leave no exit status.
  std::signal(SIGCHLD, SIG_DFL);
}

const std::atomic<bool>* StopFlag() { return &stop_requested; }

int StopSignal() { return stop_signal; }

}  // namespace ozd::internal
