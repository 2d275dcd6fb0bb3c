#ifndef OZD_PLUGIN_RULES_DESCENT_H_
#define OZD_PLUGIN_RULES_DESCENT_H_

#include <memory>
#include <vector>

#include "ozd_plugin/rules/plan.h"

namespace ozd::internal {

// One way down from one point of a deterministic cost. It takes the plan's
// phases in turn, each from the lowest point so far and for as long as it pays.
class Descent {
 public:
  // Begins with the phase `first`, which need not be in the plan.
  Descent(Search* search, Sample start, double radius, PhaseKind first);

  // One iteration.
  PhaseReport Step();

  // Whether a phase has vouched for a smooth stationary point, or all of them
  // in turn have failed to make progress.
  bool is_settled() const { return is_settled_; }

  // Whether it was the first of those.
  bool is_vouched_for() const { return is_vouched_for_; }

  bool has_changed_phase() const { return has_changed_phase_; }

  // Of those in the plan.
  int num_phases_ended() const { return num_phases_ended_; }
  const Sample& lowest() const { return lowest_; }

  // Whether going from one sample to a lower one exceeds the tolerances.
  bool IsProgress(const Sample& from, const Sample& to) const;

 private:
  void StartPhase();
  void EndPhase(const PhaseReport& report);
  bool IsCrawling();
  bool IsLevel(const PhaseReport& report) const;
  bool IsStationary(const PhaseReport& report);

  Search* search_;
  std::vector<PhaseKind> plan_;
  PhaseKind kind_;
  double radius_;
  double first_cost_;

  Sample lowest_;
  Sample phase_start_;  // This and phase_lowest_ hold no values.
  std::unique_ptr<Phase> phase_;

  Sample phase_lowest_;
  int num_idle_iterations_ = 0;
  // The window of iterations over which a crawl is judged.
  int window_size_ = 0;
  double window_first_cost_ = 0.0;
  double last_window_gain_ = 0.0;
  size_t num_stalled_phases_ = 0;  // Where the last progress left off.
  int num_phases_ended_ = 0;
  bool has_changed_phase_ = false;
  bool is_settled_ = false;
  bool is_vouched_for_ = false;
};

}  // namespace ozd::internal

#endif  // OZD_PLUGIN_RULES_DESCENT_H_
