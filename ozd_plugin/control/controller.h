#ifndef OZD_PLUGIN_CONTROL_CONTROLLER_H_
#define OZD_PLUGIN_CONTROL_CONTROLLER_H_

#include <functional>
#include <optional>

#include "ozd/options.h"
#include "ozd_plugin/control/restarts.h"
#include "ozd_plugin/control/step_rule.h"
#include "ozd_plugin/control/surveyor.h"
#include "ozd_plugin/core/settings.h"
#include "ozd_plugin/verdict/examiner.h"

namespace ozd::internal {

// The default method. It descends, and tests the point that it would return:
//
//   the test holds       CONVERGENCE
//   it finds a lower one descend from there
//   the model is wrong   the next, more general phase
//   none is left         the rough test
//
// A global search goes on from there with trials, and a trial that wins is a
// descent like any other.
class Controller final : public StepRule {
 public:
  Controller(Evaluator* evaluator, const Options& options,
             const StoppingRules& rules, const StepSetup& setup,
             const Sample& start)
      : search_(evaluator, options, rules, setup, start),
        incumbent_(&search_),
        surveyor_(&search_, &incumbent_),
        restarts_(&search_) {}

  StepReport FirstGradient() override;
  StepReport Step() override { return StepUntil({}); }
  // The same, cut short as soon as a condition holds. It may be empty.
  StepReport StepUntil(const std::function<bool()>& is_enough);
  const Sample* Estimate() const override;
  Noise noise() const override;
  void Finish(Summary* summary) override;

  // Only surveys the start, at this level, for a caller that takes no Step.
  void SurveyStart(double level);
  // For a part of a longer run, before any Step. Noise is judged beside the
  // total decrease, and a part that starts near its end has none of its own.
  void CountFrom(const Vector& origin, double earlier_fall);

  const Search& search() const { return search_; }

 private:
  enum class Stage {
    BEGIN,
    SURVEY_START,
    DESCEND,
    REVIEW,  // Of a descent that has stopped.
    SMOOTH_TEST,
    CHOOSE,
    ROUGH_TEST,
    RESTART,
    END,
  };

  StepReport Advance(const std::function<bool()>& is_enough);
  // Goes through the stages until one is to DESCEND, or the END.
  void Steer();

  // Each stage returns the next.
  Stage Begin();
  Stage SurveyAtStart();
  Stage Descend(PhaseReport* report);
  Stage Review();
  Stage RunSmoothTest();
  Stage Choose();
  Stage RunRoughTest();
  Stage Restart();

  Stage Start(Plan plan);
  Stage AfterLowerProbe();
  Stage Conclude(const char* evidence);
  bool Resurvey(const Vector& marks);
  void SurveyInFull();  // Of every coordinate, and for ripples.
  bool FollowGain(Itinerary::Last last);
  bool Refutes(const TestResult& result);
  bool MustTestAgain(const Sample& tested);
  bool IsWorthATurn(const std::optional<Turn>& next) const;
  bool IsSurveyDue(const Turn& next) const;
  std::optional<Turn> NextTurn() const;

  Search search_;
  Incumbent incumbent_;
  Surveyor surveyor_;
  Itinerary itinerary_;
  Restarts restarts_;

  Stage stage_ = Stage::BEGIN;
  std::optional<Descent> descent_;
  std::optional<Turn> turn_;  // The latest. Empty before the first survey.
  // Under noise, a descent that waits for a trial.
  std::optional<std::pair<Descent, Averaging>> waiting_;

  // What is known of the best point.
  bool has_refuted_a_model_ = false;
  int num_retests_ = 0;
  std::optional<Stop> verdict_;

  int num_iterations_ = 0;
  int num_descents_ended_ = 0;
};

}  // namespace ozd::internal

#endif  // OZD_PLUGIN_CONTROL_CONTROLLER_H_
