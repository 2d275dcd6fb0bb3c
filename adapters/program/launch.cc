#include "adapters/program/launch.h"

#include <fcntl.h>
#include <spawn.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <chrono>
#include <csignal>
#include <cstdlib>
#include <filesystem>
#include <fstream>
#include <string_view>
#include <thread>

#include "ozd_plugin/core/text.h"

namespace ozd::internal {
namespace {

namespace fs = std::filesystem;

// A program that was just copied is busy while a child of another thread, on
// its way to exec, holds it open. More tries outlast a slower machine; fewer
// report a file that really is being written sooner.
constexpr int kMaxBusyTries = 200;
constexpr std::chrono::milliseconds kBusyWait(5);

// As much of a script's first line as the kernel reads.
constexpr size_t kFirstLineBytes = 256;

// A launcher marks its ranks with one of these.
constexpr std::array kRankVariables = {"OMPI_COMM_WORLD_RANK", "PMIX_RANK",
                                       "PMI_RANK"};

// How the variables begin by which MPI_Init would join the job, or mpirun would
// refuse to start. The user's own settings are not among them, nor is the rank,
// by which a script may choose its GPU.
constexpr std::array<std::string_view, 17> kJobPrefixes = {
    "OMPI_APP_CTX_NUM_PROCS=",
    "OMPI_ARGV=",
    "OMPI_COMMAND=",
    "OMPI_COMM_WORLD_LOCAL_SIZE=",
    "OMPI_COMM_WORLD_SIZE=",
    "OMPI_FILE_LOCATION=",
    "OMPI_FIRST_RANKS=",
    "OMPI_MCA_ess=",
    "OMPI_MCA_ess_base_",
    "OMPI_MCA_initial_wdir=",
    "OMPI_MCA_orte_",
    "OMPI_MCA_pmix=",
    "OMPI_NUM_APP_CTX=",
    "OMPI_UNIVERSE_SIZE=",
    "PMIX_",
    "PMI_",
    "PRTE_LAUNCHED="};
constexpr std::string_view kUsersPmixPrefix = "PMIX_MCA_";

constexpr std::string_view kDirectoryPrefix = "PWD=";

bool StartsWith(std::string_view text, std::string_view prefix) {
  return text.substr(0, prefix.size()) == prefix;
}

bool TiesToJob(std::string_view variable) {
  return !StartsWith(variable, kUsersPmixPrefix) &&
         std::any_of(kJobPrefixes.begin(), kJobPrefixes.end(),
                     [variable](std::string_view prefix) {
                       return StartsWith(variable, prefix);
                     });
}

// `directory` is the whole entry for PWD, or empty to leave that as it is.
std::vector<char*> Environment(std::string* directory) {
  const bool is_rank = std::any_of(
      kRankVariables.begin(), kRankVariables.end(),
      [](const char* name) { return std::getenv(name) != nullptr; });
  std::vector<char*> variables;
  for (char** next = environ; next != nullptr && *next != nullptr; ++next) {
    if (!directory->empty() && StartsWith(*next, kDirectoryPrefix)) {
      variables.push_back(directory->data());
    } else if (!is_rank || !TiesToJob(*next)) {
      variables.push_back(*next);
    }
  }
  variables.push_back(nullptr);
  return variables;
}

// The file that a command's first word names. Empty if PATH has none.
fs::path FindProgram(const std::string& name, const fs::path& directory) {
  if (name.find('/') != std::string::npos) {
    return directory / name;
  }
  const char* const path = std::getenv("PATH");
  for (const std::string_view entry : Split(path != nullptr ? path : "", ":")) {
    fs::path file = directory / entry / name;
    std::error_code ignored;
    if (fs::is_regular_file(file, ignored) && access(file.c_str(), X_OK) == 0) {
      return file;
    }
  }
  return {};
}

// With an LF at its end. Empty unless the file begins with text.
std::string FirstLine(const fs::path& file) {
  std::string head(kFirstLineBytes, '\0');
  std::error_code ignored;
  head.resize(
      fs::is_regular_file(file, ignored)
          ? std::ifstream(file).read(head.data(), kFirstLineBytes).gcount()
          : 0);
  return head.find('\0') == std::string::npos
             ? head.substr(0, head.find('\n')) + (head.empty() ? "" : "\n")
             : "";
}

Launched Spawn(const std::vector<std::string>& command,
               const std::string& directory, int output, int error) {
  std::vector<char*> arguments;
  arguments.reserve(command.size() + 1);
  for (const std::string& argument : command) {
    arguments.push_back(const_cast<char*>(argument.c_str()));
  }
  arguments.push_back(nullptr);
  std::string directory_entry =
      directory.empty() ? "" : Concat(kDirectoryPrefix, directory);
  const std::vector<char*> environment = Environment(&directory_entry);

  posix_spawn_file_actions_t files;
  posix_spawn_file_actions_init(&files);
  posix_spawn_file_actions_adddup2(&files, output, STDOUT_FILENO);
  posix_spawn_file_actions_adddup2(&files, error, STDERR_FILENO);
  posix_spawn_file_actions_addopen(&files, STDIN_FILENO, "/dev/null", O_RDONLY,
                                   0);
  if (!directory.empty()) {
    posix_spawn_file_actions_addchdir_np(&files, directory.c_str());
  }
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
                                  arguments.data(), environment.data());
  posix_spawnattr_destroy(&attributes);
  posix_spawn_file_actions_destroy(&files);
  return {result == 0 ? pid : 0, result};
}

}  // namespace

Launched Launch(const std::vector<std::string>& command,
                const std::string& directory, int output, int error) {
  Launched launched = Spawn(command, directory, output, error);
  for (int tries = 1; launched.error_number == ETXTBSY && tries < kMaxBusyTries;
       ++tries) {
    std::this_thread::sleep_for(kBusyWait);
    launched = Spawn(command, directory, output, error);
  }
  if (launched.error_number == ENOEXEC) {
    const fs::path script = FindProgram(command[0], directory);
    if (!FirstLine(script).empty()) {
      std::vector<std::string> in_shell = {"/bin/sh", script};
      in_shell.insert(in_shell.end(), command.begin() + 1, command.end());
      return Spawn(in_shell, directory, output, error);
    }
  }
  return launched;
}

std::string ScriptFault(const std::vector<std::string>& command,
                        const std::string& directory) {
  const fs::path program = FindProgram(command[0], directory);
  const bool is_shell =
      program.filename() == "sh" || program.filename() == "bash";
  const std::string line = FirstLine(is_shell && command.size() > 1
                                         ? fs::path(directory) / command[1]
                                         : program);
  if (line.find("\r\n") != std::string::npos) {
    return "; the script has Windows line ends (CRLF), which dos2unix removes";
  }
  if (program.empty()) {
    std::error_code ignored;
    return fs::is_regular_file(fs::path(directory) / command[0], ignored)
               ? Concat("; write ./", command[0], " for the file of that name")
               : "";
  }
  if (is_shell || line.empty()) {
    return {};
  }
  if (access(program.c_str(), X_OK) != 0) {
    return "; the script is not executable, which chmod +x mends";
  }
  const std::vector<std::string_view> words = Split(line, "#! \t\n");
  if (StartsWith(line, "#!") && !words.empty() &&
      access((fs::path(directory) / words[0]).c_str(), F_OK) != 0) {
    return Concat("; its first line names the interpreter ", Quoted(words[0]),
                  ", which does not exist");
  }
  return {};
}

}  // namespace ozd::internal
