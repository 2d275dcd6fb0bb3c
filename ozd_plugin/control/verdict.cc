#include "ozd_plugin/control/verdict.h"

#include <utility>

#include "ozd_plugin/control/findings.h"

namespace ozd::internal {

Plan Verdict::FirstPlan() {
  const ScopedPhase phase(search_->evaluator, "verdict");
  if (search_->is_random()) {
    return search_->saves_surveys && !search_->is_sparse()
               ? noisy_.BeginWithoutSurvey()
               : noisy_.Begin(search_->start.x);
  }
  std::optional<Plan> plan = exact_.FirstPlan();
  return plan ? std::move(*plan) : noisy_.Begin(search_->evaluator->best().x);
}

Ruling Verdict::Judge(const Descent& descent) {
  const ScopedPhase phase(search_->evaluator, "verdict");
  if (search_->is_random()) {
    return descent.is_settled() ? noisy_.Judge(descent) : Ruling{};
  }
  std::optional<Ruling> ruling = exact_.Judge(descent);
  return ruling ? std::move(*ruling)
                : Ruling{{}, noisy_.Begin(search_->evaluator->best().x)};
}

void Verdict::Finish(Summary* summary) {
  if (search_->is_random()) {
    const FinalDraws last = noisy_.Settle();
    summary->noise_level = last.deviation;
    summary->final_cost_standard_error = last.error;
    summary->message += DescribeNoise(last);
  }
  if (search_->is_random()
          ? summary->termination_type == TerminationType::CONVERGENCE
          : exact_.IsSurveyCurrent()) {
    summary->message += DescribeTraits(*search_);
  }
}

}  // namespace ozd::internal
