#ifndef OZD_PLUGIN_CONTROL_RESTARTS_H_
#define OZD_PLUGIN_CONTROL_RESTARTS_H_

#include <array>
#include <optional>

#include "ozd_plugin/control/descent.h"

namespace ozd::internal {

// The trials of a global search. Cheap descents from new points and ever larger
// runs of CMA-ES share the evaluations. Each goes on until it beats the best
// point, or cannot.
class Restarts {
 public:
  explicit Restarts(Search* search) : search_(search) {}

  // Whether a point that has been tested could be beaten elsewhere.
  bool AreWorthwhile() const;
  // Whether one is due before that. Phases that have fallen short may have a
  // long way to crawl, in the wrong basin.
  bool IsDue() const;

  // A trial must beat the best point, or what an unfinished one would come to.
  enum class Rival { TESTED, UNFINISHED };
  Plan Begin(Rival rival);
  bool is_on_trial() const { return rival_.has_value(); }

  // After each of its steps. Under noise a trial that has come to its end
  // counts as lost, and fresh draws may yet let it win.
  enum class Trial { UNDER_WAY, WON, LOST };
  Trial Follow(const Descent& descent, const PhaseReport& report);

 private:
  enum Kind { LOCAL, CMA_ES, NUM_KINDS };
  struct Account {
    double spent = 0.0;  // Evaluations, each over the kind's share.
    int num_runs = 0;
  };

  bool IsBoxed() const;
  bool IsRoundingError(double excess) const;
  void Charge();
  Trial Judge(const Descent& descent, const PhaseReport& report) const;

  Search* search_;
  std::array<Account, NUM_KINDS> accounts_;
  Kind kind_ = LOCAL;
  std::int64_t num_charged_ = 0;  // Of the evaluations.
  std::int64_t num_lost_ = 0;
  // During a trial: the best point, and how near to its cost a trial ties.
  std::optional<Sample> rival_;
  double tie_ = 0.0;
};

}  // namespace ozd::internal

#endif  // OZD_PLUGIN_CONTROL_RESTARTS_H_
