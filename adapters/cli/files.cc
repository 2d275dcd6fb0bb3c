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

bool IsAStandardStream(const fs::path& path) {
  std::error_code ignored;
  return fs::equivalent(path, "/dev/stdout", ignored) ||
         fs::equivalent(path, "/dev/stderr", ignored);
}

fs::path Resolved(const fs::path& path, std::error_code* error) {
  return fs::weakly_canonical(fs::absolute(path, *error), *error) / "";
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

void ReplaceWhole(const fs::path& path, std::string_view text) {
  std::error_code error;
  const fs::path target = fs::weakly_canonical(fs::absolute(path), error);
  const fs::file_status old = fs::symlink_status(target, error);
  if ((fs::exists(old) && !fs::is_regular_file(old)) ||
      IsAStandardStream(path) ||
      access(target.parent_path().c_str(), W_OK) != 0) {
    WriteWhole(path, text);
    return;
  }
  const fs::path draft = target.parent_path() / Concat(".ozd-", getpid());
  const FileDescriptor file(
      open(draft.c_str(), O_WRONLY | O_CREAT | O_TRUNC | O_NOFOLLOW | O_CLOEXEC,
           0666));
  if (fs::exists(old)) {
    fs::permissions(draft, old.permissions(), error);
  }
  if (!file.is_open() || !file.Write(text) || fsync(file.get()) != 0) {
    const int cause = errno;
    fs::remove(draft, error);
    errno = cause;
    throw Cannot("write", path);
  }
  // A file that is mounted alone, as in a container, cannot be renamed over.
  if (fs::rename(draft, target, error); error) {
    fs::remove(draft, error);
    WriteWhole(path, text);
  }
}

bool HoldsData(const fs::path& path) {
  std::error_code ignored;
  return fs::is_regular_file(path, ignored) && !fs::is_empty(path, ignored) &&
         !IsAStandardStream(path);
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
  return !a.empty() && !b.empty() &&
         (fs::equivalent(a, b, error) ||
          (Resolved(a, &error) == Resolved(b, &error) && !error));
}

bool IsWithin(const fs::path& path, const fs::path& directory) {
  std::error_code ignored;
  return !path.empty() &&
         Resolved(path, &ignored)
                 .native()
                 .rfind(Resolved(directory, &ignored).native(), 0) == 0;
}

void ReserveStandardStreams() {
  for (const int stream : {STDIN_FILENO, STDOUT_FILENO, STDERR_FILENO}) {
    if (fcntl(stream, F_GETFD) < 0) {
      open("/dev/null", O_RDWR);
    }
  }
}

}  // namespace ozd::internal
