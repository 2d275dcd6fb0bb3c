#include "ozd_plugin/verdict/chord_test.h"

#include <algorithm>
#include <cmath>
#include <vector>

#include "ozd_plugin/steps/decompositions.h"

namespace ozd::internal {
namespace {

// A bend is as predicted within this factor, and is otherwise probed again.
constexpr double kBendFactor = 3.0;
// The bends add up within this one. A valley between two axes makes it 2.
constexpr double kSumFactor = 1.7;
// A second probe on a line is at least this much shorter or longer, and at most
// the second.
constexpr double kLeastChange = 3.0;
constexpr double kMostChange = 100.0;
// The powers of the length by which a smooth bend grows: between a kink's and
// a parabola's, and beyond a quartic's.
constexpr double kLeastPower = 1.5;
constexpr double kMostPower = 4.5;

// In probes: the furthest that the parabolas are followed.
constexpr double kLongestStep = 4.0;

constexpr double kTiny = std::numeric_limits<double>::min();

// Two probes, at a step and at its opposite.
struct Chord {
  Vector step;
  double slope = 0.0;
  double bend = 0.0;  // The mean rise. Infinite if one failed.
};

class ChordTest {
 public:
  ChordTest(Prober* prober, const ChordLimits& limits, Random* random)
      : prober_(prober),
        random_(random),
        caps_(limits.caps),
        rise_(limits.rise),
        error_(limits.error) {}

  bool Predicts(const Matrix& axes) {
    // The principal ones, so that only those that are weak meet the caps.
    const Matrix scaled = caps_.cwiseInverse().asDiagonal() * axes;
    Matrix steps = axes * Eigensystem(scaled.transpose() * scaled).vectors;
    Vector lengths(steps.cols());
    for (Index i = 0; i < steps.cols(); ++i) {
      lengths[i] = std::min(std::sqrt(2.0 * rise_), RoomFor(steps.col(i)));
    }
    std::vector<Chord> chords = Measure(steps * lengths.asDiagonal());
    for (Index i = 0; i < steps.cols(); ++i) {
      if (prober_->has_found_lower() ||
          !(IsNear(chords[i].bend, 0.5 * lengths[i] * lengths[i],
                   kBendFactor) ||
            BendsSmoothly(&chords[i]))) {
        return false;
      }
    }
    // Exact values can show that the cost is level, and noisy ones cannot.
    if (prober_->is_averaging() &&
        std::none_of(chords.begin(), chords.end(), [this](const Chord& chord) {
          return chord.bend > kBendFactor * error_;
        })) {
      return false;
    }
    FollowParabolas(chords);
    return !prober_->has_found_lower() && AddsUp(chords);
  }

 private:
  double RoomFor(const Vector& step) const {
    return 1.0 / step.cwiseQuotient(caps_).lpNorm<Eigen::Infinity>();
  }

  std::vector<Chord> Measure(const Matrix& steps) {
    const Index count = steps.cols();
    const Vector costs =
        prober_
            ->Probe(
                (Matrix(steps.rows(), 2 * count) << steps, -steps).finished())
            .costs;
    std::vector<Chord> chords(count);
    for (Index i = 0; i < count; ++i) {
      chords[i] = {steps.col(i), 0.5 * (costs[i] - costs[count + i]),
                   0.5 * (costs[i] + costs[count + i]) - prober_->at().cost};
    }
    return chords;
  }

  bool IsNear(double bend, double expected, double factor) const {
    return bend >= expected / factor - error_ &&
           bend <= expected * factor + error_;
  }

