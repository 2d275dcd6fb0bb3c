#ifndef OZD_PLUGIN_JOURNAL_JOURNAL_H_
#define OZD_PLUGIN_JOURNAL_JOURNAL_H_

#include <cstdint>
#include <string>
#include <unordered_map>
#include <vector>

#include "ozd_plugin/core/file_descriptor.h"
#include "ozd_plugin/core/recorder.h"
#include "ozd_plugin/core/stopwatch.h"
#include "ozd_plugin/journal/format.h"

namespace ozd::internal {

// A file of finished evaluations, locked for as long as this object lives.
//
// It holds no state of the solver. A run with the same seed asks for the same
// points, and finds them here; that is all there is to resuming, and it is why
// any version of the solver can use any journal of the same problem.
class Journal final : public Recorder {
 public:
  // Opens or creates the file. Like Append, it throws Stop on failure and
  // leaves the records in the file as they were.
  Journal(std::string path, const JournalHeader& header);
  ~Journal() override;

  // Gives the values of the earliest record at x that was not given before,
  // taking successes before failures.
  bool Replay(const ConstVectorRef& x, VectorRef values) override;

  void Append(const ConstVectorRef& x, const ConstVectorRef& values) override;

  void ForEachUnplayed(const std::function<void(const Record&)>& use) override;

 private:
  void OpenAndLock();
  void QueueRecords();
  void Write(const std::string& text);
  Stop Error(const std::string& predicate) const;

  std::string path_;
  FileDescriptor file_;
  std::size_t size_ = 0;
  Stopwatch since_sync_;
  std::vector<Record> records_;

  // Indices of records by a hash of x. The last of a list is the next to give.
  std::unordered_map<std::uint64_t, std::vector<std::size_t>> unplayed_;
};

}  // namespace ozd::internal

#endif  // OZD_PLUGIN_JOURNAL_JOURNAL_H_
