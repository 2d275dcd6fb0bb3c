#ifndef OZD_PLUGIN_CONTROL_ITINERARY_H_
#define OZD_PLUGIN_CONTROL_ITINERARY_H_

#include <map>
#include <optional>
#include <vector>

#include "ozd_plugin/control/phase_kind.h"

namespace ozd::internal {

// A phase that suits the problem, and how soon it is wanted.
struct Turn {
  enum class Rank {
    URGENT,   // The point is in a trap that no test would see.
    OPENING,  // Once, and again when the survey has news.
    USUAL,
    LAST,
  };

  PhaseKind kind;
  Rank rank = Rank::USUAL;
  int attempt = 0;
};

// Remembers which phases have had their turn from the best point, and says
// which is next. It evaluates nothing.
class Itinerary {
 public:
  // Of those that are untried: one of the first rank, and of those the one that
  // has waited longest.
  std::optional<Turn> Next(const std::vector<Turn>& turns) const;

  void Take(const Turn& turn);
  bool HasTried(PhaseKind kind) const {
    const auto found = records_.find({kind, 0});
    return found != records_.end() && found->second.is_tried;
  }

  // The point has moved. Every phase but an opening is due again, except for
  // the last one if that made the gain and went as far as it could.
  enum class Last { SPENT, DUE };
  void FollowGain(Last last);
  // The survey was wrong, so all begins again. That is allowed only a few times
  // between gains.
  void FollowNews();

  void Forget(PhaseKind kind) { records_.erase({kind, 0}); }

  // For phases that could add nothing at this point.
  void Skip(const std::vector<Turn>& turns);

 private:
  using Key = std::pair<PhaseKind, int>;
  struct Record {
    int time = 0;
    bool is_tried = false;
    bool is_opening = false;
  };

  std::map<Key, Record> records_;
  int time_ = 0;
  int num_news_ = 0;  // Since the last gain.
};

}  // namespace ozd::internal

#endif  // OZD_PLUGIN_CONTROL_ITINERARY_H_
