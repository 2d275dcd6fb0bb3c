#include "ozd_plugin/verdict/rough_test.h"

#include <algorithm>
#include <cmath>
#include <vector>

#include "ozd_plugin/differences/gradient_probe.h"

namespace ozd::internal {
namespace {

// Closer rungs find more, and take longer to reach the bottom.
constexpr double kRadiusRatio = 4.0;
constexpr int kMaxRungs = 8;
// The ladder ends where probes change the cost by this share of the level.
constexpr double kLastRise = 0.01;

// What the probes of one radius showed.
struct Poll {
  Vector slopes;  // Of the cost, over each coordinate's reach.
  double mean_rise = 0.0;
  Matrix steps;  // That they suggest, beyond those down the slopes.
};

Poll PollFrame(Search* search, const Sample& at, const Vector& reach) {
  const BoxWarp warp(search->domain(), at.x, reach);
  const GradientProbe::Result probed =
      GradientProbe(search->evaluator, &warp)
          .Probe(at, reach, Differences::CENTRAL, &search->random);
  return {probed.gradient.cwiseProduct(reach), 0.5 * probed.mean_bend,
          Matrix(reach.size(), 0)};
}

// All the blocks of a color at once, along their axes. Each that has a lower
// probe takes it, and no two of a color can spoil each other's.
Poll PollBlocks(Search* search, const Examiner& examiner, const Vector& reach) {
  const Sparsity& sparsity = search->setup.shape->sparsity();
  BlockProbe probe(search->evaluator, &sparsity);
  const auto changes_by = [&](const Vector& steps) {
    const std::vector<AxisChange> changes =
        probe.Changes(examiner.at(), steps, examiner.value_errors());
    return Vector(Vector::NullaryExpr(steps.size(), [&](Index j) {
      return changes[j].failed ? 0.0 : changes[j].cost_change;
    }));
  };
  const Vector up = changes_by(reach);
  const Vector down = changes_by(-reach);
  const Vector lower = up.cwiseMin(down);
  Poll poll{0.5 * (up - down), 0.5 * (up + down).sum(),
            Matrix(reach.size(), 1)};
  double least = kInfinity;
  for (const Sparsity::Color& color : sparsity.colors()) {
    Vector step = Vector::Zero(reach.size());
    double change = 0.0;
    for (const int b : color.blocks) {
      const Domain::Block& block = search->domain().blocks()[b];
      if (Index j = 0;
          block.num_coordinates > 0 &&
          lower.segment(block.first_coordinate, block.num_coordinates)
                  .minCoeff(&j) < 0.0) {
        j += block.first_coordinate;
        step[j] = up[j] < down[j] ? reach[j] : -reach[j];
        change += lower[j];
      }
    }
    if (change < least) {
      least = change;
      poll.steps = step;
    }
  }
  return poll;
}

}  // namespace

TestResult TestRough(Search* search, const Sample& at, double worth) {
  Examiner examiner(search, at, worth, search->is_random() ? kMinDraws : 1);
  Vector reach = examiner.Scales().cwiseMin(
      0.5 * (examiner.room().up - examiner.room().down));
  const auto root = std::sqrt(static_cast<double>(reach.size()));
  for (int rung = 0; rung < kMaxRungs && !examiner.has_found_lower();
       ++rung, reach /= kRadiusRatio) {
    const Poll poll = search->is_sparse()
                          ? PollBlocks(search, examiner, reach)
                          : PollFrame(search, examiner.at(), reach);
    // A sparse poll moves every coordinate by its reach, and so does its step.
    const Vector downhill = (search->is_sparse() ? -root : -1.0) *
                            poll.slopes.stableNormalized().cwiseProduct(reach);
    Matrix steps(reach.size(), poll.steps.cols() + 2);
    steps << downhill * Eigen::RowVector2d(1.0, 1.0 / std::sqrt(kRadiusRatio)),
        poll.steps;
    examiner.Probe(steps);
    if (!search->is_random()) {
      examiner.Note(search->evaluator->best());
    }
    if (std::abs(poll.mean_rise) + poll.slopes.norm() / root <
        std::max({worth, kLastRise * search->Level(at.cost),
                  kClearErrors * examiner.cost_error()})) {
      break;
    }
  }
  return examiner.Result(TestResult::Outcome::HOLDS);
}

}  // namespace ozd::internal
