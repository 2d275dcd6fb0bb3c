#include "ozd_plugin/steps/elastic_step.h"

#include <algorithm>
#include <optional>
#include <utility>

#include "ozd_plugin/steps/decompositions.h"
#include "ozd_plugin/steps/interior_point.h"

namespace ozd::internal {
namespace {

using Array = Eigen::ArrayXd;

// Springs are more exact, and take few factorisations while few constraints
// change. Larger programs are solved from inside.
constexpr int kMaxSpringDimension = 100;

// The springs start at this multiple of the model's curvature and stiffen by
// this factor in each round, up to the last. Soft ones find the binding
// constraints in few steps, and stiff ones their multipliers in few rounds.
constexpr double kFirstStiffness = 10.0;
constexpr double kStiffening = 100.0;
constexpr double kLastStiffness = 1e9;
constexpr int kMaxRounds = 8;
constexpr int kMaxNewtonSteps = 25;

// A step is finished when it misses no constraint by this share of its length.
constexpr double kAccuracy = 1e-9;

// As a share of the stiffness, what keeps a factorisation clear of rounding.
constexpr double kLeastSpring = 1e-14;

constexpr int kNumBisections = 60;

// The method of multipliers, with Newton's method and an exact line search on
// each piecewise quadratic. It needs only normal equations, so one code serves
// dense and sparse problems. The rows are the constraints and then the
// coordinates.
class Springs {
 public:
  Springs(QuadraticModel* model, const ElasticProgram& program,
          const Vector& guess)
      : model_(model),
        program_(program),
        m_(guess.size()),
        n_(program.gradient.size()),
        lower_(m_ + n_),
        upper_(m_ + n_),
        prices_(m_ + n_),
        anchors_(m_ + n_),
        step_(Vector::Zero(n_)) {
    for (Index k = 0; k < m_; ++k) {
      lower_[k] = model->relations()[k] == Relation::ZERO ? -program.offsets[k]
                                                          : -kInfinity;
    }
    lower_.tail(n_) = program.room.down;
    upper_ << -program.offsets, program.room.up;
    prices_ << Array::Constant(m_, program.price),
        Array::Constant(n_, kInfinity);
    anchors_ << guess.cwiseMax(-program.price).cwiseMin(program.price),
        Array::Zero(n_);
  }

  ElasticStep Solve() {
    const double width = (program_.room.up - program_.room.down).maxCoeff();
    const double unit =
        std::max(model_->curvature(),
                 program_.gradient.lpNorm<Eigen::Infinity>() / width);
    stiffness_ = kFirstStiffness * unit;
    for (int round = 0; round < kMaxRounds && width > 0.0; ++round) {
      Relax();
      const Array pulls = Pulls(Rows(step_));
      const double miss = (pulls - anchors_).abs().maxCoeff() / stiffness_;
      anchors_ = pulls;
      if (!(miss > kAccuracy * step_.lpNorm<Eigen::Infinity>())) {
        break;
      }
      stiffness_ = std::min(kStiffening * stiffness_, kLastStiffness * unit);
    }
    // A coordinate that presses on its room ends exactly there.
    const auto pulls = anchors_.tail(n_);
    step_ = (pulls > 0.0)
                .select(program_.room.up,
                        (pulls < 0.0).select(program_.room.down, step_));
    return {step_.cwiseMax(program_.room.down).cwiseMin(program_.room.up),
            anchors_.head(m_)};
  }

 private:
  Array Rows(const Vector& step) const {
    Array rows(m_ + n_);
    rows << model_->ConstraintsTimes(step), step;
    return rows;
  }

  Array Pulls(const Array& rows) const {
    return ((anchors_ + stiffness_ * (rows - upper_)).max(0.0) +
            (anchors_ + stiffness_ * (rows - lower_)).min(0.0))
        .max(-prices_)
        .min(prices_);
  }

  Vector TautSprings(const Array& pulls) const {
    return stiffness_ *
           ((pulls != 0.0 || lower_ == upper_) && pulls.abs() < prices_)
               .cast<double>();
  }

  // Minimizes over the step, with the multipliers as they are.
  void Relax() {
    Vector last_springs;
    Array last_signs;
    for (int i = 0; i < kMaxNewtonSteps; ++i) {
      const Array rows = Rows(step_);
      const Array pulls = Pulls(rows);
      const Vector springs = TautSprings(pulls);
      const Array signs =
          (springs.array() > 0.0 && lower_ == upper_).select(0.0, pulls.sign());
      if (i > 0 && springs == last_springs && (signs == last_signs).all()) {
        return;
      }
      last_springs = springs;
      last_signs = signs;
      const Vector slope = program_.gradient + model_->HessianTimes(step_);
      const std::optional<Vector> direction = model_->Newton(
          slope + model_->ConstraintsTransposeTimes(pulls.head(m_)) +
              pulls.tail(n_).matrix(),
          springs.head(m_),
          springs.tail(n_).array() + kLeastSpring * stiffness_);
      if (!direction || !direction->allFinite()) {
        return;
      }
      step_ += BestLength(rows, slope, *direction) * *direction;
    }
  }

