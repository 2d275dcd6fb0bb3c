#include <algorithm>
#include <optional>

#include "ozd_plugin/steps/elastic_step.h"

namespace ozd::internal {
namespace {

using Array = Eigen::ArrayXd;

constexpr int kMaxIterations = 80;

// It ends when the mean gap has fallen to this share of what the cost changes
// over the room.
constexpr double kGapShare = 1e-22;

// A step goes this share of the way to the boundary, and aims for at least this
// share of the gap.
constexpr double kBoundaryShare = 0.995;
constexpr double kLeastCentering = 1e-3;

// In the model's curvature. Stiffer converges sooner, until rounding spoils the
// factorisation.
constexpr double kMaxStiffness = 1e8;

// The room is elastic too, at this multiple of the constraints' price.
constexpr double kRoomPrice = 100.0;

// In widths of the room: a constraint that is further away is moved in to here.
constexpr double kFar = 1e6;

// Each side of each constraint and coordinate is a row: height + slack =
// excess. An inequality's lower side is left out.
class InteriorPoint {
 public:
  InteriorPoint(QuadraticModel* model, const ElasticProgram& program)
      : model_(model),
        program_(program),
        m_(program.offsets.size()),
        n_(program.gradient.size()),
        offsets_(2 * (m_ + n_)),
        prices_(offsets_.size()),
        is_row_(Array::Ones(offsets_.size())),
        step_(0.5 * (program.room.down + program.room.up)),
        width_((program.room.up - program.room.down).maxCoeff()),
        unit_(std::max(model->curvature(),
                       program.gradient.lpNorm<Eigen::Infinity>() / width_)) {
    offsets_ << program.offsets, -program.room.up, -program.offsets,
        program.room.down;
    prices_.setConstant(kRoomPrice * program.price);
    prices_.head(m_) = prices_.segment(m_ + n_, m_) = program.price;
    for (Index k = 0; k < m_; ++k) {
      is_row_[m_ + n_ + k] =
          model->relations()[k] == Relation::ZERO ? 1.0 : 0.0;
    }
    offsets_ = offsets_.max(-kFar * width_);
    slacks_ = (-offsets_ - Changes(step_)).max(width_);
    const double gap = std::min(unit_ * width_, 0.5 * program.price) * width_;
    pulls_ = gap / slacks_;
    rests_ = prices_ - pulls_;
    excesses_ = gap / rests_;
  }

  ElasticStep Solve() {
    for (int i = 0;
         i < kMaxIterations &&
         MeanGap() > kGapShare * unit_ * width_ * width_ && Iterate();
         ++i) {
    }
    const Array pulls =
        is_row_ *
        (excesses_ * unit_ > rests_)
            .select(prices_, (pulls_ > slacks_ * unit_).select(pulls_, 0.0));
    const Array net = pulls.head(m_ + n_) - pulls.tail(m_ + n_);
    const Room& room = program_.room;
    // A coordinate that presses on its room ends exactly there.
    const auto is_near = (step_ - room.down).cwiseMin(room.up - step_).array() <
                         std::sqrt(kGapShare) * width_;
    step_ =
        (is_near && net.tail(n_) > 0.0)
            .select(room.up,
                    (is_near && net.tail(n_) < 0.0).select(room.down, step_));
    return {step_.cwiseMax(room.down).cwiseMin(room.up), net.head(m_)};
  }

 private:
  Array Changes(const Vector& step) const {
    const Vector constraints = model_->ConstraintsTimes(step);
    Array changes(offsets_.size());
    changes << constraints, step, -constraints, -step;
    return changes;
  }

  double MeanGap() const {
    return (is_row_ * (pulls_ * slacks_ + rests_ * excesses_)).sum() /
           (2.0 * is_row_.sum());
  }

  bool Iterate() {
    const double goal = centering_ * MeanGap();
    const Array springs = is_row_ / (slacks_ / pulls_ + excesses_ / rests_ +
                                     1.0 / (kMaxStiffness * unit_));
    const Array misses =
        offsets_ + Changes(step_) + goal / pulls_ - goal / rests_;
    const Array forces = is_row_ * pulls_ + springs * misses;
    const Vector net = forces.head(m_ + n_) - forces.tail(m_ + n_);
    const Vector both = springs.head(m_ + n_) + springs.tail(m_ + n_);
    const std::optional<Vector> direction = model_->Newton(
        program_.gradient + model_->HessianTimes(step_) +
            model_->ConstraintsTransposeTimes(net.head(m_)) + net.tail(n_),
        both.head(m_), both.tail(n_));
    if (!direction || !direction->allFinite()) {
      return false;
    }
    const Array pull_change = springs * (Changes(*direction) + misses);
    const Array slack_change =
        is_row_ * (goal / pulls_ - slacks_ - slacks_ / pulls_ * pull_change);
    const Array excess_change = is_row_ * (goal / rests_ - excesses_ +
                                           excesses_ / rests_ * pull_change);
    const double length =
        1.0 / std::max(1.0, (-pull_change / pulls_)
                                    .max(pull_change / rests_)
                                    .max(-slack_change / slacks_)
                                    .max(-excess_change / excesses_)
                                    .maxCoeff() /
                                kBoundaryShare);
    step_ += length * *direction;
    pulls_ += length * pull_change;
    rests_ -= length * pull_change;
    slacks_ += length * slack_change;
    excesses_ += length * excess_change;
    centering_ =
        std::clamp((1.0 - length) * (1.0 - length), kLeastCentering, 0.5);
    return true;
  }

  QuadraticModel* model_;
  const ElasticProgram& program_;
  Index m_;
  Index n_;
  Array offsets_;
  Array prices_;
  Array is_row_;
  Vector step_;
  double width_;
  double unit_;
  Array slacks_;
  Array pulls_;
  Array rests_;  // To the prices. A difference would lose them to rounding.
  Array excesses_;
  double centering_ = 0.5;
};

}  // namespace

ElasticStep SolveElastic(QuadraticModel* model, const ElasticProgram& program) {
  if (program.room.up == program.room.down) {
    return {program.room.up, Vector::Zero(program.offsets.size())};
  }
  return InteriorPoint(model, program).Solve();
}

}  // namespace ozd::internal
