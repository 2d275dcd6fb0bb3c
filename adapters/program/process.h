#ifndef OZD_ADAPTERS_PROGRAM_PROCESS_H_
#define OZD_ADAPTERS_PROGRAM_PROCESS_H_

#include <optional>
#include <string>
#include <vector>

#include "ozd/external_program.h"

namespace ozd::internal {

struct ProcessResult {
  // What went wrong, as the end of a sentence about the program. Empty if it
  // exited with status 0.
  std::optional<std::string> failure;
  std::string output;
  std::string error_tail;  // The end of its standard error.
};

// Runs a command to its end, without a shell, in a process group of its own.
ProcessResult RunProcess(const std::vector<std::string>& command,
                         const ExternalProgramOptions& limits);

// The same, with the path of a new file that holds `input` as the last
// argument. The file is removed afterward.
ProcessResult RunProcessOnFile(std::vector<std::string> command,
                               const std::string& input,
                               const ExternalProgramOptions& limits);

}  // namespace ozd::internal

#endif  // OZD_ADAPTERS_PROGRAM_PROCESS_H_
