#include "ozd_plugin/control/itinerary.h"

#include <tuple>

namespace ozd::internal {
namespace {

// Noise can surprise a survey for ever.
constexpr int kMaxNews = 2;

}  // namespace

std::optional<Turn> Itinerary::Next(const std::vector<Turn>& turns) const {
  std::optional<Turn> next;
  int next_time = 0;
  for (const Turn& turn : turns) {
    const auto found = records_.find({turn.kind, turn.attempt});
    const Record record = found == records_.end() ? Record() : found->second;
    // Only the usual ones take turns. The others keep their order.
    const int time = turn.rank == Turn::Rank::USUAL ? record.time : 0;
    if (!record.is_tried && (!next || std::tie(turn.rank, time) <
                                          std::tie(next->rank, next_time))) {
      next = turn;
      next_time = time;
    }
  }
  return next;
}

void Itinerary::Take(const Turn& turn) {
  records_[{turn.kind, turn.attempt}] = {++time_, true,
                                         turn.rank == Turn::Rank::OPENING};
}

void Itinerary::FollowGain(Last last) {
  num_news_ = 0;
  for (auto& [key, record] : records_) {
    record.is_tried =
        record.is_opening || (last == Last::SPENT && record.time == time_);
  }
}

void Itinerary::FollowNews() {
  if (num_news_++ < kMaxNews) {
    records_.clear();
  }
}

void Itinerary::Skip(const std::vector<Turn>& turns) {
  for (const Turn& turn : turns) {
    Record& record = records_[{turn.kind, turn.attempt}];
    record.is_tried = record.is_tried || turn.rank != Turn::Rank::URGENT;
  }
}

}  // namespace ozd::internal
