#ifndef OZD_PLUGIN_CONSTRAINTS_CHOOSING_RULE_H_
#define OZD_PLUGIN_CONSTRAINTS_CHOOSING_RULE_H_

#include <string>

#include "ozd_plugin/constraints/feasibility.h"
#include "ozd_plugin/control/step_rule.h"
#include "ozd_plugin/phases/search.h"

namespace ozd::internal {

// What a run's method is made from, beyond its evaluator and its start.
struct RuleSetup {
  const Options* options = nullptr;
  StoppingRules rules;
  StepSetup search;
  Feasibility* feasibility = nullptr;

  // Of a longer run that this is a part of: its first cost, and the magnitude
  // of each parameter there.
  std::optional<double> top_cost = {};
  Vector scales = {};

  // The run may end once it shows that it cannot get below this.
  double cost_to_beat = kInfinity;

  // On a grid: whether it ends with its first descent, and surveys nothing.
  bool descends_only = false;
};

// A rule that hands subproblems to other rules, and chooses the result among
// what they find.
class ChoosingRule : public StepRule {
 public:
  const Reading& result() const { return best_; }
  const Sample* Estimate() const final { return &best_.mean; }
  Noise noise() const final { return noise_; }

  const Reading* reading() const final { return &best_; }
  std::optional<double> Margin() const final {
    return noise_ == Noise::RANDOM ? std::nullopt : std::optional(Worth());
  }
  void Finish(Summary* summary) final;

  // Finish, less what that says of noise.
  virtual void Settle(Summary* summary) = 0;

 protected:
  ChoosingRule(Evaluator* evaluator, const RuleSetup& setup,
               const Sample& start);

  // The least gain that is a reason to move the result.
  virtual double Worth() const = 0;

  virtual Sample Evaluate(const Vector& x) { return evaluator_->Evaluate(x); }

  bool IsFeasible() const { return feasibility_->Holds(best_); }

  // From now on the values are taken to have random noise.
  void NoteNoise();

  // Call it once for each iteration.
  int NumStepsInIteration();

  // The evaluations to keep for settling the result.
  std::int64_t Reserve() const;

  // Takes over what a finished search found of the parameters.
  void NoteFindings(const Search& search);

  // Takes each coordinate with a 1 for one that has no effect.
  void NoteIdle(const Vector& coordinates);

  // Finds them by moving each back to its start, or under noise far beyond.
  void LookForIdle();

  // Returns those that had no effect to their start, unless that is worse.
  void PutIdleBack();

  Evaluator* evaluator_;
  const Options* options_;
  StoppingRules rules_;
  Feasibility* feasibility_;
  Vector origin_;
  Reading best_;
  Noise noise_ = Noise::UNKNOWN;
  std::string findings_;

 private:
  int num_iterations_ = 0;
  Vector idle_;  // 1 for each such parameter.
};

}  // namespace ozd::internal

#endif  // OZD_PLUGIN_CONSTRAINTS_CHOOSING_RULE_H_
