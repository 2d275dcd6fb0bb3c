#include "adapters/cli/files.h"

#include <fcntl.h>

#include <array>
#include <stdexcept>
#include <utility>

#include "ozd_plugin/core/file_descriptor.h"
#include "ozd_plugin/core/hash.h"
#include "ozd_plugin/core/text.h"

namespace ozd::internal {
namespace {

namespace fs = std::filesystem;

std::runtime_error Cannot(const char* verb, const fs::path& path) {
  const std::string cause = ErrorText(errno);
  return std::runtime_error(
      Concat("cannot ", verb, " \"", path.native(), "\": ", cause));
}

// Until the end, or until `use` returns false.
template <typename Use>
void ReadInPieces(const fs::path& path, const Use& use) {
  const FileDescriptor file(open(path.c_str(), O_RDONLY | O_CLOEXEC));
  if (!file.is_open()) {
    throw Cannot("read", path);
  }
  std::array<char, 1 << 16> buffer;
  for (ssize_t size = -1; size != 0;) {
    size = read(file.get(), buffer.data(), buffer.size());
    if (size < 0 && errno != EINTR) {
      throw Cannot("read", path);
    }
    if (size > 0 && !use(std::string_view(buffer.data(), size))) {
      return;
    }
  }
}

}  // namespace

std::optional<std::string> ReadUpTo(const fs::path& path, size_t max_bytes) {
  std::error_code has_no_size;
  if (fs::file_size(path, has_no_size) > max_bytes && !has_no_size) {
    return std::nullopt;
  }
  std::string text;
  ReadInPieces(path, [&](std::string_view piece) {
    return text.append(piece).size() <= max_bytes;
  });
  return text.size() <= max_bytes ? std::optional(std::move(text))
                                  : std::nullopt;
}

std::uint64_t HashOfFile(const fs::path& path) {
  Hash hash;
  ReadInPieces(path, [&hash](std::string_view piece) {
    hash.Add(piece);
    return true;
  });
  return hash.value();
}

void CheckWritable(const char* flag, const std::string& path) {
  std::error_code ignored;
  const fs::path file = fs::absolute(path, ignored);
  Require(!fs::is_directory(file, ignored), flag, Quoted(path),
          "it must be a file, not a directory");
  const fs::path target = fs::exists(file, ignored) ? file : file.parent_path();
  const int error = access(target.c_str(), W_OK) == 0 ? 0 : errno;
  Require(error == 0, flag, Quoted(path),
          "it must be writable (" + ErrorText(error) + ")");
}

void WriteWhole(const fs::path& path, std::string_view text) {
  const FileDescriptor file(
      open(path.c_str(), O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0666));
  if (!file.is_open() || !file.Write(text)) {
    throw Cannot("write", path);
  }
}

void RemoveTree(const fs::path& path) {
  std::error_code error;
  if (fs::is_directory(fs::symlink_status(path, error))) {
    fs::permissions(path, fs::perms::owner_all, fs::perm_options::add, error);
    for (fs::directory_iterator entry(path, error), end; !error && entry != end;
         entry.increment(error)) {
      RemoveTree(entry->path());
    }
  }
  fs::remove(path, error);
}

bool AreOneFile(const fs::path& a, const fs::path& b) {
  std::error_code error;
  const auto resolved = [&error](const fs::path& path) {
    return fs::weakly_canonical(fs::absolute(path, error), error) / "";
  };
  return !a.empty() && !b.empty() &&
         (fs::equivalent(a, b, error) ||
          (resolved(a) == resolved(b) && !error));
}

}  // namespace ozd::internal
