#ifndef OZD_PLUGIN_CONTROL_DESCENT_H_
#define OZD_PLUGIN_CONTROL_DESCENT_H_

#include <algorithm>
#include <memory>
#include <optional>

#include "ozd_plugin/control/plan.h"

namespace ozd::internal {

// One local search from one point. It takes the plan's phases in turn, each
// from the lowest point so far and for as long as it pays. Under noise, where
// the lowest is only the luckiest, it takes the first phase alone.
class Descent {
 public:
  Descent(Search* search, Sample start, Plan plan);

  // As in StepRule.
  StepReport FirstGradient();
  PhaseReport Step();

  // Goes on from a lower point that was found elsewhere. Only between phases.
  void Offer(const Sample& sample);

  // Whether a phase has certified a stationary point, or all of them in turn
  // have failed to make progress. A detour is once it has taken them all.
  bool is_settled() const { return is_settled_; }

  std::optional<PhaseKind> certifier() const { return certifier_; }

  // Whether its last model left a step that is a small part of a standard
  // error.
  bool is_within_error() const { return is_within_error_; }

  bool is_detour() const { return plan_.detour.ok(); }

  // Whether its last phase was cut short because the point had moved far from
  // the survey.
  bool is_outdated() const { return is_outdated_; }

  bool is_between_phases() const { return !phase_; }

  // The phase under way, or the next.
  PhaseKind kind() const;

  // Of those in the cycle.
  size_t num_turns() const {
    return num_phases_ended_ -
           std::min(num_phases_ended_, plan_.opening.size());
  }

  const Sample& lowest() const { return lowest_; }

 private:
  void StartPhase();
  void EndPhase(const PhaseReport& report);
  bool HasStalled(const Sample& before, const PhaseReport& report);
  bool IsProgress(const Sample& from, const Sample& to) const;
  bool HasLeftTheSurveyBehind();
  bool IsWithinError(const PhaseReport& report) const;
  bool IsCrawling();
  bool HasAveragedEnough();
  bool IsStationary(const PhaseReport& report);
  bool LooksSmooth();

  Search* search_;
  Plan plan_;

  Sample lowest_;
  Sample phase_start_;  // This and phase_lowest_ hold no values.
  Sample phase_lowest_;
  std::unique_ptr<Phase> phase_;

  int num_idle_iterations_ = 0;
  // The window over which a crawl is judged, or the gain from averaging.
  int window_size_ = 0;
  double window_first_cost_ = 0.0;
  double last_window_gain_ = 0.0;

  size_t num_stalled_phases_ = 0;  // Where the last progress left off.
  size_t num_phases_ended_ = 0;
  // Of evaluations, when the phase began or was last near the survey.
  std::int64_t count_in_range_ = 0;
  std::int64_t failures_at_start_ = 0;
  bool is_within_error_ = false;
  bool is_outdated_ = false;
  bool is_settled_ = false;
  std::optional<PhaseKind> certifier_;
};

}  // namespace ozd::internal

#endif  // OZD_PLUGIN_CONTROL_DESCENT_H_
