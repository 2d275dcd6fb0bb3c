#include "adapters/program/process.h"

#include <fcntl.h>
#include <poll.h>
#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <csignal>
#include <cstdlib>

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

// A child that is killed, with its group, if it is still running at the end.
class Child {
 public:
  Child() = default;
  Child(const Child&) = delete;
  Child& operator=(const Child&) = delete;
  ~Child() {
    if (pid_ > 0) {
      kill(-pid_, SIGKILL);
      while (waitpid(pid_, nullptr, 0) < 0 && errno == EINTR) {
      }
    }
  }

  // Returns 0 or an error number.
  int Spawn(const std::vector<std::string>& command, int output, int error) {
    std::vector<char*> arguments;
    arguments.reserve(command.size() + 1);
    for (const std::string& argument : command) {
      arguments.push_back(const_cast<char*>(argument.c_str()));
    }
    arguments.push_back(nullptr);

    posix_spawn_file_actions_t files;
    posix_spawn_file_actions_init(&files);
    posix_spawn_file_actions_adddup2(&files, output, STDOUT_FILENO);
    posix_spawn_file_actions_adddup2(&files, error, STDERR_FILENO);
    posix_spawn_file_actions_addopen(&files, STDIN_FILENO, "/dev/null",
                                     O_RDONLY, 0);
    posix_spawnattr_t attributes;
    posix_spawnattr_init(&attributes);
    sigset_t signals;
    sigemptyset(&signals);
    posix_spawnattr_setsigmask(&attributes, &signals);
    sigfillset(&signals);
    posix_spawnattr_setsigdefault(&attributes, &signals);
    posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETPGROUP |
                                              POSIX_SPAWN_SETSIGMASK |
                                              POSIX_SPAWN_SETSIGDEF);
    pid_t pid = 0;
    const int result = posix_spawnp(&pid, arguments[0], &files, &attributes,
                                    arguments.data(), environ);
    posix_spawnattr_destroy(&attributes);
    posix_spawn_file_actions_destroy(&files);
    pid_ = result == 0 ? pid : 0;
    return result;
  }

  // Once it has ended, sets `failure` if it ended badly.
  bool HasEnded(std::optional<std::string>* failure) {
    if (pid_ == 0) {
      return true;
    }
    int status = 0;
    const pid_t ended = waitpid(pid_, &status, WNOHANG);
    if (ended == 0) {
      return false;
    }
    pid_ = 0;
    if (ended < 0) {
      *failure = "could not be waited for: " + ErrorText(errno);
    } else if (WIFSIGNALED(status)) {
      *failure = Concat("was killed by signal ", WTERMSIG(status));
    } else if (WEXITSTATUS(status) != 0) {
      *failure = Concat("exited with status ", WEXITSTATUS(status));
    }
    return true;
  }

 private:
  pid_t pid_ = 0;
};

std::optional<std::string> BrokenLimit(const ExternalProgramOptions& limits,
                                       const Stopwatch& stopwatch,
                                       size_t output_size) {
  if (limits.stop_requested != nullptr && limits.stop_requested->load()) {
    return "was stopped on request";
  }
  if (static_cast<std::int64_t>(output_size) > limits.max_output_bytes) {
    return Concat("printed more than max_output_bytes = ",
                  limits.max_output_bytes);
  }
  if (stopwatch.Seconds() > limits.timeout_in_seconds) {
    return Concat("ran longer than timeout_in_seconds = ",
                  limits.timeout_in_seconds);
  }
  return std::nullopt;
}

}  // namespace

ProcessResult RunProcess(const std::vector<std::string>& command,
                         const ExternalProgramOptions& limits) {
  ProcessResult result;
  Pipe output;
  Pipe error;
  Child child;
  const int spawn_error =
      output.Open() && error.Open()
          ? child.Spawn(command, output.write_end.get(), error.write_end.get())
          : errno;
  if (spawn_error != 0) {
    result.failure = "could not be started: " + ErrorText(spawn_error);
    return result;
  }
  output.write_end.Reset();
  error.write_end.Reset();

  // It is the exit that ends the wait, not the end of the output: a process
  // that the program leaves behind may hold the pipes open.
  const Stopwatch stopwatch;
  timespec wait{0, kMinWaitNanoseconds};
  int num_error_reads_after_end = 0;
  while (true) {
    const bool has_ended = child.HasEnded(&result.failure);
    const bool got_output = output.ReadInto(&result.output);
    const bool got_error = error.ReadInto(&result.error_tail);
    result.error_tail.erase(
        0, result.error_tail.size() -
               std::min(result.error_tail.size(), kErrorTailBytes));
    if (has_ended && !got_output &&
        (!got_error || ++num_error_reads_after_end > kMaxLateReads)) {
      return result;
    }
    if (auto broken = BrokenLimit(limits, stopwatch, result.output.size())) {
      result.failure = std::move(broken);
      return result;
    }
    if (got_output || got_error) {
      wait.tv_nsec = kMinWaitNanoseconds;
    } else {
      std::array<pollfd, 2> pipes = {{{output.read_end.get(), POLLIN, 0},
                                      {error.read_end.get(), POLLIN, 0}}};
      const bool woken = ppoll(pipes.data(), pipes.size(), &wait, nullptr) > 0;
      wait.tv_nsec = woken ? kMinWaitNanoseconds
                           : std::min(2 * wait.tv_nsec, kMaxWaitNanoseconds);
    }
  }
}

ProcessResult RunProcessOnFile(std::vector<std::string> command,
                               const std::string& input,
                               const ExternalProgramOptions& limits) {
  const char* const variable = std::getenv("TMPDIR");
  const std::string directory =
      variable != nullptr && *variable != '\0' ? variable : "/tmp";
  constexpr std::string_view kSuffix = ".txt";
  std::string path = Concat(directory, "/ozd-XXXXXX", kSuffix);
  const FileDescriptor file(mkostemps(path.data(), kSuffix.size(), O_CLOEXEC));
  ProcessResult result;
  if (file.is_open() && file.Write(input)) {
    command.push_back(path);
    result = RunProcess(command, limits);
  } else {
    result.failure = Concat("could not be given its input in the directory \"",
                            directory, "\": ", ErrorText(errno));
  }
  if (file.is_open()) {
    unlink(path.c_str());
  }
  return result;
}

}  // namespace ozd::internal
