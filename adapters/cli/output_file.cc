#include "adapters/cli/output_file.h"

#include <algorithm>
#include <chrono>
#include <thread>
#include <tuple>
#include <utility>

namespace ozd::internal {
namespace {

// Two writes this far apart get different times. A time with no fraction is of
// a file system that keeps none. Longer ticks slow a quick program down.
constexpr std::chrono::milliseconds kTick(20);
constexpr std::chrono::milliseconds kCoarseTick(2020);

std::optional<struct stat> StatusOf(const std::filesystem::path& path) {
  struct stat status {};
  return stat(path.c_str(), &status) == 0 && S_ISREG(status.st_mode)
             ? std::optional(status)
             : std::nullopt;
}

auto Stamp(const struct stat& status) {
  return std::tuple(status.st_ino, status.st_size, status.st_mtim.tv_sec,
                    status.st_mtim.tv_nsec);
}

}  // namespace

OutputFile::OutputFile(std::filesystem::path path)
    : path_(std::move(path)), before_(StatusOf(path_)) {
  if (before_) {
    using Seconds = std::chrono::duration<double>;
    const timespec written = before_->st_mtim;
    const Seconds age =
        Seconds(std::chrono::system_clock::now().time_since_epoch()) -
        std::chrono::seconds(written.tv_sec) -
        std::chrono::nanoseconds(written.tv_nsec);
    const Seconds tick = written.tv_nsec == 0 ? kCoarseTick : kTick;
    std::this_thread::sleep_for(std::clamp(tick - age, Seconds(0.0), tick));
  }
}

bool OutputFile::WasWritten() const {
  const auto now = StatusOf(path_);
  return now && (!before_ || Stamp(*now) != Stamp(*before_));
}

}  // namespace ozd::internal
