#ifndef OZD_PLUGIN_CORE_WORKERS_H_
#define OZD_PLUGIN_CORE_WORKERS_H_

#include <functional>
#include <memory>

#include "ozd_plugin/core/types.h"

namespace Eigen {
class ThreadPoolInterface;
}

namespace ozd::internal {

// A parallel loop on Eigen's thread pool. The calling thread is worker 0.
class Workers {
 public:
  // There are fewer if the system will not make so many threads.
  explicit Workers(int num_workers);
  ~Workers();

  int size() const { return size_; }

  // Runs body(item, worker) for each item below `count`, starting them in
  // order. After an exception no further item starts; the exception is thrown
  // again here once those under way have finished.
  void ForEach(Index count,
               const std::function<void(Index item, int worker)>& body);

  // Runs body(begin, end) for ranges that make up `count` items, likewise.
  void ForRanges(Index count, const std::function<void(Index, Index)>& body);

 private:
  int size_;
  std::unique_ptr<Eigen::ThreadPoolInterface> pool_;
};

}  // namespace ozd::internal

#endif  // OZD_PLUGIN_CORE_WORKERS_H_