  // Where the derivative along the direction, which only rises, crosses 0.
  double BestLength(const Array& rows, const Vector& slope,
                    const Vector& direction) const {
    const Array changes = Rows(direction);
    const double first = slope.dot(direction);
    const double bend = direction.dot(model_->HessianTimes(direction));
    const auto derivative = [&](double length) {
      return first + length * bend +
             (changes * Pulls(rows + length * changes)).sum();
    };
    if (derivative(1.0) <= kAccuracy * std::abs(derivative(0.0))) {
      return 1.0;
    }
    double low = 0.0;
    double high = 1.0;
    for (int i = 0; i < kNumBisections && high - low > kAccuracy * high; ++i) {
      (derivative(0.5 * (low + high)) < 0.0 ? low : high) = 0.5 * (low + high);
    }
    return high;
  }

  QuadraticModel* model_;
  const ElasticProgram& program_;
  Index m_;
  Index n_;
  Array lower_;
  Array upper_;
  Array prices_;
  Array anchors_;  // The multipliers.
  Vector step_;
  double stiffness_ = 0.0;
};

}  // namespace

std::optional<Vector> DenseNewton(Matrix hessian, const Matrix& normals,
                                  const Vector& gradient,
                                  const Vector& constraint_springs,
                                  const Vector& coordinate_springs) {
  std::vector<Index> taut;
  for (Index k = 0; k < constraint_springs.size(); ++k) {
    if (constraint_springs[k] > 0.0) {
      taut.push_back(k);
    }
  }
  const Matrix columns = normals(Eigen::indexing::all, taut) *
                         constraint_springs(taut).cwiseSqrt().asDiagonal();
  hessian += columns * columns.transpose();
  hessian.diagonal() += coordinate_springs;
  const Cholesky cholesky(std::move(hessian));
  if (!cholesky.ok()) {
    return std::nullopt;
  }
  return -cholesky.Solve(gradient);
}

double ElasticProgram::At(const QuadraticModel& model,
                          const Vector& step) const {
  return step.dot(gradient + 0.5 * model.HessianTimes(step)) +
         price * Violations(model.relations(),
                            offsets + model.ConstraintsTimes(step))
                     .sum();
}

ElasticStep SolveElastic(QuadraticModel* model, const ElasticProgram& program,
                         const Vector& guess) {
  return program.gradient.size() > kMaxSpringDimension &&
                 program.room.up != program.room.down
             ? SolveFromInside(model, program)
             : Springs(model, program, guess).Solve();
}

ElasticStep SolveOnGrid(QuadraticModel* model, ElasticProgram program,
                        const Vector& guess, const Vector& quanta) {
  constexpr double kSlack = 1e-6;  // Of a quantum, for rounding error.
  Room& room = program.room;
  for (Index j = 0; j < quanta.size(); ++j) {
    if (quanta[j] > 0.0) {
      room.down[j] = quanta[j] * std::ceil(room.down[j] / quanta[j] - kSlack);
      room.up[j] = quanta[j] * std::floor(room.up[j] / quanta[j] + kSlack);
    }
  }
  ElasticStep best = SolveElastic(model, program, guess);
  while (true) {
    // The coarsest first, as the finer ones can make up for it.
    Index j = 0;
    if ((room.down.array() < room.up.array())
            .select(quanta, 0.0)
            .maxCoeff(&j) == 0.0) {
      return best;
    }
    const double count = best.step[j] / quanta[j];
    const auto with = [&](double whole) {
      room.down[j] = room.up[j] = whole * quanta[j];
      return SolveElastic(model, program, best.multipliers);
    };
    if (std::abs(count - std::round(count)) <= kSlack) {
      room.down[j] = room.up[j] = best.step[j] = std::round(count) * quanta[j];
      continue;
    }
    ElasticStep below = with(std::floor(count));
    ElasticStep above = with(std::ceil(count));
    best = std::move(program.At(*model, below.step) <
                             program.At(*model, above.step)
                         ? below
                         : above);
    room.down[j] = room.up[j] = best.step[j];
  }
}

}  // namespace ozd::internal
