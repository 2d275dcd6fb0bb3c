#include "adapters/program/call.h"

#include <fcntl.h>
#include <unistd.h>

#include <cstdlib>
#include <stdexcept>

#include "ozd_plugin/core/file_descriptor.h"
#include "ozd_plugin/core/text.h"

namespace ozd::internal {
namespace {

constexpr std::string_view kInputSuffix = ".txt";

}  // namespace

void CheckLimits(const ExternalProgramOptions& limits) {
  Require(limits.timeout_in_seconds > 0.0, "timeout_in_seconds",
          limits.timeout_in_seconds, "it must be positive");
  Require(limits.max_output_bytes > 0, "max_output_bytes",
          limits.max_output_bytes, "it must be positive");
}

std::string PointText(const double* x, size_t size) {
  std::string text;
  for (size_t i = 0; i < size; ++i) {
    text += (i > 0 ? " " : "") + SeventeenDigits(x[i]);
  }
  return text + "\n";
}

std::string TemporaryDirectory() {
  const char* const variable = std::getenv("TMPDIR");
  return variable != nullptr && *variable != '\0' ? variable : "/tmp";
}

InputFile::InputFile(std::string_view text) {
  const std::string directory = TemporaryDirectory();
  path_ = Concat(directory, "/ozd-XXXXXX", kInputSuffix);
  const FileDescriptor file(
      mkostemps(path_.data(), kInputSuffix.size(), O_CLOEXEC));
  if (file.is_open() && file.Write(text)) {
    return;
  }
  const std::string cause = ErrorText(errno);
  if (file.is_open()) {
    unlink(path_.c_str());
  }
  throw std::runtime_error(
      Concat("cannot write in \"", directory, "\": ", cause));
}

InputFile::~InputFile() { unlink(path_.c_str()); }

ProcessResult RunProcessOnFile(std::vector<std::string> command,
                               std::string_view input,
                               const ExternalProgramOptions& limits) {
  try {
    const InputFile file(input);
    command.push_back(file.path());
    return RunProcess(command, limits);
  } catch (const std::runtime_error& error) {
    return {Concat("could not be given its input: ", error.what()),
            Fault::MACHINE,
            {},
            {}};
  }
}

Remark FailureReason(const std::string& program, const ProcessResult& process) {
  std::string reason = Concat("The program \"", program, "\" ",
                              process.failure.value_or("failed"), ".");
  if (process.fault == Fault::MACHINE) {
    reason += " No journal keeps this failure.";
  }
  const size_t end = process.error_tail.find_last_not_of(" \r\n");
  if (end != std::string::npos) {
    std::string tail = process.error_tail.substr(0, end + 1);
    for (size_t at = 0; (at = tail.find("\r\n", at)) != std::string::npos;) {
      tail.erase(at, 1);
    }
    reason += " Its standard error ends: " + Printable(tail);
  }
  return {reason, process.fault};
}

}  // namespace ozd::internal
