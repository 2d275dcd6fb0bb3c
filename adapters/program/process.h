#ifndef OZD_ADAPTERS_PROGRAM_PROCESS_H_
#define OZD_ADAPTERS_PROGRAM_PROCESS_H_

#include <optional>
#include <string>
#include <vector>

#include "ozd/external_program.h"
#include "ozd_plugin/core/remark.h"

namespace ozd::internal {

struct ProcessResult {
  // What went wrong, as the end of a sentence about the program. Empty if it
  // exited with status 0.
  std::optional<std::string> failure;
  Fault fault = Fault::POINT;
  std::string output;
  std::string error_tail;  // The end of its standard error.
};

// Runs a command to its end, as Launch starts it. Past a limit it is ended with
// its descendants: by SIGTERM, and after a short grace by SIGKILL.
ProcessResult RunProcess(const std::vector<std::string>& command,
                         const ExternalProgramOptions& limits,
                         const std::string& directory = {});

}  // namespace ozd::internal

#endif  // OZD_ADAPTERS_PROGRAM_PROCESS_H_
