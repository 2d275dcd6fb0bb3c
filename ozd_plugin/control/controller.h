#ifndef OZD_PLUGIN_CONTROL_CONTROLLER_H_
#define OZD_PLUGIN_CONTROL_CONTROLLER_H_

#include <memory>
#include <optional>

#include "ozd/options.h"
#include "ozd_plugin/control/pricing.h"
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
//
// Under constraints or on a grid, the explicit phases go first. Where their
// model is wrong, the general ones take the same turns on a view of the values.
class Controller final : public StepRule {
 public:
  Controller(Evaluator* evaluator, const Options& options,
             const StoppingRules& rules, const StepSetup& setup,
             Feasibility* feasibility, const Sample& start);

  StepReport FirstGradient() override;
  StepReport Step() override;
  const Sample* Estimate() const override;
  const Reading* reading() const override;
  std::optional<double> Margin() const override;
  Vector Multipliers() const override;
  Noise noise() const override;
  void Finish(Summary* summary) override;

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

    // Under restrictions.
    REVIEW_EXPLICIT,
    LAGRANGIAN_TEST,
    CHOOSE_EXPLICIT,
    BEGIN_ROUND,
    END_ROUND,
  };

  int NumStepsInIteration();
  StepReport Advance();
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
  std::optional<Stop> Doubt() const;
  Stage UnlessCutShort(Stage next);
  // Where the general phases stand.
  const Sample& Standing() const;
  bool Resurvey(const Vector& marks);
  void SurveyInFull();  // Of every coordinate, and for ripples.
  bool FollowGain(Itinerary::Last last);
  bool Refutes(const TestResult& result);
  bool MustTestAgain(const Sample& tested);
  bool IsWorthATurn(const std::optional<Turn>& next) const;
  bool IsSurveyDue(const Turn& next) const;
  std::optional<Turn> NextTurn() const;

  // In restricted_stages.cc.
  Stage ReviewExplicit();
  Stage RunLagrangianTest();
  Stage ChooseExplicit();
  Stage EndRound();
  Stage StartExplicit(const Turn& turn, const Vector& x, double margin = 0.0);
  Stage StartTrial();
  Stage SeekFeasibility();
  Stage Follow(const Pricing::Next& next);
  std::optional<Stage> RestartExplicit();
  void PutIdleBack();
  void FinishRestricted(Summary* summary);
  void SettleNoisyRound();

  // These three are null without constraints or a grid.
  std::unique_ptr<Restrictions> restrictions_;
  std::unique_ptr<View> view_;
  std::unique_ptr<Pricing> pricing_;

  Search search_;
  Incumbent incumbent_;
  Surveyor surveyor_;
  Itinerary itinerary_;
  Itinerary explicit_itinerary_;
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

  Vector result_before_;  // The latest explicit phase.
  int num_trials_ = 0;
  int num_rescues_ = 0;

  int num_iterations_ = 0;
  int num_descents_ended_ = 0;
};

}  // namespace ozd::internal

#endif  // OZD_PLUGIN_CONTROL_CONTROLLER_H_
