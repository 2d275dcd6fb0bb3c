// Starting a program, and saying why a script does not start.

#ifndef OZD_ADAPTERS_PROGRAM_LAUNCH_H_
#define OZD_ADAPTERS_PROGRAM_LAUNCH_H_

#include <sys/types.h>

#include <string>
#include <vector>

namespace ozd::internal {

struct Launched {
  pid_t pid = 0;
  int error_number = 0;  // Of the failure, if there is no process.
};

// Starts a command in a process group of its own, with no standard input, and
// with these descriptors as its output and error. An empty directory is the
// current one. As in a shell, a script with no #! line is given to /bin/sh.
// The program does not inherit this process's place in an MPI job.
Launched Launch(const std::vector<std::string>& command,
                const std::string& directory, int output, int error);

// What is wrong with the script of a command that failed, as a clause that
// begins with a semicolon. Empty if nothing shows.
std::string ScriptFault(const std::vector<std::string>& command,
                        const std::string& directory);

}  // namespace ozd::internal

#endif  // OZD_ADAPTERS_PROGRAM_LAUNCH_H_
