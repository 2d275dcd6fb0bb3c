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

// Removes what it can, write-protected directories included. It never throws.
void RemoveTree(const std::filesystem::path& path);

// Throws std::invalid_argument, naming the flag, unless the file could be
// written. It changes nothing.
void CheckWritable(const char* flag, const std::string& path);

// Whether two paths lead to one file, which need not exist yet. An empty path
// leads to none.
bool AreOneFile(const std::filesystem::path& a, const std::filesystem::path& b);

}  // namespace ozd::internal

#endif  // OZD_ADAPTERS_CLI_FILES_H_
