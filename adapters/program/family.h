#ifndef OZD_ADAPTERS_PROGRAM_FAMILY_H_
#define OZD_ADAPTERS_PROGRAM_FAMILY_H_

#include <sys/types.h>

#include <cstdint>
#include <set>
#include <string>
#include <utility>
#include <vector>

namespace ozd::internal {

// A child that leads a process group, and those of its descendants that /proc
// shows: by parent, by group, or by writing to the child's pipes.
class Family {
 public:
  // The leader must not be reaped while this is in use, so that its number
  // stays its own. `pipes` are our ends of its standard output and error.
  Family(pid_t leader, const std::vector<int>& pipes);

  // Looks for the members again, and returns whether any still runs.
  bool Refresh();

  // Signals those that the last Refresh found, and the leader's whole group.
  void Signal(int signal_number) const;

 private:
  bool WritesToPipes(pid_t pid) const;

  pid_t leader_;
  std::set<std::string> pipe_names_;

  // Numbers and start times of all members so far. One is not lost when its
  // parent dies, nor mistaken for a later process with its number.
  std::set<std::pair<pid_t, std::uint64_t>> known_;
  std::vector<pid_t> outside_group_;
};

}  // namespace ozd::internal

#endif  // OZD_ADAPTERS_PROGRAM_FAMILY_H_
