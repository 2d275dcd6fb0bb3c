#include "ozd_plugin/verdict/prober.h"

#include <algorithm>
#include <utility>

namespace ozd::internal {
namespace {

// A single value shows less of what a model has wrong, and takes a larger rise.
constexpr double kScalarRiseShare = 0.1;
// At a cost near 0, probes raise it by this share of its fall.
constexpr double kLeastRiseOfFall = 1e-8;
// And always by this many of its errors.
constexpr double kRisePerError = 30.0;

}  // namespace

Prober::Prober(Evaluator* evaluator, const Sample& at, double worth,
               int num_draws, Vector multipliers)
    : evaluator_(evaluator),
      repeats_(evaluator, num_draws),
      multipliers_(std::move(multipliers)),
      room_(evaluator->domain().RoomAt(at.x)),
      worth_(worth) {
  MoveCenter(at);
}

void Prober::MoveCenter(Sample at) {
  at_ = std::move(at);
  at_.cost += multipliers_.dot(at_.values.tail(multipliers_.size()));
  lowest_.cost = at_.cost;
}

double Prober::Rise(Compared compared, double fall, double error) const {
  return std::max(
      {(compared == Compared::ONE_EXACT_VALUE ? kScalarRiseShare : kRiseShare) *
           std::abs(at_.cost),
       kLeastRiseOfFall * fall, kRisePerError * error,
       std::numeric_limits<double>::min()});
}

Batch Prober::Probe(const Matrix& steps) {
  Batch batch;
  if (steps.cols() > 0) {
    evaluator_->Probe(at_.x, steps, &batch);
  }
  for (Index i = 0; i < batch.size(); ++i) {
    if (batch.ok(i) && multipliers_.size() > 0) {
      batch.costs[i] +=
          multipliers_.dot(batch.values.col(i).tail(multipliers_.size()));
    }
    if (batch.costs[i] < lowest_.cost) {
      lowest_ = batch.sample(i);
    }
  }
  return batch;
}

void Prober::Note(const Sample& sample) {
  lowest_ = sample.cost < lowest_.cost ? sample : lowest_;
}

}  // namespace ozd::internal
