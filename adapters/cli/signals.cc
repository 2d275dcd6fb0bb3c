#include "adapters/cli/signals.h"

#include <unistd.h>

#include <csignal>
#include <initializer_list>

namespace ozd::internal {
namespace {

// After SIGTERM the run has this long to report, whatever it may be waiting
// for, such as a pipe that nobody reads.
constexpr unsigned kSecondsToExit = 10;

std::atomic<bool> is_counting_down = false;
std::atomic<bool> stop_requested = false;
std::atomic<int> stop_signal = 0;

void RequestStop(int signal_number) {
  stop_signal = signal_number;
  stop_requested = true;
  if (signal_number == SIGTERM && !is_counting_down.exchange(true)) {
    alarm(kSecondsToExit);
  }
}

void Terminate(int /*signal_number*/) {
  std::signal(SIGTERM, SIG_DFL);
  std::raise(SIGTERM);
}

}  // namespace

void HandleSignals() {
  for (const int signal_number : {SIGINT, SIGTERM}) {
    std::signal(signal_number, RequestStop);
  }
  std::signal(SIGALRM, Terminate);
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
