#include "ozd_plugin/core/workers.h"

#include <algorithm>
#include <atomic>
#include <exception>
#include <unsupported/Eigen/CXX11/ThreadPool>
#include <utility>
#include <vector>

namespace ozd::internal {

namespace {

// More ranges balance uneven items; fewer cost less.
constexpr Index kRangesPerWorker = 8;

// Eigen's pool would hang on a thread that could not be made. This counts them.
struct CountingEnvironment : Eigen::StlThreadEnvironment {
  struct EnvThread {
    void OnCancel() {}

    std::unique_ptr<Eigen::StlThreadEnvironment::EnvThread> thread;
  };

  EnvThread* CreateThread(std::function<void()> work) {
    auto made = std::make_unique<EnvThread>();
    try {
      made->thread.reset(StlThreadEnvironment::CreateThread(std::move(work)));
    } catch (const std::exception&) {
      ++*num_missing;
    }
    return made.release();
  }

  int* num_missing;
};

}  // namespace

// Half of what could be had leaves room for the work itself.
Workers::Workers(int num_workers) : size_(num_workers) {
  while (size_ > 1 && !pool_) {
    int num_missing = 0;
    pool_ = std::make_unique<Eigen::ThreadPoolTempl<CountingEnvironment>>(
        size_ - 1, CountingEnvironment{{}, &num_missing});
    if (num_missing > 0) {
      pool_->Cancel();
      pool_.reset();
      size_ = std::max((size_ - num_missing) / 2, 1);
    }
  }
}

Workers::~Workers() = default;

void Workers::ForEach(Index count,
                      const std::function<void(Index, int)>& body) {
  const int num_active = static_cast<int>(std::min<Index>(size_, count));
  if (num_active <= 1) {
    for (Index item = 0; item < count; ++item) {
      body(item, 0);
    }
    return;
  }

  std::atomic<Index> next = 0;
  std::vector<std::exception_ptr> errors(num_active);
  const auto work = [&](int worker) {
    try {
      for (Index item = next++; item < count; item = next++) {
        body(item, worker);
      }
    } catch (...) {
      errors[worker] = std::current_exception();
      next = count;
    }
  };
  Eigen::Barrier finished(num_active - 1);
  for (int worker = 1; worker < num_active; ++worker) {
    pool_->Schedule([&work, &finished, worker] {
      work(worker);
      finished.Notify();
    });
  }
  work(0);
  finished.Wait();
  for (const std::exception_ptr& error : errors) {
    if (error) {
      std::rethrow_exception(error);
    }
  }
}

void Workers::ForRanges(Index count,
                        const std::function<void(Index, Index)>& body) {
  if (size_ == 1) {
    body(0, count);
    return;
  }
  const Index num_ranges = std::min(count, kRangesPerWorker * size_);
  const auto range = [&](Index r, int /*worker*/) {
    body(r * count / num_ranges, (r + 1) * count / num_ranges);
  };
  ForEach(num_ranges, std::cref(range));
}

}  // namespace ozd::internal
