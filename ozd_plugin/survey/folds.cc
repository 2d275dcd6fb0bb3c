#include "ozd_plugin/survey/folds.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "ozd_plugin/core/statistics.h"
#include "ozd_plugin/survey/sharp_losses.h"

namespace ozd::internal {
namespace {

// In units. A longer line meets more of the bend inside a norm, and a shorter
// one more rounding.
constexpr double kLineReach = 1e-2;
// The same in measured units before they are widened, and the least after.
constexpr double kMeasuredLineReach = 0.1;
constexpr double kLeastLineReach = 1e-5;

// The first look comes after so many misses, or one if no residual has been
// negative. Fewer spends evaluations on more smooth problems.
constexpr int kMissesPerLook = 3;
constexpr int kMaxLooks = 8;

// In logarithms of a ratio of errors: the most that one line shows, and what it
// takes. Less mistakes more smooth residuals for folds.
constexpr double kMaxLineEvidence = 3.0;
constexpr double kFoldEvidence = 4.0;

// One power of a smooth residual fits this much better than another by chance.
// Beside signed residuals, where folds are rarer, a line that shows less counts
// against a fold, so that luck does not add up.
constexpr double kChanceRatio = 2.0;

// The weight of the other residuals' evidence. Roots seldom come alone, and one
// far from its kink gives little of its own.
constexpr double kSharedWeight = 2.0;

// What is left of the evidence from lines of guessed lengths, once the units
// are measured.
constexpr double kGuessedWeight = 0.25;

// Errors are lost below these shares of the values and of their change.
constexpr double kValueRounding = 1e-14;
constexpr double kChangeRounding = 1e-9;

// A parabola that misses by this share of the change has met a corner.
constexpr double kCornerShare = 0.05;

// A length's line passes its kink at more than this squared sine.
constexpr double kLeastPassing = 0.05;

// As shares of its parameter: the least for any unit, and for most.
constexpr double kLeastUnit = 1e-4;
constexpr double kUsualLeastUnit = 0.1;
// A parameter that is this many times the longest that its unit has been is
// mostly an offset.
constexpr double kMaxWidening = 20.0;
// Rounding calls for the least unit only up to this radius.
constexpr double kLastFineRadius = 2e-4;

// A column may be weak only because its norms have not shown all components.
constexpr double kMaxUnitGrowth = 30.0;

// At -1, -1/2, 0, 1/2 and 1.
using LineValues = Eigen::Array<double, 5, 1>;

// Through a power of the values at -1, 0 and 1.
class Parabola {
 public:
  Parabola(const LineValues& values, double power) {
    const LineValues powers = values.pow(power);
    height_ = powers[2];
    slope_ = 0.5 * (powers[4] - powers[0]);
    bend_ = 0.5 * (powers[4] + powers[0]) - powers[2];
    const Eigen::Array2d inner =
        height_ + 0.25 * bend_ + slope_ * Eigen::Array2d(-0.5, 0.5);
    miss_ = ((inner - Eigen::Array2d(powers[1], powers[3])).abs().sum() +
             power * kValueRounding) /
                (1.0 - powers.minCoeff()) +
            kChangeRounding;
  }

  // Of the other two values, as a share of their change.
  double miss() const { return miss_; }

  bool StaysAboveZero() const {
    return slope_ * slope_ < (1.0 - kLeastPassing) * 4.0 * height_ * bend_;
  }