  // Probes the line again, and keeps the chord whose bend is nearer the rise.
  // One that shows nothing goes on to its cap.
  bool BendsSmoothly(Chord* chord) {
    double factor = std::min(
        std::clamp(
            std::sqrt(rise_ / (chord->bend > error_ ? chord->bend : 0.0)),
            1.0 / kMostChange, kMostChange),
        RoomFor(chord->step));
    if (factor < kLeastChange && factor * kLeastChange > 1.0) {
      factor = factor > 1.0 && RoomFor(chord->step) >= kLeastChange
                   ? kLeastChange
                   : 1.0 / kLeastChange;
    }
    const Chord other = Measure(factor * chord->step)[0];
    const double ratio = std::min(factor, 1.0 / factor);
    const double near = factor < 1.0 ? other.bend : chord->bend;
    const double far = factor < 1.0 ? chord->bend : other.bend;
    const bool is_too_short = factor == kMostChange && other.step.any() &&
                              other.bend * kBendFactor < rise_;
    if (is_too_short ||
        std::abs(std::log(other.bend / rise_)) <
            std::abs(std::log(chord->bend / rise_)) ||
        !(chord->bend > (factor > 1.0 ? error_ : 0.0) &&
          chord->bend < kInfinity)) {
      *chord = other;
    }
    // One that has gone too far would hide the others in their sum. If nothing
    // shows closer in, it has met a wall.
    if (factor > 1.0 && chord->bend > kBendFactor * rise_ &&
        chord->bend < kInfinity) {
      *chord = Measure(std::sqrt(rise_ / chord->bend) * chord->step)[0];
      if (!(chord->bend > error_)) {
        return false;
      }
    }
    return GrowsAsABend(near, far, ratio, error_) &&
           (!is_too_short || BendsSmoothly(chord));
  }

  // A model may have the curvature along each axis right, and the point wrong.
  void FollowParabolas(const std::vector<Chord>& chords) {
    Vector step = Vector::Zero(caps_.size());
    double promise = 0.0;
    for (const Chord& chord : chords) {
      if (std::abs(chord.slope) > error_) {
        const double length =
            std::clamp(-0.5 * chord.slope / std::max(chord.bend, 0.0),
                       -kLongestStep, kLongestStep);
        step += length * chord.step;
        promise -= length * (chord.slope + length * chord.bend);
      }
    }
    if (promise > prober_->worth()) {
      prober_->Probe(step);
    }
  }

  bool AddsUp(const std::vector<Chord>& chords) {
    const auto count = static_cast<double>(chords.size());
    Vector step = Vector::Zero(caps_.size());
    double expected = 0.0;
    for (const Chord& chord : chords) {
      step += ((*random_)() % 2 == 0 ? 1.0 : -1.0) * chord.step;
      expected += chord.bend;
    }
    const double length = std::min(1.0 / std::sqrt(count), RoomFor(step));
    const Chord joint = Measure(length * step)[0];
    // As close in as the errors allow, where even a small kink or jump at the
    // point itself stands out.
    const double factor =
        std::clamp(std::sqrt(kLeastChange * error_ /
                             std::max(std::abs(joint.bend), error_ + kTiny)),
                   1.0 / kMostChange, 1.0 / kLeastChange);
    if (!IsNear(joint.bend, length * length * expected, kSumFactor)) {
      return false;
    }
    // Wide probes are biased, and may agree on a point that still has a slope.
    // One random line shows only its share of what that would gain. Under noise
    // most of what it shows is luck.
    const Chord near = Measure(factor * joint.step)[0];
    const double slope = std::max(std::abs(near.slope) - error_, 0.0) / factor;
    return GrowsAsABend(near.bend, joint.bend, factor, error_) &&
           (prober_->is_averaging() ? 1.0 : count) * slope * slope <=
               4.0 * prober_->worth() * (std::max(joint.bend, 0.0) + error_);
  }

  Prober* prober_;
  Random* random_;
  Vector caps_;
  double rise_;
  double error_;
};

}  // namespace

bool GrowsAsABend(double near, double far, double ratio, double error) {
  return near <= std::pow(ratio, kLeastPower) * far + error &&
         near >= std::pow(ratio, kMostPower) * far - error && far >= -error;
}

bool BendsAsPredicted(Prober* prober, const Matrix& axes,
                      const ChordLimits& limits, Random* random) {
  return !axes.any() ||
         (axes.allFinite() && ChordTest(prober, limits, random).Predicts(axes));
}

}  // namespace ozd::internal
