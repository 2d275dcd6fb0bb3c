#include "ozd_plugin/phases/least_squares/correction.h"

#include <utility>

#include "ozd_plugin/steps/trust_region.h"

namespace ozd::internal {

Sample TryWithCorrections(Evaluator* evaluator, const Sample& from,
                          DampedModel* model, DampedModel::Proposal* proposal,
                          const ValuesOfTrial& values_of) {
  Sample trial = evaluator->Probe(from.x, proposal->step);
  for (int i = 0; i < kMaxTries && trial.ok() && model->has_norms() &&
                  from.cost - trial.cost < kGoodRatio * proposal->decrease;
       ++i) {
    const Vector values = values_of(proposal->step, trial);
    if (values.size() == 0) {
      break;
    }
    DampedModel::Proposal corrected = model->Corrected(proposal->step, values);
    if (!(corrected.decrease > kPoorRatio * proposal->decrease)) {
      break;
    }
    Sample again = evaluator->Probe(from.x, corrected.step);
    if (!(again.cost < trial.cost)) {
      break;
    }
    trial = std::move(again);
    proposal->step = std::move(corrected.step);
  }
  return trial;
}

}  // namespace ozd::internal
