#include <algorithm>
#include <cmath>
#include <vector>

#include "ozd_plugin/steps/decompositions.h"
#include "ozd_plugin/verdict/smooth_test.h"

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

constexpr double kMaxErrorShare = 0.25;  // Of the rise.

// A coordinate with less room than this share of its cap is at its bound.
constexpr double kLeastRoom = 0.01;
// In probes: the furthest that the parabolas are followed.
constexpr double kLongestStep = 4.0;

constexpr double kTiny = std::numeric_limits<double>::min();

// Two probes, at a step and at its opposite.
struct Chord {
  Vector step;
  double slope = 0.0;
  double bend = 0.0;  // The mean rise. Infinite if one failed.
};

class ScalarTest {
 public:
  ScalarTest(Search* search, const Sample& at, double worth)
      : search_(search),
        examiner_(search, at, worth, Examiner::NumDrawsForAModel(*search, at)),
        error_(kLikelyErrors * examiner_.cost_error()),
        caps_(examiner_.Caps()) {}

  TestResult Run(Matrix axes) {
    const double fall =
        search_->Fall(examiner_.at(), axes.rowwise().norm(), 0.5);
    examiner_.Overlook(fall);
    rise_ = examiner_.Rise(fall);
    // Noise may grow with the cost, as it does in a sum of squares.
    if (search_->is_random()) {
      error_ = std::fmin(
          error_ * std::sqrt(1.0 + rise_ / std::abs(examiner_.at().cost)),
          kMaxErrorShare * rise_);
    }
    const Room& room = examiner_.room();
    const Vector rooms = room.up.cwiseMin(-room.down);
    const Eigen::ArrayX<bool> is_held =
        rooms.array() < kLeastRoom * caps_.array() ||
        axes.rowwise().squaredNorm().array() == 0.0;
    ProbeAlone(is_held);
    caps_ = is_held.select(caps_, caps_.cwiseMin(rooms));
    axes = Vector((!is_held).cast<double>()).asDiagonal() * axes;
    const bool holds = !axes.any() || (axes.allFinite() && Predicts(axes));
    return examiner_.Result(holds ? TestResult::Outcome::HOLDS
                                  : TestResult::Outcome::WRONG);
  }

 private:
  // By a whole step if it has one. Where there are too many, all move at once.
  void ProbeAlone(const Eigen::ArrayX<bool>& is_held) {
    const Survey& survey = search_->survey;
    const Vector reach =
        (survey.quanta().array() > 0.0)
            .select(survey.quanta(), caps_)
            .cwiseProduct(Vector(is_held.cast<double>()))
            .cwiseProduct(
                Vector(1.0 - survey.Having(Survey::Trait::IDLE).array()));
    Matrix steps(reach.size(), 0);
    for (const Vector& side :
         {Vector(reach.cwiseMin(examiner_.room().up)),
          Vector((-reach).cwiseMax(examiner_.room().down))}) {
      for (Index j = 0, first = steps.cols(); j < side.size(); ++j) {
        if (std::abs(side[j]) > kLeastRoom * reach[j]) {
          if (steps.cols() == first || side.size() <= kMaxDenseDimension) {
            steps.conservativeResizeLike(
                Matrix::Zero(side.size(), steps.cols() + 1));
          }
          steps(j, steps.cols() - 1) = side[j];
        }
      }
    }
    examiner_.Probe(steps);
  }

  double RoomFor(const Vector& step) const {
    return 1.0 / step.cwiseQuotient(caps_).lpNorm<Eigen::Infinity>();
  }

  std::vector<Chord> Measure(const Matrix& steps) {
    const Index count = steps.cols();
    const Vector costs =
        examiner_
            .Probe(
                (Matrix(steps.rows(), 2 * count) << steps, -steps).finished())
            .costs;
    std::vector<Chord> chords(count);
    for (Index i = 0; i < count; ++i) {
      chords[i] = {steps.col(i), 0.5 * (costs[i] - costs[count + i]),
                   0.5 * (costs[i] + costs[count + i]) - examiner_.at().cost};
    }
    return chords;
  }

  bool IsNear(double bend, double expected, double factor) const {
    return bend >= expected / factor - error_ &&
           bend <= expected * factor + error_;
  }

  // For two probes on a line, whose lengths have this ratio.
  bool GrowsAsABend(double near, double far, double ratio) const {
    return near <= std::pow(ratio, kLeastPower) * far + error_ &&
           near >= std::pow(ratio, kMostPower) * far - error_ && far >= -error_;
  }

  // Probes the line again, and keeps the chord whose bend is nearer the rise.
  bool BendsSmoothly(Chord* chord) {
    double factor =
        std::min(std::clamp(std::sqrt(rise_ / std::max(chord->bend, 0.0)),
                            1.0 / kMostChange, kMostChange),
                 RoomFor(chord->step));
    if (factor < kLeastChange && factor * kLeastChange > 1.0) {
      factor = 1.0 / kLeastChange;
    }
    const Chord other = Measure(factor * chord->step)[0];
    const double ratio = std::min(factor, 1.0 / factor);
    const double near = factor < 1.0 ? other.bend : chord->bend;
    const double far = factor < 1.0 ? chord->bend : other.bend;
    if (std::abs(std::log(other.bend / rise_)) <
            std::abs(std::log(chord->bend / rise_)) ||
        !(chord->bend > 0.0 && chord->bend < kInfinity)) {
      *chord = other;
    }
    return GrowsAsABend(near, far, ratio);
  }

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
      if (examiner_.has_found_lower() ||
          !(IsNear(chords[i].bend, 0.5 * lengths[i] * lengths[i],
                   kBendFactor) ||
            BendsSmoothly(&chords[i]))) {
        return false;
      }
    }
    FollowParabolas(chords);
    return !examiner_.has_found_lower() && AddsUp(chords);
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
    if (promise > examiner_.worth()) {
      examiner_.Probe(step);
    }
  }

  bool AddsUp(const std::vector<Chord>& chords) {
    const auto count = static_cast<double>(chords.size());
    Vector step = Vector::Zero(caps_.size());
    double expected = 0.0;
    for (const Chord& chord : chords) {
      step += (search_->random() % 2 == 0 ? 1.0 : -1.0) * chord.step;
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
    const Chord near = Measure(factor * joint.step)[0];
    const double slope = std::max(std::abs(near.slope) - error_, 0.0) / factor;
    return GrowsAsABend(near.bend, joint.bend, factor) &&
           slope * slope <=
               4.0 * examiner_.worth() * (std::max(joint.bend, 0.0) + error_);
  }

  Search* search_;
  Examiner examiner_;
  double rise_ = 0.0;
  double error_;
  Vector caps_;
};

}  // namespace

TestResult TestScalar(Search* search, const Curvature& model, const Sample& at,
                      double worth) {
  return ScalarTest(search, at, worth).Run(model.axes);
}

}  // namespace ozd::internal
