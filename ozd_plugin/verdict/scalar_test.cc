#include <algorithm>
#include <cmath>

#include "ozd_plugin/verdict/chord_test.h"
#include "ozd_plugin/verdict/smooth_test.h"

namespace ozd::internal {
namespace {

constexpr double kMaxErrorShare = 0.25;  // Of the rise.

// Wide probes may hold a coordinate on a bound that lies just past its minimum,
// so it is also probed at this share of its cap.
constexpr double kNearShare = 0.03;

// By a whole step if it has one. Where there are too many, all move at once.
void ProbeAlone(const Survey& survey, const Vector& reach, Prober* prober) {
  const Vector moves =
      (survey.quanta().array() > 0.0 && reach.array() > 0.0)
          .select(survey.quanta(), reach)
          .cwiseProduct(
              Vector(1.0 - survey.Having(Survey::Trait::IDLE).array()));
  Matrix steps(moves.size(), 0);
  for (const Vector& side : {Vector(moves.cwiseMin(prober->room().up)),
                             Vector((-moves).cwiseMax(prober->room().down))}) {
    for (Index j = 0, first = steps.cols(); j < side.size(); ++j) {
      if (std::abs(side[j]) > kLeastRoom * moves[j]) {
        if (steps.cols() == first || side.size() <= kMaxDenseDimension) {
          steps.conservativeResizeLike(
              Matrix::Zero(side.size(), steps.cols() + 1));
        }
        steps(j, steps.cols() - 1) = side[j];
      }
    }
  }
  prober->Probe(steps);
}

}  // namespace

TestResult TestScalar(Search* search, const Curvature& model, const Sample& at,
                      double worth) {
  Examiner examiner(search, at, worth,
                    Examiner::NumDrawsForAModel(*search, at));
  const double fall =
      search->Fall(examiner.at(), model.axes.rowwise().norm(), 0.5);
  examiner.Overlook(fall);
  ChordLimits limits{examiner.Caps(), examiner.Rise(fall),
                     kLikelyErrors * examiner.cost_error()};
  // Noise may grow with the cost, as it does in a sum of squares.
  if (search->is_random()) {
    limits.error = std::fmin(
        limits.error *
            std::sqrt(1.0 + limits.rise / std::abs(examiner.at().cost)),
        kMaxErrorShare * limits.rise);
  }
  const Vector rooms = examiner.room().up.cwiseMin(-examiner.room().down);
  const Eigen::ArrayX<bool> is_held =
      rooms.array() < kLeastRoom * limits.caps.array() ||
      model.axes.rowwise().squaredNorm().array() == 0.0;
  ProbeAlone(search->survey, is_held.select(limits.caps, 0.0), &examiner);
  if (!search->survey.roughness().IsSmooth()) {
    ProbeAlone(search->survey, is_held.select(kNearShare * limits.caps, 0.0),
               &examiner);
  }
  limits.caps = is_held.select(limits.caps, limits.caps.cwiseMin(rooms));
  const bool holds = BendsAsPredicted(
      &examiner, Vector((!is_held).cast<double>()).asDiagonal() * model.axes,
      limits, &search->random);
  return examiner.Result(holds ? TestResult::Outcome::HOLDS
                               : TestResult::Outcome::WRONG);
}

}  // namespace ozd::internal
