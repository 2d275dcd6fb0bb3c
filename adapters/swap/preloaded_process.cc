#include "adapters/swap/preloaded_process.h"

#include <unistd.h>

#include <atomic>
#include <cerrno>
#include <cstdio>
#include <cstdlib>

#include "adapters/swap/loaded_ceres.h"
#include "ceres/version.h"

namespace ozd::internal {
namespace {

// What the library has seen of the process, from loading to exit.
class Process {
 public:
  // Another Ceres may crash the program before it solves anything.
  Process() { RefuseOtherCeres(); }

  ~Process() {
    // A fork has its parent's memory, and leaves the line to it.
    if (!was_called_ && !is_refused_ && getpid() == id_ &&
        std::getenv("OZD_FLAGS") != nullptr) {
      std::fprintf(stderr,
                   "ozd: OZD_FLAGS is set, but no call of ceres::Solve in %s "
                   "reached libozd_preload.so. If it has a static Ceres, "
                   "relink it with ozd::swap.\n",
                   program_invocation_short_name);
    }
  }

  bool AcceptCall() {
    // The program may have opened its Ceres since it started.
    static const bool is_accepted = !is_refused_ && !RefuseOtherCeres();
    was_called_ = true;
    return is_accepted;
  }

 private:
  bool RefuseOtherCeres() {
    if (const auto file = FindOtherCeres()) {
      std::fprintf(stderr,
                   "ozd: libozd_preload.so is for Ceres " CERES_VERSION_STRING
                   " and refuses to swap %s, which has another version, %s. "
                   "Build ozd against that Ceres.\n",
                   program_invocation_short_name, file->c_str());
      is_refused_ = true;
    }
    return is_refused_;
  }

  const pid_t id_ = getpid();
  std::atomic<bool> was_called_ = false;
  bool is_refused_ = false;
};

// Another library's initializer may solve before this one's has run.
Process& ThisProcess() {
  static Process process;
  return process;
}

[[gnu::constructor]] void OnLoad() { ThisProcess(); }

}  // namespace

bool AcceptCall() { return ThisProcess().AcceptCall(); }

}  // namespace ozd::internal
