#include "adapters/swap/loaded_ceres.h"

#include <fnmatch.h>
#include <link.h>

#include <filesystem>
#include <system_error>
#include <vector>

#include "ceres/version.h"

namespace ozd::internal {
namespace {

using Path = std::filesystem::path;

bool IsNamed(const Path& file, const char* pattern) {
  return fnmatch(pattern, file.filename().c_str(), 0) == 0;
}

// With links followed, since 2.2 and its successor share libceres.so.4.
std::vector<Path> LoadedCeresFiles() {
  std::vector<Path> files;
  dl_iterate_phdr(
      [](dl_phdr_info* library, size_t /*size*/, void* found) {
        const Path link = library->dlpi_name;
        // A suffix marks a debug build, or the copy in a Python wheel.
        if (IsNamed(link, "libceres.so*") || IsNamed(link, "libceres-*.so.*")) {
          std::error_code error;
          const Path file = std::filesystem::canonical(link, error);
          static_cast<std::vector<Path>*>(found)->push_back(error ? link
                                                                  : file);
        }
        return 0;
      },
      &files);
  return files;
}

}  // namespace

std::optional<std::string> FindOtherCeres() {
  const std::vector<Path> files = LoadedCeresFiles();
  for (const Path& file : files) {
    // Where the name has no full version, a library that is alone is the one
    // that ozd itself asked the loader for.
    if (IsNamed(file, "*.so.*.*.*")
            ? !IsNamed(file, "*.so." CERES_VERSION_STRING)
            : files.size() > 1) {
      return file.string();
    }
  }
  return std::nullopt;
}

}  // namespace ozd::internal
