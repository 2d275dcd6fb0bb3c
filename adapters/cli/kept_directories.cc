#include "adapters/cli/kept_directories.h"

#include <unistd.h>

#include <algorithm>
#include <cmath>

#include "adapters/cli/files.h"
#include "ozd_plugin/core/hash.h"
#include "ozd_plugin/core/text.h"

namespace ozd::internal {

namespace fs = std::filesystem;

bool Call::failed() const {
  return !std::all_of(values.begin(), values.end(),
                      [](double value) { return std::isfinite(value); });
}

KeptDirectories::KeptDirectories(const std::string& root)
    : root_(fs::absolute(root)) {
  std::error_code error;
  fs::create_directories(root_, error);
  Require(fs::is_directory(root_, error) && access(root_.c_str(), W_OK) == 0,
          "--keep_dir", Quoted(root), "it must be a writable directory");
  for (const Role role : {Role::BEST, Role::FIRST_FAILURE}) {
    const fs::path path = PathOf(role);
    Require(!fs::exists(fs::symlink_status(path, error)) ||
                fs::exists(path / kPointFileName, error),
            "--keep_dir", Quoted(root),
            Concat("its ", Quoted(path.filename().native()),
                   " would be replaced, and is not from an earlier run"));
  }
}

fs::path KeptDirectories::PathOf(Role role) const {
  return root_ / (role == Role::BEST ? "best" : "first_failure");
}

fs::path KeptDirectories::PathOf(const Call& call) const {
  Hash hash;
  hash.Add(call.x.data(), static_cast<std::int64_t>(call.x.size()));
  if (!call.failed()) {
    hash.Add(call.values.data(), static_cast<std::int64_t>(call.values.size()));
  }
  return root_ / Concat("ozd-", hash.value());
}

// If the name is taken, it is by a call with the same point and outcome.
void KeptDirectories::HandIn(const fs::path& directory,
                             const Call& call) const {
  std::error_code ignored;
  fs::rename(directory, PathOf(call), ignored);
}

bool KeptDirectories::Keep(const Call& call, Role role) const {
  std::error_code error;
  if (!fs::exists(PathOf(call), error)) {
    return false;
  }
  // The old one steps aside whole, so that a kill leaves no half of it in
  // place.
  const fs::path old = PathOf(call) += "-old";
  fs::rename(PathOf(role), old, error);
  fs::rename(PathOf(call), PathOf(role), error);
  RemoveTree(old);
  return !error;
}

void KeptDirectories::Discard(const Call& call) const {
  RemoveTree(PathOf(call));
}

bool KeptDirectories::IsBest(const std::string& point_text) const try {
  return ReadUpTo(PathOf(Role::BEST) / kPointFileName, point_text.size()) ==
         point_text;
} catch (const std::runtime_error&) {
  return false;
}

}  // namespace ozd::internal
