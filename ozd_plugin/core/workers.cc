#include "ozd_plugin/core/workers.h"

#include <algorithm>
#include <atomic>
#include <exception>
#include <unsupported/Eigen/CXX11/ThreadPool>
#include <vector>

namespace ozd::internal {

Workers::Workers(int num_workers) : size_(num_workers) {
  if (num_workers > 1) {
    pool_ = std::make_unique<Eigen::ThreadPool>(num_workers - 1);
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

}  // namespace ozd::internal
