#ifndef OZD_ADAPTERS_PROGRAM_PROCESS_H_
#define OZD_ADAPTERS_PROGRAM_PROCESS_H_

#include <optional>
#include <string>
#include <vector>

#include "ozd/external_program.h"
#include "ozd_plugin/core/remark.h"

namespace ozd::internal {

// From SIGTERM to SIGKILL, past a limit.
constexpr double kGraceSeconds = 2.0;

struct ProcessResult {
  // What went wrong, as the end of a sentence about the program. Empty if it
  // exited with status 0.
  std::optional<std::string> failure;
  Fault fault = Fault::POINT;
  std::string output;
  std::string error_tail;  // The end of its standard error.
  std::string error = {};  // All of it, if that is asked for.
  bool has_started = true;
};

struct ProcessSetup {
  enum class Errors { TAIL, ALL };

  std::string directory;  // Empty for the current one.
  Errors errors = Errors::TAIL;

  // From SIGTERM to SIGKILL, after a stop request. More lets a program clean
  // up; less ends a run sooner.
  double seconds_to_stop = kGraceSeconds;
};

// Runs a command to its end, as Launch starts it. Past a limit it is ended with
// its descendants: by SIGTERM, and after a short grace by SIGKILL.
ProcessResult RunProcess(const std::vector<std::string>& command,
                         const ExternalProgramOptions& limits,
                         const ProcessSetup& setup = {});

}  // namespace ozd::internal

#endif  // OZD_ADAPTERS_PROGRAM_PROCESS_H_