 private:
  double height_;
  double slope_;
  double bend_;
  double miss_;
};

void AddEvidence(double other_miss, double miss, double* evidence) {
  *evidence = std::clamp(*evidence, -kMaxLineEvidence, 2.0 * kMaxLineEvidence) +
              std::clamp(std::log(other_miss / miss), -kMaxLineEvidence,
                         kMaxLineEvidence);
}

}  // namespace

Folds::Folds(Evaluator* evaluator, Random random)
    : evaluator_(evaluator),
      random_(random),
      is_unsigned_(
          Eigen::ArrayX<bool>::Ones(evaluator->objective().num_values())) {}

void Folds::Note(const ConstVectorRef& values) {
  is_unsigned_ = is_unsigned_ && !(values.array() < 0.0);
}

void Folds::Exclude(const Vector& marks) {
  const Eigen::ArrayX<bool> rest = is_unsigned_ && marks.array() == 0.0;
  *this = Folds(evaluator_, random_);
  is_unsigned_ = rest;
}

bool Folds::CountMiss() {
  return ++num_misses_ >= (!has_looked() && is_unsigned_.all()
                               ? 1
                               : kMissesPerLook * (num_looks_ + 1));
}

void Folds::Look(const Sample& at, const Survey& survey) {
  const Roughness& roughness = survey.roughness();
  if (roughness.random || num_looks_ >= kMaxLooks) {
    return;
  }
  const Domain& domain = evaluator_->domain();
  if (num_looks_++ == 0) {
    roots_ = kinks_ = lengths_ = Eigen::ArrayXd::Zero(at.values.size());
  }
  if (units_are_ == Units::GUESSED) {
    units_ = (survey.FineReachAt(at.x) / std::sqrt(kEpsilon))
                 .cwiseMin(survey.scales().At(at.x).cwiseMax(1.0));
  }
  const bool is_afresh = units_are_ == Units::MEASURED;
  if (is_afresh) {
    units_are_ = Units::USED;
    for (Eigen::ArrayXd* const evidence : {&roots_, &kinks_, &lengths_}) {
      *evidence *= kGuessedWeight;
    }
  }
  num_misses_ = 0;
  has_sharp_loss_ = !FindSharpLosses(evaluator_->objective(), at).empty();
  Note(at.values);
  const ScopedPhase phase(evaluator_, "survey");
  const Vector reach = Reach(
      at.x, units_are_ == Units::GUESSED
                ? kLineReach
                : std::max(kMeasuredLineReach / widening_, kLeastLineReach));
  const Room room = domain.RoomAt(at.x);
  const auto draw = [&] {
    return Vector(reach.array() *
                  (random_.UniformVector(reach.size()).array() - 0.5));
  };
  const Vector inward =
      (room.down + reach).cwiseMax(0.0) + (room.up - reach).cwiseMin(0.0);
  // A second line has to confirm the first fold.
  for (int k = 0; k < 2 && is_unsigned_.any(); ++k) {
    // A line through a length's kink would make it seem a magnitude.
    const Vector middle = inward + draw();
    const Matrix steps =
        (draw() * Eigen::RowVectorXd::LinSpaced(5, -1.0, 1.0)).colwise() +
        middle;
    Batch line;
    evaluator_->Probe(at.x, steps, &line);
    const double evidence = Score(line.values, roughness.IsSmooth());
    const bool was_known = has_fold_ && !is_afresh;
    // Among many that look smooth, one may look otherwise by chance.
    const double needed = std::min(kFoldEvidence - std::min(shared_, 0.0),
                                   2.0 * kMaxLineEvidence);
    has_fold_ = has_fold_ || has_maxima_ || evidence >= needed;
    if (was_known || evidence < 0.5 * kFoldEvidence) {
      break;
    }
  }
}

double Folds::Score(const Matrix& line, bool is_smooth) {
  for (const auto values : line.colwise()) {
    Note(values);
  }
  const double chance = AreAllUnsigned() ? 1.0 : kChanceRatio;
  for (Index i = 0; i < line.rows(); ++i) {
    const LineValues values = line.row(i) / line.row(i).maxCoeff();
    // Two equal values are on a step or a plateau.
    if (!is_unsigned_[i] || !values.allFinite() ||
        (values.head<4>() == values.tail<4>()).any()) {
      continue;
    }
    const Parabola plain(values, 1.0);
    const Parabola norm(values, 2.0);
    const Parabola root(values, 4.0);
    if (std::min({plain.miss(), norm.miss(), root.miss()}) > kCornerShare) {
      has_maxima_ = has_maxima_ || is_smooth;
      continue;
    }
    AddEvidence(std::max(plain.miss(), norm.miss()), chance * root.miss(),
                &roots_[i]);
    AddEvidence(plain.miss(), chance * norm.miss(), &kinks_[i]);
    const bool is_root = roots_[i] > 0.0;
    const Parabola& square = is_root ? root : norm;
    AddEvidence(square.StaysAboveZero() ? (is_root ? norm : plain).miss()
                                        : square.miss(),
                square.miss(), &lengths_[i]);
  }
  const auto count = std::max<Index>(is_unsigned_.count(), 1);
  shared_ = std::clamp(kSharedWeight * is_unsigned_.select(roots_, 0.0).sum() /
                           static_cast<double>(count),
                       -kFoldEvidence, kFoldEvidence);
  const auto is_length = is_unsigned_ && lengths_ >= kFoldEvidence;
  const auto is_other =
      is_unsigned_ && !is_length && roots_.max(kinks_) >= kFoldEvidence;
  lengths_are_ = !is_length.any()                       ? Lengths::NONE
                 : is_length.count() > is_other.count() ? Lengths::MOST
                                                        : Lengths::SOME;
  return has_maxima_
             ? kFoldEvidence
             : is_unsigned_
                   .select((roots_ + std::max(shared_, 0.0)).max(kinks_), 0.0)
                   .maxCoeff();
}

Folds::Form Folds::FormOf(Index value) const {
  return !is_unsigned_[value]            ? Form::SIGNED
         : roots_[value] + shared_ > 0.0 ? Form::ROOT
                                         : Form::NORM;
}

bool Folds::IsLength(Index value) const {
  return is_unsigned_[value] && lengths_[value] >= kFoldEvidence;
}

Vector Folds::Reach(const Vector& x, double radius) const {
  const Domain& domain = evaluator_->domain();
  const Room room = domain.RoomAt(x);
  return (radius * units_)
      .cwiseMax(std::min(radius, kLastFineRadius) * kLeastUnit *
                PerCoordinate(domain, x).cwiseAbs())
      .cwiseMin(0.5 * (room.up - room.down));
}

// All are widened alike, until most are clear of rounding.
void Folds::SetUnits(const Vector& x, const Vector& units) {
  if (!(units.array() > 0.0).all()) {
    return;
  }
  longest_ = units_are_ == Units::GUESSED ? units : longest_.cwiseMax(units);
  const Eigen::ArrayXd lacks = units.array().isFinite().select(
      (kUsualLeastUnit * PerCoordinate(evaluator_->domain(), x).array().abs())
              .min(kMaxWidening * longest_.array()) /
          units.array(),
      0.0);
  widening_ = std::max(Quantile({lacks.begin(), lacks.end()}, 0.75), 1.0);
  units_are_ = std::max(units_are_, Units::MEASURED);
  const Eigen::ArrayXd wanted = widening_ * units;
  are_units_short_ =
      (wanted.isFinite() && wanted > kMaxUnitGrowth * units_.array()).any();
  units_ = (wanted.isFinite() && wanted > 0.0)
               .select(wanted.min(kMaxUnitGrowth * units_.array()), units_);
}

}  // namespace ozd::internal
