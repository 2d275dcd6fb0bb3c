#include "adapters/program/process.h"

#include <fcntl.h>
#include <poll.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <csignal>
#include <utility>

#include "adapters/program/family.h"
#include "adapters/program/launch.h"
#include "ozd_plugin/core/file_descriptor.h"
#include "ozd_plugin/core/stopwatch.h"
#include "ozd_plugin/core/text.h"

namespace ozd::internal {
namespace {

constexpr size_t kErrorTailBytes = 2000;

// Enough reads to empty a pipe after the exit, whoever goes on writing to it.
constexpr int kMaxLateReads = 16;

// The longest wait before the exit, the clock and the stop flag are looked at
// again. Waits start short, so that a quick program is not kept waiting.
constexpr long kMinWaitNanoseconds = 50'000;
constexpr long kMaxWaitNanoseconds = 20'000'000;

// No more of one wait counts toward the timeout: the rest was spent suspended,
// as by Ctrl-Z. Less would stretch the timeout on a machine that is only busy.
constexpr double kMaxLapSeconds = 0.1;

// How a shell reports a command that a signal killed, and timeout(1) one that
// it ended.
constexpr int kShellSignalBase = 128;
constexpr int kTimeoutStatus = 124;

constexpr const char* kStopped = "was stopped on request";

struct Pipe {
  bool Open() {
    std::array<int, 2> ends{};
    if (pipe2(ends.data(), O_CLOEXEC) != 0) {
      return false;
    }
    read_end.Reset(ends[0]);
    write_end.Reset(ends[1]);
    return fcntl(read_end.get(), F_SETFL, O_NONBLOCK) == 0;
  }

  // Appends one read's worth. Returns whether there was anything.
  bool ReadInto(std::string* text) {
    std::array<char, 1 << 16> buffer;
    const ssize_t size =
        read_end.is_open() ? read(read_end.get(), buffer.data(), buffer.size())
                           : 0;
    if (size > 0) {
      text->append(buffer.data(), size);
    } else if (size == 0 || (errno != EAGAIN && errno != EINTR)) {
      read_end.Reset();
    }
    return size > 0;
  }

  FileDescriptor read_end;
  FileDescriptor write_end;
};

// By a user, a scheduler, or the kernel when memory runs out.
bool IsSentFromOutside(int signal_number) {
  return signal_number == SIGKILL || signal_number == SIGTERM ||
         signal_number == SIGINT || signal_number == SIGHUP;
}

bool StopRequested(const ExternalProgramOptions& limits) {
  return limits.stop_requested != nullptr && limits.stop_requested->load();
}

// One run of a program. The child is reaped last, so that its number and its
// group's stay its own for as long as they may be signalled.
class Child {
 public:
  explicit Child(const ProcessSetup& setup) : setup_(setup) {}
  Child(const Child&) = delete;
  Child& operator=(const Child&) = delete;
  ~Child() {
    if (pid_ > 0) {
      if (!has_ended_) {
        kill(-pid_, SIGKILL);
      }
      while (waitpid(pid_, nullptr, 0) < 0 && errno == EINTR) {
      }
    }
  }

  ProcessResult Run(const std::vector<std::string>& command,
                    const ExternalProgramOptions& limits) {
    const Launched launched =
        output_.Open() && error_.Open()
            ? Launch(command, setup_.directory, output_.write_end.get(),
                     error_.write_end.get())
            : Launched{0, errno};
    pid_ = launched.pid;
    output_.write_end.Reset();
    error_.write_end.Reset();
    if (pid_ == 0) {
      result_.has_started = false;
      Fail(Fault::MACHINE,
           "could not be started: " + ErrorText(launched.error_number));
    } else if (auto broken = Watch(limits)) {
      EndFamily(StopRequested(limits) ? setup_.seconds_to_stop : kGraceSeconds);
      Fail(Fault::MACHINE, std::move(*broken));
    }
    if (result_.failure) {
      *result_.failure += ScriptFault(command, setup_.directory);
    }
    return std::move(result_);
  }

 private:
  // Returns the limit that was broken, if any. It is the exit that ends the
  // wait, not the end of the output: a process that the program leaves behind
  // may hold the pipes open.
  std::optional<std::string> Watch(const ExternalProgramOptions& limits) {
    double seconds = 0.0;
    int num_error_reads_after_end = 0;
    for (Stopwatch lap;;) {
      Look();
      const bool got_output = output_.ReadInto(&result_.output);
      const bool got_error = ReadError();
      if (has_ended_ && !got_output &&
          (!got_error || ++num_error_reads_after_end > kMaxLateReads)) {
        return std::nullopt;
      }
      seconds += std::min(std::exchange(lap, {}).Seconds(), kMaxLapSeconds);
      if (auto broken = BrokenLimit(limits, seconds)) {
        return broken;
      }
      if (got_output || got_error) {
        wait_.tv_nsec = kMinWaitNanoseconds;
      } else {
        Wait();
      }
    }
  }

