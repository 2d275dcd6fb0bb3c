#ifndef OZD_PLUGIN_CONTROL_VERDICT_H_
#define OZD_PLUGIN_CONTROL_VERDICT_H_

#include <optional>

#include "ozd_plugin/control/exact_verdict.h"
#include "ozd_plugin/control/noisy_verdict.h"

namespace ozd::internal {

// Decides whether the evidence is enough for CONVERGENCE, and which point to
// return. Its standard is that a second call from that point would gain nothing
// worth having: so it surveys the cost again, and sends out another descent
// wherever that gives one a chance. It takes a cost to be exact until
// noise shows.
class Verdict {
 public:
  explicit Verdict(Search* search)
      : search_(search), exact_(search), noisy_(search) {}

  // After the first survey.
  Plan FirstPlan();

  // For a descent that is between phases.
  Ruling Judge(const Descent& descent);

  // Where a new descent starts: the best point, or under noise the estimate.
  const Sample& standing() const {
    return search_->is_random() ? noisy_.estimate()
                                : search_->evaluator->best();
  }

  // Under noise: notes where a descent stands.
  void Follow(const Sample& sample) { noisy_.Follow(sample); }

  // Settles the result of a noisy run, and says what was found.
  void Finish(Summary* summary);

 private:
  Search* search_;
  ExactVerdict exact_;
  NoisyVerdict noisy_;
};

}  // namespace ozd::internal

#endif  // OZD_PLUGIN_CONTROL_VERDICT_H_
