#include "adapters/swap/preloaded_process.h"

#include <dlfcn.h>
#include <unistd.h>

#include <atomic>
#include <cerrno>
#include <cstdio>
#include <cstdlib>

#include "adapters/swap/loaded_libraries.h"
#include "ceres/version.h"

namespace ozd::internal {
namespace {

// What the library has seen of the process, from loading to exit.
class Process {
 public:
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

  void* Core() {
    was_called_ = true;
    // The program may have opened its Ceres since it started.
    static void* const core =
        is_refused_ || RefuseOtherCeres() ? nullptr : LoadCore();
    return core;
  }

 private:
  static void* LoadCore() {
    void* const core = dlopen("$ORIGIN/libozd_preload_core.so", RTLD_NOW);
    if (core == nullptr) {
      std::fprintf(stderr, "ozd: libozd_preload.so cannot swap %s: %s\n",
                   program_invocation_short_name, dlerror());
    }
    return core;
  }

  bool RefuseOtherCeres() {
    if (const auto file = FindOtherVersion()) {
      std::fprintf(stderr,
                   "ozd: libozd_preload.so is for Ceres " CERES_VERSION_STRING
                   " and refuses to swap %s, which has another version of it "
                   "or of its glog, %s. "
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

void* FindInCore(const char* symbol) {
  void* const core = ThisProcess().Core();
  return core != nullptr ? dlsym(core, symbol) : nullptr;
}

}  // namespace ozd::internal
