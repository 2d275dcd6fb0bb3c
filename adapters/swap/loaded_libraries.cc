#include "adapters/swap/loaded_libraries.h"

#include <dlfcn.h>
#include <fnmatch.h>
#include <link.h>

#include <filesystem>
#include <system_error>
#include <vector>

#include "ceres/version.h"

namespace ozd::internal {
namespace {

using Path = std::filesystem::path;

// For a copy that is named by its soname alone.
constexpr const char* kCeresSoname =
    CERES_VERSION_MINOR == 1 ? "*.so.3" : "*.so.4";

bool IsNamed(const Path& file, const char* pattern) {
  return fnmatch(pattern, file.filename().c_str(), 0) == 0;
}

std::vector<Path> LoadedFiles() {
  std::vector<Path> files;
  dl_iterate_phdr(
      [](dl_phdr_info* library, size_t /*size*/, void* found) {
        if (*library->dlpi_name != '\0') {  // The program's own is empty.
          static_cast<std::vector<Path>*>(found)->emplace_back(
              library->dlpi_name);
        }
        return 0;
      },
      &files);
  return files;
}

}  // namespace

std::optional<std::string> FindOtherVersion() {
  for (const Path& link : LoadedFiles()) {
    // A suffix marks a debug build, or the copy in a Python wheel.
    const bool is_ceres =
        IsNamed(link, "libceres.so*") || IsNamed(link, "libceres-*.so.*");
    if (!is_ceres && !IsNamed(link, "libglog*.so.*")) {
      continue;
    }
    // With links followed, since Ceres 2.2 and its successor share a soname.
    std::error_code error;
    const Path target = std::filesystem::canonical(link, error);
    const Path& file = error ? link : target;
    if (IsNamed(file, "*.so.*.*.*")
            ? !IsNamed(file, is_ceres ? "*.so." CERES_VERSION_STRING
                                      : "*.so." OZD_GLOG_VERSION)
            : is_ceres && IsNamed(file, "*.so.*") &&
                  !IsNamed(file, kCeresSoname)) {
      return file.string();
    }
  }
  return std::nullopt;
}

void* FindElsewhere(const char* symbol) {
  Dl_info self;
  dladdr(reinterpret_cast<void*>(&FindElsewhere), &self);
  for (const Path& file : LoadedFiles()) {
    // The library stays open for as long as its symbol is in use.
    void* const library = file != self.dli_fname
                              ? dlopen(file.c_str(), RTLD_LAZY | RTLD_NOLOAD)
                              : nullptr;
    if (library == nullptr) {
      continue;
    }
    if (void* const found = dlsym(library, symbol)) {
      return found;
    }
    dlclose(library);
  }
  return nullptr;
}

}  // namespace ozd::internal
