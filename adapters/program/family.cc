#include "adapters/program/family.h"

#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <csignal>
#include <filesystem>
#include <fstream>
#include <optional>

#include "ozd_plugin/core/text.h"

namespace ozd::internal {
namespace {

namespace fs = std::filesystem;

// The fields of /proc/PID/stat, counted from the one after the name.
constexpr size_t kStateField = 0;
constexpr size_t kParentField = 1;
constexpr size_t kGroupField = 2;
constexpr size_t kStartTimeField = 19;

struct Process {
  pid_t pid;
  pid_t parent;
  pid_t group;
  std::uint64_t start_time;
  bool is_running;
};

std::optional<Process> ReadProcess(pid_t pid) {
  std::string line;
  std::getline(std::ifstream(Concat("/proc/", pid, "/stat")), line, '\0');
  line.erase(0, line.rfind(')') + 1);
  const auto fields = Split(line, " ");
  if (fields.size() <= kStartTimeField) {
    return std::nullopt;
  }
  return Process{
      pid, ParseNumber<pid_t>(fields[kParentField]).value_or(0),
      ParseNumber<pid_t>(fields[kGroupField]).value_or(0),
      ParseNumber<std::uint64_t>(fields[kStartTimeField]).value_or(0),
      fields[kStateField] != "Z"};
}

// Those that may descend from the leader: none is older than it, and none is in
// our own group.
std::vector<Process> Candidates(pid_t leader) {
  std::vector<Process> candidates;
  const std::optional<Process> first = ReadProcess(leader);
  std::error_code error;
  for (fs::directory_iterator entry("/proc", error), end;
       first && !error && entry != end; entry.increment(error)) {
    const auto pid = ParseNumber<pid_t>(entry->path().filename().native());
    const auto process = pid ? ReadProcess(*pid) : std::nullopt;
    if (process && process->start_time >= first->start_time &&
        process->group != getpgrp()) {
      candidates.push_back(*process);
    }
  }
  return candidates;
}

}  // namespace

Family::Family(pid_t leader, const std::vector<int>& pipes) : leader_(leader) {
  for (const int pipe : pipes) {
    if (struct stat status{}; fstat(pipe, &status) == 0) {
      pipe_names_.insert(Concat("pipe:[", status.st_ino, "]"));
    }
  }
}

bool Family::WritesToPipes(pid_t pid) const {
  for (const int descriptor : {STDOUT_FILENO, STDERR_FILENO}) {
    std::error_code ignored;
    const fs::path target =
        fs::read_symlink(Concat("/proc/", pid, "/fd/", descriptor), ignored);
    if (pipe_names_.count(target.native()) > 0) {
      return true;
    }
  }
  return false;
}

bool Family::Refresh() {
  std::vector<Process> others = Candidates(leader_);
  std::set<pid_t> members = {leader_};
  std::set<pid_t> groups = {leader_};
  const auto is_stranger = [&](const Process& process) {
    return members.count(process.parent) == 0 &&
           groups.count(process.group) == 0 &&
           known_.count({process.pid, process.start_time}) == 0 &&
           !WritesToPipes(process.pid);
  };
  outside_group_.clear();
  bool any_runs = false;
  while (true) {
    const auto found =
        std::partition(others.begin(), others.end(), is_stranger);
    if (found == others.end()) {
      return any_runs;
    }
    for (auto member = found; member != others.end(); ++member) {
      members.insert(member->pid);
      groups.insert(member->group);
      known_.emplace(member->pid, member->start_time);
      any_runs = any_runs || member->is_running;
      if (member->group != leader_) {
        outside_group_.push_back(member->pid);
      }
    }
    others.erase(found, others.end());
  }
}

void Family::Signal(int signal_number) const {
  kill(-leader_, signal_number);
  for (const pid_t pid : outside_group_) {
    kill(pid, signal_number);
  }
}

}  // namespace ozd::internal
