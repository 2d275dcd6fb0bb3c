#ifndef OZD_PLUGIN_PAPER_PAPER_RULE_H_
#define OZD_PLUGIN_PAPER_PAPER_RULE_H_

#include <cstdint>
#include <memory>
#include <optional>

#include "ozd/options.h"
#include "ozd_plugin/control/step_rule.h"
#include "ozd_plugin/core/evaluator.h"
#include "ozd_plugin/core/random.h"
#include "ozd_plugin/differences/estimator.h"

namespace ozd::internal {

// Algorithm 1, with nothing added but a way around failed evaluations.
class PaperRule final : public StepRule {
 public:
  static double Bytes(const PaperOptions& options, const Domain& domain,
                      const Objective& objective);

  PaperRule(Evaluator* evaluator, const Options& options, Sample start);

  StepReport Step() override;
  const Sample* Estimate() const override;
  void Finish(Summary* summary) override;

 private:
  // Sets gradient_. Returns the mean cost of the probes, or infinity if all
  // of them failed.
  double BuildSurrogate(double h);
  void Move(const Vector& x, double length, const ConstVectorRef& direction,
            VectorRef result);
  double Smoothing();
  void Accumulate(double step_size);
  void AddToAverage(double step_size);
  bool EvaluatesIterates() const;
  int ProbesPerDirection() const;

  Evaluator* evaluator_;
  const PaperOptions& options_;
  int num_directions_;
  std::shared_ptr<DirectionSampler> sampler_;
  Random random_;
  Vector scales_;  // Of the coordinates; empty stands for ones.

  std::int64_t k_ = 0;
  Sample iterate_;
  Vector previous_x_;
  Vector gradient_;
  Vector step_;
  Estimator estimator_;
  Batch batch_;

  Vector chosen_x_;  // The running average, or the iterate drawn so far.
  double step_size_sum_ = 0.0;
  double squared_norm_estimate_ = 0.0;
  std::optional<std::int64_t> first_floored_;
};

}  // namespace ozd::internal

#endif  // OZD_PLUGIN_PAPER_PAPER_RULE_H_
