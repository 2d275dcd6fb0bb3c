#ifndef OZD_PLUGIN_CONTROL_RESTARTS_H_
#define OZD_PLUGIN_CONTROL_RESTARTS_H_

#include <array>
#include <optional>

#include "ozd_plugin/control/descent.h"

namespace ozd::internal {

// The global search. Cheap descents from new points and ever larger runs of
// CMA-ES share the evaluations. Each is on trial until it beats the best point,
// and only then goes before the verdict.
class Restarts {
 public:
  explicit Restarts(Search* search) : search_(search) {}

  // What follows a verdict, or a trial that was lost.
  Descent Next();

  // A descent whose first phases have fallen short may have a long way to
  // crawl, in the wrong basin. Between phases it waits for a trial, if one is
  // due. Under noise it may wait at any step.
  bool IsDue(const Descent& descent) const;
  Descent Interrupt(Descent descent);

  // After each step of a descent. Under noise a trial that has come to its end
  // counts as lost, unless fresh draws then let it win.
  enum class Trial { NONE, UNDER_WAY, LOST };
  Trial Follow(const Descent& descent, const PhaseReport& report);
  void Win();

  bool is_on_trial() const { return rival_.has_value(); }

 private:
  enum Kind { LOCAL, CMA_ES, NUM_KINDS };

  struct Account {
    double spent = 0.0;  // Evaluations, each over the kind's share.
    int num_runs = 0;
  };

  bool IsBoxed() const;
  void Charge();
  Descent Begin();

  Descent Polish() const;

  Search* search_;
  std::array<Account, NUM_KINDS> accounts_;
  Kind kind_ = LOCAL;

  std::int64_t num_charged_ = 0;  // Of the evaluations.
  std::int64_t num_lost_ = 0;

  // During a trial: the best point, without values, and any descent that waits.
  std::optional<Sample> rival_;
  std::optional<Descent> waiting_;
  std::optional<Averaging> waiting_averaging_;
};

}  // namespace ozd::internal

#endif  // OZD_PLUGIN_CONTROL_RESTARTS_H_
