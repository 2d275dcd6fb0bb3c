#include "ozd_plugin/journal/journal.h"

#include <fcntl.h>
#include <sys/stat.h>

#include <algorithm>
#include <filesystem>
#include <fstream>
#include <utility>

#include "ozd_plugin/core/hash.h"
#include "ozd_plugin/core/text.h"

namespace ozd::internal {
namespace {

// A written record survives a killed process at once, and a power cut once it
// is synced. Syncing more often than this would slow a cheap cost down.
constexpr double kSecondsBetweenSyncs = 1.0;

// So many failures at the end of a file are taken for an outage, such as a lost
// licence, and are evaluated again. Fewer would repeat calls that merely
// failed.
constexpr size_t kOutageLength = 16;

std::uint64_t Key(const ConstVectorRef& x) {
  return Hash().Add(x.data(), x.size()).value();
}

// A new file survives a power cut only once its directory is synced. Some file
// systems cannot do that, which is no reason to refuse them.
void SyncDirectoryOf(const std::string& path) {
  std::error_code ignored;
  const FileDescriptor directory(
      open(std::filesystem::canonical(path, ignored).parent_path().c_str(),
           O_RDONLY | O_DIRECTORY | O_CLOEXEC));
  if (directory.is_open()) {
    fsync(directory.get());
  }
}

}  // namespace

Journal::Journal(std::string path, const JournalHeader& header)
    : path_(std::move(path)) {
  OpenAndLock();
  std::ifstream input(path_, std::ios::binary);
  JournalContents contents = ReadJournal(input, header);
  if (!input.is_open() || input.bad()) {
    throw Error("cannot be read: " + ErrorText(errno));
  }
  if (contents.error) {
    throw Error(*contents.error + ". It was left as it is");
  }
  records_ = std::move(contents.records);
  QueueRecords();

  size_ = contents.intact_size;
  if (ftruncate(file_.get(), static_cast<off_t>(size_)) != 0) {
    throw Error("cannot be written: " + ErrorText(errno));
  }
  char last = '\n';
  if (size_ == 0) {
    Write(header.Text());
    SyncDirectoryOf(path_);
  } else if (pread(file_.get(), &last, 1, static_cast<off_t>(size_) - 1) == 1 &&
             last != '\n') {
    Write("\n");
  }
}

Journal::~Journal() { fsync(file_.get()); }

void Journal::OpenAndLock() {
  file_.Reset(
      open(path_.c_str(), O_RDWR | O_CREAT | O_APPEND | O_CLOEXEC, 0666));
  struct stat status {};
  if (!file_.is_open() || fstat(file_.get(), &status) != 0) {
    throw Error("cannot be opened: " + ErrorText(errno));
  }
  if (!S_ISREG(status.st_mode)) {
    throw Error("is not a regular file");
  }
  // Unlike F_SETLK's, this lock also keeps out another run in this process.
  struct flock whole {};
  whole.l_type = F_WRLCK;
  if (fcntl(file_.get(), F_OFD_SETLK, &whole) != 0) {
    throw Error(errno == EAGAIN || errno == EACCES
                    ? "is in use by another run"
                    : "cannot be locked: " + ErrorText(errno));
  }
}

void Journal::QueueRecords() {
  size_t end = records_.size();
  while (end > 0 && !records_[end - 1].values.allFinite()) {
    --end;
  }
  end = records_.size() - end >= kOutageLength ? end : records_.size();
  for (const bool successes : {false, true}) {
    for (size_t i = end; i-- > 0;) {
      if (records_[i].values.allFinite() == successes) {
        unplayed_[Key(records_[i].x)].push_back(i);
      }
    }
  }
}

bool Journal::Replay(const ConstVectorRef& x, VectorRef values) {
  const auto entry = unplayed_.find(Key(x));
  if (entry == unplayed_.end()) {
    return false;
  }
  std::vector<size_t>& indices = entry->second;
  const auto next = std::find_if(indices.rbegin(), indices.rend(),
                                 [&](size_t i) { return records_[i].x == x; });
  if (next == indices.rend()) {
    return false;
  }
  values = records_[*next].values;
  indices.erase(std::next(next).base());
  return true;
}

void Journal::ForEachUnplayed(const std::function<void(const Record&)>& use) {
  std::vector<const Record*> records;
  for (const auto& [key, indices] : unplayed_) {
    for (const size_t i : indices) {
      records.push_back(&records_[i]);
    }
  }
  std::sort(records.begin(), records.end());
  for (const Record* const record : records) {
    use(*record);
  }
}

void Journal::Append(const ConstVectorRef& x, const ConstVectorRef& values) {
  Write(RecordText(x, values));
}

void Journal::Write(const std::string& text) {
  const bool sync = since_sync_.Seconds() >= kSecondsBetweenSyncs;
  if (!file_.Write(text) || (sync && fsync(file_.get()) != 0)) {
    const std::string cause = ErrorText(errno);
    // If this fails too, the next run drops the torn record.
    [[maybe_unused]] const int truncated =
        ftruncate(file_.get(), static_cast<off_t>(size_));
    throw Error("cannot be written: " + cause +
                ". Its records are intact; run again to resume from them");
  }
  size_ += text.size();
  if (sync) {
    since_sync_ = {};
  }
}

Stop Journal::Error(const std::string& predicate) const {
  return {StopReason::ERROR,
          Concat("The journal \"", path_, "\" ", predicate, ".")};
}

}  // namespace ozd::internal