  std::optional<std::string> BrokenLimit(const ExternalProgramOptions& limits,
                                         double seconds) const {
    if (static_cast<std::int64_t>(
            std::max(result_.output.size(), result_.error.size())) >
        limits.max_output_bytes) {
      return Concat("printed more than max_output_bytes = ",
                    limits.max_output_bytes);
    }
    if (has_ended_) {
      return std::nullopt;
    }
    if (StopRequested(limits)) {
      return kStopped;
    }
    if (waits_for_terminal_) {
      return "tried to use the terminal, /dev/tty, as for a prompt; it must "
             "run without one";
    }
    if (seconds > limits.timeout_in_seconds) {
      return Concat("ran longer than timeout_in_seconds = ",
                    limits.timeout_in_seconds);
    }
    return std::nullopt;
  }

  // Notes whether the child has ended, and how, without reaping it.
  void Look() {
    if (has_ended_) {
      return;
    }
    siginfo_t state{};
    if (waitid(P_PID, pid_, &state, WEXITED | WSTOPPED | WNOHANG | WNOWAIT) !=
        0) {
      has_ended_ = true;
      pid_ = 0;
      Fail(Fault::MACHINE,
           "left no exit status, since this process ignores SIGCHLD or reaps "
           "all its children");
    } else if (state.si_code == CLD_STOPPED) {
      waits_for_terminal_ =
          state.si_status == SIGTTIN || state.si_status == SIGTTOU;
    } else if (state.si_pid != 0) {
      has_ended_ = true;
      JudgeEnd(state);
    }
  }

  void JudgeEnd(const siginfo_t& state) {
    const int status = state.si_status;
    if (state.si_code != CLD_EXITED) {
      Fail(IsSentFromOutside(status) ? Fault::MACHINE : Fault::POINT,
           Concat("was killed by signal ", status));
    } else if (status != 0) {
      Fail(status == kTimeoutStatus ||
                   IsSentFromOutside(status - kShellSignalBase)
               ? Fault::MACHINE
               : Fault::POINT,
           Concat("exited with status ", status));
    }
  }

  // The pipes are emptied meanwhile, so that none who cleans up waits on them.
  void EndFamily(double seconds) {
    if (pid_ == 0) {
      return;
    }
    Family family(pid_, {output_.read_end.get(), error_.read_end.get()});
    family.Refresh();
    family.Signal(SIGTERM);
    family.Signal(SIGCONT);
    for (const Stopwatch grace;
         (family.Refresh() || !has_ended_) && grace.Seconds() < seconds;
         Look()) {
      std::string unwanted;
      output_.ReadInto(&unwanted);
      ReadError();
      result_.error.clear();
      Wait();
    }
    family.Signal(SIGKILL);
  }

  bool ReadError() {
    std::string& tail = result_.error_tail;
    const size_t size = tail.size();
    const bool got_any = error_.ReadInto(&tail);
    if (setup_.errors == ProcessSetup::Errors::ALL) {
      result_.error.append(tail, size);
    }
    tail.erase(0, tail.size() - std::min(tail.size(), kErrorTailBytes));
    return got_any;
  }

  void Wait() {
    std::array<pollfd, 2> pipes = {{{output_.read_end.get(), POLLIN, 0},
                                    {error_.read_end.get(), POLLIN, 0}}};
    const bool woken = ppoll(pipes.data(), pipes.size(), &wait_, nullptr) > 0;
    wait_.tv_nsec = woken ? kMinWaitNanoseconds
                          : std::min(2 * wait_.tv_nsec, kMaxWaitNanoseconds);
  }

  void Fail(Fault fault, std::string failure) {
    result_.fault = fault;
    result_.failure = std::move(failure);
  }

  const ProcessSetup& setup_;
  Pipe output_;
  Pipe error_;
  pid_t pid_ = 0;
  bool has_ended_ = false;
  bool waits_for_terminal_ = false;
  timespec wait_{0, kMinWaitNanoseconds};
  ProcessResult result_;
};

}  // namespace

ProcessResult RunProcess(const std::vector<std::string>& command,
                         const ExternalProgramOptions& limits,
                         const ProcessSetup& setup) {
  if (StopRequested(limits)) {
    return {kStopped, Fault::MACHINE, {}, {}};
  }
  return Child(setup).Run(command, limits);
}

}  // namespace ozd::internal
