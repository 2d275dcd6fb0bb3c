#include "ozd_plugin/probing/roughness.h"

#include <algorithm>
#include <utility>

namespace ozd::internal {
namespace {

// The ladder starts where double precision still looks smooth and float32 no
// longer does. Longer rungs save evaluations and blur the result.
constexpr double kFirstRadius = 1e-7;
constexpr double kRung = 20.0;
constexpr double kLastRadius = 10.0;

// The far probe's distance, in radii. It is irrational, so that the steps of a
// staircase cannot line up by chance.
constexpr double kFarProbe = 2.618033988749895;

// An error above this share of the change only bounds the resolution from
// below.
constexpr double kResolvedError = 0.3;

// From one rung to the next, a square root's error grows by more than this.
constexpr double kErrorGrowth = 4.0;

// Above this resolution, one-sided differences lose more to error than they
// save in evaluations.
constexpr double kMaxFineResolution = 1e-6;

constexpr double kReorderingError = 1e-13;

// Failed probes are tried again this often, each time in a new direction.
constexpr int kMaxFailures = 3;

}  // namespace

Ladder::Ladder(Evaluator* evaluator, const Sample* at, Vector scales,
               Random* random)
    : evaluator_(evaluator),
      at_(at),
      scales_(std::move(scales)),
      random_(random),
      radius_(kFirstRadius) {}

void Ladder::Probe() {
  const Room room = evaluator_->domain().RoomAt(at_->x);
  Vector far =
      kFarProbe * radius_ *
      random_->NormalVector(scales_.size()).normalized().cwiseProduct(scales_);
  far = (far.array() > room.up.array() || far.array() < room.down.array())
            .select(-far, far)
            .cwiseMax(room.down)
            .cwiseMin(room.up);
  const bool repeats = radius_ == kFirstRadius;
  Matrix steps = Matrix::Zero(far.size(), repeats ? 3 : 2);
  steps.leftCols(2) << far / kFarProbe, far;
  Batch batch;
  evaluator_->Probe(at_->x, steps, &batch);
  is_random_ = is_random_ || (repeats && batch.ok(2) &&
                              DifferAtRandom(at_->values, batch.values.col(2)));
  slopes_ = (batch.values.col(1) - at_->values) / kFarProbe;
  errors_ = batch.values.col(0) - at_->values - slopes_;
}

bool Ladder::Climb() {
  radius_ *= kRung;
  return radius_ <= kLastRadius;
}

bool Roughness::AllowsFineProbes() const {
  return !random && resolution <= kMaxFineResolution;
}

double Roughness::FineRadius() const { return std::sqrt(resolution); }

bool DifferAtRandom(const ConstVectorRef& first, const ConstVectorRef& second) {
  return (first - second).stableNorm() > kReorderingError * first.stableNorm();
}

Roughness MeasureRoughness(Evaluator* evaluator, const Sample& at,
                           const Vector& scales, Random* random) {
  Ladder ladder(evaluator, &at, scales, random);
  Roughness roughness;
  double last_error = 0.0;
  for (int num_failures = 0; num_failures <= kMaxFailures;) {
    ladder.Probe();
    if (ladder.is_random()) {
      return {1.0, true};
    }
    if (!ladder.errors().allFinite()) {
      ++num_failures;
      continue;
    }
    const double signal = ladder.slopes().stableNorm();
    const double error = ladder.errors().stableNorm();
    const double share = signal > 0.0 ? std::min(error / signal, 1.0) : 1.0;
    // Rounding stays the same size from rung to rung. An error that grows is
    // the shape of the cost, at a cusp or a stationary point.
    if (share >= kResolvedError && last_error > 0.0 &&
        error > kErrorGrowth * last_error) {
      return roughness.resolution <= kFirstRadius ? Roughness() : roughness;
    }
    last_error = error;
    roughness.resolution = std::max(ladder.radius() * share, kEpsilon);
    if (share < kResolvedError || !ladder.Climb()) {
      break;
    }
  }
  return roughness;
}

}  // namespace ozd::internal
