// Whole files and trees. Failures throw std::runtime_error, naming the path.

#ifndef OZD_ADAPTERS_CLI_FILES_H_
#define OZD_ADAPTERS_CLI_FILES_H_

#include <cstdint>
#include <filesystem>
#include <optional>
#include <string>
#include <string_view>

namespace ozd::internal {

// Empty if the file is larger, which it does not read to the end to learn.
std::optional<std::string> ReadUpTo(const std::filesystem::path& path,
                                    size_t max_bytes);

std::uint64_t HashOfFile(const std::filesystem::path& path);

void WriteWhole(const std::filesystem::path& path, std::string_view text);

// The same for a file whose old text must outlive a kill or a full disk. A link
// stays a link, and the permissions stay too.
void ReplaceWhole(const std::filesystem::path& path, std::string_view text);

// Whether it is a regular file that is not empty, and is neither standard
// output nor standard error.
bool HoldsData(const std::filesystem::path& path);

// Removes what it can, write-protected directories included. It never throws.
void RemoveTree(const std::filesystem::path& path);

// Throws std::invalid_argument, naming the flag, unless the file could be
// written. It changes nothing.
void CheckWritable(const char* flag, const std::string& path);

// Whether two paths lead to one file, which need not exist yet. An empty path
// leads to none.
bool AreOneFile(const std::filesystem::path& a, const std::filesystem::path& b);

// Whether a path leads to a directory or into it. Neither need exist.
bool IsWithin(const std::filesystem::path& path,
              const std::filesystem::path& directory);

// Opens the standard streams that are closed on /dev/null. Otherwise the next
// file would take their place, and get what is printed.
void ReserveStandardStreams();

}  // namespace ozd::internal

#endif  // OZD_ADAPTERS_CLI_FILES_H_
