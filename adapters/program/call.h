// What every call of a simulator needs, in the library and in ozd_minimize.

#ifndef OZD_ADAPTERS_PROGRAM_CALL_H_
#define OZD_ADAPTERS_PROGRAM_CALL_H_

#include <string>
#include <string_view>

#include "adapters/program/process.h"

namespace ozd::internal {

// Throws std::invalid_argument for a limit that is not positive.
void CheckLimits(const ExternalProgramOptions& limits);

// The point on one line, as a program reads it.
std::string PointText(const double* x, size_t size);

// TMPDIR, or /tmp.
std::string TemporaryDirectory();

// A new file that holds a program's input, and is removed at the end.
class InputFile {
 public:
  // In the temporary directory. Throws std::runtime_error if it cannot.
  explicit InputFile(std::string_view text);
  InputFile(const InputFile&) = delete;
  InputFile& operator=(const InputFile&) = delete;
  ~InputFile();

  const std::string& path() const { return path_; }

 private:
  std::string path_;
};

// Runs a command with the path of an InputFile as its last argument.
ProcessResult RunProcessOnFile(std::vector<std::string> command,
                               std::string_view input,
                               const ExternalProgramOptions& limits);

// The reason for an evaluation whose process failed.
Remark FailureReason(const std::string& program, const ProcessResult& process);

}  // namespace ozd::internal

#endif  // OZD_ADAPTERS_PROGRAM_CALL_H_
