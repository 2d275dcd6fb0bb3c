#ifndef OZD_ADAPTERS_CLI_OUTPUT_FILE_H_
#define OZD_ADAPTERS_CLI_OUTPUT_FILE_H_

#include <sys/stat.h>

#include <filesystem>
#include <optional>

namespace ozd::internal {

// A file that a program is about to write. What was there before, from an
// earlier call or from the template, is never taken for its work.
class OutputFile {
 public:
  // Call it before the program starts.
  explicit OutputFile(std::filesystem::path path);

  // Whether there is a regular file, changed since then.
  bool WasWritten() const;

  const std::filesystem::path& path() const { return path_; }

 private:
  std::filesystem::path path_;
  std::optional<struct stat> before_;
};

}  // namespace ozd::internal

#endif  // OZD_ADAPTERS_CLI_OUTPUT_FILE_H_
