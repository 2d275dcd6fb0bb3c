#ifndef OZD_PLUGIN_CONTROL_DESCENT_H_
#define OZD_PLUGIN_CONTROL_DESCENT_H_

#include <memory>
#include <optional>

#include "ozd_plugin/control/plan.h"

namespace ozd::internal {

// Runs the phases of a plan, each once and for as long as it pays.
class Descent {
 public:
  enum class State {
    RUNNING,
    // Its model promises next to nothing. It can go on if the model is wrong.
    CLAIMING,
    STATIONARY,  // The same, and it has ended.
    STALLED,
    OUTDATED,  // It was cut short, far from where the cost was surveyed.
  };

  Descent(Search* search, Plan plan);

  // As in StepRule.
  StepReport FirstGradient();
  PhaseReport Step();

  State state() const { return state_; }
  // The phase under way, or the last.
  PhaseKind kind() const { return plan_.phases[index_]; }
  // Under noise or among ripples, where the lowest is only the luckiest, this
  // is where it stands.
  const Sample& lowest() const { return lowest_; }

  // Whether its last model left a step that is a small part of a standard
  // error.
  bool is_within_error() const { return is_within_error_; }

  // That of the phase, once it is CLAIMING or STATIONARY.
  std::optional<Model> HandOver() { return phase_->HandOver(); }

 private:
  void StartPhase();
  State Judge(const Sample& before, const PhaseReport& report);
  bool HasStalled(const Sample& before, const PhaseReport& report);
  bool IsProgress(const Sample& from, const Sample& to) const;
  bool HasLeftTheSurveyBehind();
  bool IsWithinError(const PhaseReport& report) const;
  bool IsCrawling();
  bool IsJammed();
  bool HasAveragedEnough();
  bool PromisesLittle(const PhaseReport& report, double margin) const;

  Search* search_;
  Plan plan_;
  size_t index_ = 0;
  State state_ = State::RUNNING;
  Sample lowest_;
  Sample phase_start_;  // This and phase_lowest_ hold no values.
  Sample phase_lowest_;
  std::unique_ptr<Phase> phase_;
  int num_iterations_ = 0;
  int num_idle_iterations_ = 0;
  int num_claims_ = 0;
  bool is_within_error_ = false;

  // The window over which a crawl is judged, or the gain from averaging.
  int window_size_ = 0;
  double window_first_cost_ = 0.0;
  double last_window_gain_ = 0.0;

  // Under noise, since it last gained or averaged more.
  struct Jam {
    double cost = kInfinity;
    double repeats = 0.0;
    int num_iterations = 0;
  };
  Jam jam_;

  // Of evaluations, when the phase began or was last near the survey.
  std::int64_t count_in_range_ = 0;
  std::int64_t failures_at_start_ = 0;
};

}  // namespace ozd::internal

#endif  // OZD_PLUGIN_CONTROL_DESCENT_H_
