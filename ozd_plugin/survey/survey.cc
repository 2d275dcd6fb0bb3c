#include "ozd_plugin/survey/survey.h"

#include <algorithm>
#include <utility>

namespace ozd::internal {
namespace {

// A ladder starts this many times as far out as the finest probes reach.
constexpr double kFirstRung = 1e3;

// With no finer resolution than this, a point is on a plateau.
constexpr double kFlatResolution = 0.05;

// The parameter that moves by this factor has moved far.
constexpr double kFarMove = 30.0;

// In sizes of at least 1: how far from its start a parameter that changes
// nothing is followed. Further finds coarser steps, in code that may not
// survive it.
constexpr double kIdleReach = 999.0;

// The draws that measure the noise at the start, unless it is faint.
constexpr int kNumFirstDraws = 2;

// Errors below this share of the first values are an exact fit's rounding.
constexpr double kExactFitShare = 1e-24;

// A response is in doubt if rows that nothing moves hold this share of the
// coordinate's rows, or of their cost: a prior may be all that answered.
constexpr double kDoubtfulRows = 0.5;
constexpr double kDoubtfulCost = 0.99;

// Of the mean square of the residuals that a coordinate leaves level: below
// this, those that it moves may be only a prior. More spends probes on more
// smooth problems.
constexpr double kPriorShare = 0.01;

Survey::Trait TraitOf(const AxisFinding& finding) {
  return !finding.responds    ? Survey::Trait::IDLE
         : finding.is_walled  ? Survey::Trait::WALLED
         : finding.is_stepped ? Survey::Trait::STEPPED
                              : Survey::Trait::SMOOTH;
}

Vector MovingOnlyAPrior(const BlockJacobian& jacobian, const Vector& values) {
  // For the level entries and the others.
  Eigen::Array2Xd counts =
      Eigen::Array2Xd::Zero(2, jacobian.domain().dimension());
  Eigen::Array2Xd squares = counts;
  jacobian.ForEachColumn([&](int j, int first, int size, const double* column) {
    for (int i = 0; i < size; ++i) {
      const int moves = column[i] != 0.0 ? 1 : 0;
      counts(moves, j) += 1.0;
      squares(moves, j) += values[first + i] * values[first + i];
    }
  });
  const Eigen::Array2Xd means = squares / counts;
  return (counts.row(0) > counts.row(1) &&
          means.row(1) < kPriorShare * means.row(0))
      .cast<double>();
}

}  // namespace

Survey::Survey(Evaluator* evaluator, const Sparsity* sparsity,
               const Vector& start, const Vector& given_scales)
    : evaluator_(evaluator),
      sparsity_(sparsity),
      probe_(evaluator, sparsity),
      first_reach_(FirstReach(evaluator->domain(), start, given_scales)),
      scales_(evaluator->domain(), start, given_scales),
      traits_(first_reach_.size(), Trait::SMOOTH),
      resolutions_(Vector::Zero(first_reach_.size())),
      quanta_(resolutions_),
      doubts_(Vector::Ones(first_reach_.size())),
      lone_priors_(resolutions_),
      surveyed_at_(PerCoordinate(evaluator->domain(), start)),
      surveyed_scales_(scales_.At(start)),
      start_(surveyed_at_),
      start_sizes_(surveyed_scales_.cwiseMax(start_.cwiseAbs()).cwiseMax(1.0)) {
}

void Survey::Begin(const Sample& start, Coverage coverage, Random* random) {
  measured_size_ = start.values.norm();
  Vector reach = first_reach_;
  std::optional<Roughness> glance;
  if (evaluator_->objective().kind() != Objective::Kind::SCALAR) {
    glance = GlanceAtRoughness(evaluator_, start, &reach, random);
  }
  if (glance && !glance->random) {
    roughness_ = std::move(*glance);
    fine_.emplace(&evaluator_->domain(), start.x, reach, roughness_.errors);
    return;
  }
  has_scales_ = true;
  roughness_ =
      glance ? *glance
             : MeasureRoughness(evaluator_, start, scales_.At(start.x), random);
  is_rounded_ =
      !roughness_.IsSmooth() && !IsFlat() &&
      roughness_.errors.norm() > kClearSignal * kEpsilon * start.values.norm();
  // A penalty at the start is no measure of the noise further on.
  least_noise_ = std::clamp(kExactFitShare * start.values.norm(),
                            std::numeric_limits<double>::min(), kEpsilon);
  Sample center = start;
  if (roughness_.random &&
      evaluator_->objective().kind() == Objective::Kind::SCALAR) {
    Draws draws(start.x);
    draws.Add(start);
    cost_noise_ = roughness_.errors[0];
    if (cost_noise_ > kFaintNoise * std::abs(start.cost)) {
      draws.Add(evaluator_, kNumFirstDraws);
      center = MeasureNoise(draws);
    }
    first_cost_noise_ = cost_noise_;
  }
  const Vector before = scales_.At(start.x);
  // A cost that starts at 0 gives no measure of a large change.
  const Vector marks =
      coverage == Coverage::ALL && !roughness_.random
          ? Vector::Ones(reach.size())
          : Vector((center.cost == 0.0 ? 0.0 : 1.0) * scales_.Suspects());
  const std::vector<AxisFinding> findings = Climb(
      center, marks,
      (coverage == Coverage::ALL && !roughness_.random) || roughness_.IsSmooth()
          ? Ladder::Depth::SHALLOW
          : Ladder::Depth::GLANCE,
      std::abs(center.cost));
  const Vector values = PerCoordinate(evaluator_->domain(), start.x);
  for (Index j = 0; j < marks.size(); ++j) {
    if (coverage == Coverage::ALL && !roughness_.random) {
      resolutions_[j] = findings[j].resolution;
      scales_.Replace(j, values[j], findings[j].scale, LeastScale(j));
    } else {
      // Each coordinate may have only its share of the cost to gain.
      scales_.Temper(j, findings[j].scale / static_cast<double>(marks.size()),
                     findings[j].scale);
    }
  }
  surveyed_scales_ = scales_.At(start.x);
  if ((surveyed_scales_.array() / before.array()).log().abs().maxCoeff() >
      std::log(kResolutionsPerRadius)) {
    MeasureRoughnessAt(start, random);
  }
  fine_.emplace(&evaluator_->domain(), start.x, first_reach_,
                roughness_.errors);
}

double Survey::LeastScale(Index j) const {
  return (roughness_.random ? 0.5 : kResolutionsPerRadius) * resolutions_[j];
}

bool Survey::IsFlat() const {
  return !roughness_.random && roughness_.resolution >= kFlatResolution;
}

bool Survey::HasMovedFar(const Vector& x) const {
  const Eigen::ArrayXd now = PerCoordinate(evaluator_->domain(), x).cwiseAbs();
  return (now > kFarMove *
                    surveyed_at_.array().abs().max(surveyed_scales_.array()) ||
          kFarMove * now < surveyed_at_.array().abs())
      .any();
}

Vector Survey::StepsInside(const Vector& x) const {
  return (steps_inside_.array() != 0.0)
      .select(
          surveyed_at_ + steps_inside_ - PerCoordinate(evaluator_->domain(), x),
          0.0);
}

void Survey::MeasureRoughnessAt(const Sample& at, Random* random) {
  if (roughness_.random) {
    return;
  }
  // Stepped coordinates are left out if there are smooth ones.
  Vector mask = Having(Trait::SMOOTH);
  mask = mask.any() ? mask : Vector::Ones(mask.size());
  const Vector scales = scales_.At(at.x);
  Sample inside = at;
  if (wall_.inward.any()) {
    inside = evaluator_->Probe(
        at.x, Vector(0.01 * wall_.inward.cwiseProduct(scales)));
  }
  if (inside.cost < at.cost + 0.5 * wall_.height) {
    measured_size_ = inside.values.norm();
    roughness_ = MeasureRoughness(
        evaluator_, inside, scales.cwiseProduct(mask), random,
        std::max(kFaintNoise * kFaintNoise * inside.values.norm(),
                 least_noise_));
  } else if (inside.ok() && ShowsNoise(evaluator_, at)) {
    roughness_.random = true;  // A lucky draw seems to have walls all round.
  }
}

Sample Survey::MeasureNoise(const Draws& draws) {
  evaluator_->set_remembers(false);
  roughness_.random = true;
  roughness_.resolution = 1.0;
  const Reading reading = draws.Read(*evaluator_);
  if (reading.mean.ok()) {
    cost_noise_ = draws.Typical().deviation;
    // A ladder would take a tail of the noise for a change.
    roughness_.errors = reading.Deviations().cwiseMax(draws.Deviations());
    // A scalar has all its draws to show one, and residuals the first few.
    if (evaluator_->objective().kind() == Objective::Kind::SCALAR) {
      roughness_.errors[0] =
          std::max(roughness_.errors[0], draws.All().deviation);
    }
  }
  return reading.mean;
}

std::vector<AxisFinding> Survey::Climb(const Sample& at, const Vector& marks,
                                       Ladder::Depth depth, double level) {
  const Domain& domain = evaluator_->domain();
  const bool is_scalar =
      evaluator_->objective().kind() == Objective::Kind::SCALAR;
  Ladder ladder{depth,
                PerCoordinate(domain, at.x),
                {},
                scales_.At(at.x),
                kEpsilon * at.values.cwiseAbs(),
                roughness_.random};
  if (roughness_.random) {
    ladder.errors = ladder.errors.cwiseMax(
        roughness_.errors / std::pow(evaluator_->num_repeats(), 0.25));
  } else if (roughness_.IsSmooth() && fine_) {
    ladder.errors = ladder.errors.cwiseMax(fine_->value_errors());
  }
  ladder.errors *= kClearErrors;
  ladder.level = std::max({level, is_scalar ? ladder.errors[0] : 0.0,
                           std::numeric_limits<double>::min()});
  ladder.is_scalar = is_scalar;
  const Vector moves = (ladder.values - start_).cwiseAbs();
  ladder.idle_reaches =
      kIdleReach * start_sizes_.cwiseMax(moves / kFarMove) - moves;
  // Noise may hide the slope of a parameter that has decades to grow.
  if (roughness_.random) {
    ladder.idle_reaches.setConstant(kInfinity);
  }
  ladder.may_be_flat = marks.all() || IsFlat();

  // No lower than where it was last silent, and well within the scale.
  const Vector finest = kFirstRung * FirstReach(domain, at.x, {});
  const double silent = roughness_.random ? 0.03
                        : roughness_.resolution < kFlatResolution
                            ? roughness_.resolution
                            : 0.0;
  ladder.first =
      finest.cwiseMin(0.01 * ladder.scales)
          .cwiseMax(silent * ladder.scales.cwiseMin(depth == Ladder::Depth::DEEP
                                                        ? kInfinity
                                                        : 1.0))
          .cwiseMax(0.1 * resolutions_)
          .cwiseMax(kFirstRung * kEpsilon * ladder.values.cwiseAbs())
          .cwiseProduct(marks);
  if (depth == Ladder::Depth::GLANCE) {
    ladder.first =
        0.1 * ladder.scales.cwiseMin((0.1 * ladder.scales).cwiseMax(1.0))
                  .cwiseProduct(marks);
  }
  return ClimbAxes(&probe_, at, domain.RoomAt(at.x), ladder);
}

bool Survey::Renew(const Sample& at, const Vector& marks, double level,
                   Random* random) {
  const ScopedPhase phase(evaluator_, "survey");
  const Vector before = scales_.SteadyAt(at.x);
  std::vector<AxisFinding> findings =
      Climb(at, marks, Ladder::Depth::DEEP, level);
  if (const Vector changed = TakeLogarithms(findings); changed.any()) {
    const std::vector<AxisFinding> again =
        Climb(at, changed, Ladder::Depth::DEEP, level);
    for (Index j = 0; j < changed.size(); ++j) {
      findings[j] = changed[j] > 0.0 ? again[j] : findings[j];
    }
  }
  const Vector values = PerCoordinate(evaluator_->domain(), at.x);
  bool has_new_trait = false;
  wall_ = {Vector::Zero(marks.size())};
  std::vector<double> jumps;
  // The least and the most, of new scales to old.
  Eigen::Array2d ratios(kInfinity, 0.0);
  for (Index j = 0; j < marks.size(); ++j) {
    if (marks[j] == 0.0) {
      continue;
    }
    const AxisFinding& finding = findings[j];
    const bool looks_up = look_up_reach_.size() > 0 && look_up_reach_[j] > 0.0;
    const Trait trait =
        looks_up ? TraitOfLookUp(finding.is_walled) : TraitOf(finding);
    has_new_trait =
        has_new_trait || (trait != traits_[j] && trait != Trait::IDLE &&
                          (traits_[j] == Trait::IDLE || roughness_.IsSmooth() ||
                           (roughness_.random && traits_[j] == Trait::WALLED)));
    traits_[j] = trait;
    quanta_[j] = finding.quantum;
    resolutions_[j] = trait == Trait::SMOOTH && roughness_.IsSmooth()
                          ? 0.0
                          : finding.resolution;
    scales_.Replace(
        j, values[j], finding.scale,
        std::max(LeastScale(j), looks_up ? look_up_reach_[j] : 0.0));
    if (finding.scale < kInfinity) {
      const double ratio = std::max(finding.scale, LeastScale(j)) / before[j];
      ratios << std::min(ratios[0], ratio), std::max(ratios[1], ratio);
    }
    if (finding.is_stepped) {
      jumps.push_back(finding.jump);
    }
    if (trait == Trait::WALLED) {
      wall_.inward[j] = -finding.wall_side;
    }
    wall_.height = std::min(wall_.height, finding.wall_height);
  }
  level_ = level;
  surveyed_at_ = values;
  surveyed_scales_ = scales_.At(at.x);
  // One last digit is the same jump for all.
  if (jumps.size() > 2 && Quantile(jumps, 0.5) < 1.01 * Quantile(jumps, 0.0) &&
      jumps[0] < 0.01 * std::abs(at.cost)) {
    quanta_.setZero();
  }
  jump_ = jumps.empty() ? 0.0 : Quantile(jumps, 0.5);
  is_rounded_ =
      is_rounded_ || jump_ > kClearSignal * kEpsilon * std::abs(at.cost);
  has_scales_ = true;
  if (marks.all() && !roughness_.random) {
    MeasureRoughnessAt(at, random);
    fine_.emplace(&evaluator_->domain(), at.x,
                  FirstReach(evaluator_->domain(), at.x, {}),
                  roughness_.errors);
  }
  best_steps_.resize(marks.size());
  steps_inside_.resize(marks.size());
  for (Index j = 0; j < marks.size(); ++j) {
    best_steps_[j] = findings[j].best_step;
    steps_inside_[j] =
        findings[j].is_flat_one_way ? findings[j].first_heard : 0.0;
    if (fine_ && findings[j].scale < kInfinity && !findings[j].is_stepped) {
      fine_->Allow(j, findings[j].scale);
    }
  }
  if (!roughness_.random) {
    TryBestSteps(at, findings);
  }
  has_found_way_off_plateau_ = std::any_of(
      findings.begin(), findings.end(), [](const AxisFinding& finding) {
        return finding.is_flat_one_way && finding.best_change < 0.0;
      });
  return has_new_trait || ratios[1] > kScaleLeeway * std::min(ratios[0], 1.0);
}

// A cost that fails from zero on treats the parameter as a size, which may have
// to shrink or grow by decades. Returns a 1 for each that now moves by factors.
Vector Survey::TakeLogarithms(const std::vector<AxisFinding>& findings) {
  Vector changed = Vector::Zero(resolutions_.size());
  for (Index j = 0; j < changed.size(); ++j) {
    if (findings[j].is_positive &&
        evaluator_->mutable_domain()->MakeLogarithmic(j)) {
      changed[j] = 1.0;
      scales_.Restart(j);
      resolutions_[j] = 0.0;
    }
  }
  return changed;
}

// Together they often gain the sum. And a probe of a few terms never becomes
// the best point by itself.
void Survey::TryBestSteps(const Sample& at,
                          const std::vector<AxisFinding>& findings) {
  Vector steps = best_steps_;
  Index lowest = 0;
  for (Index j = 0; j < steps.size(); ++j) {
    lowest =
        findings[j].best_change < findings[lowest].best_change ? j : lowest;
  }
  const double single = at.cost + findings[lowest].best_change;
  if (!steps.any() || evaluator_->Probe(at.x, steps).cost <= single ||
      evaluator_->objective().sparsity() == nullptr) {
    return;
  }
  // The best of each block of one color cannot spoil each other.
  const std::vector<Domain::Block>& blocks = evaluator_->domain().blocks();
  const auto holds_lowest = [&](int b) {
    return lowest >= blocks[b].first_coordinate &&
           lowest < blocks[b].first_coordinate + blocks[b].num_coordinates;
  };
  const auto color = std::find_if(
      sparsity_->colors().begin(), sparsity_->colors().end(),
      [&](const Sparsity::Color& c) {
        return std::any_of(c.blocks.begin(), c.blocks.end(), holds_lowest);
      });
  steps.setZero();
  for (const int b : color->blocks) {
    const auto first = findings.begin() + blocks[b].first_coordinate;
    const auto best =
        std::min_element(first, first + blocks[b].num_coordinates,
                         [](const AxisFinding& one, const AxisFinding& other) {
                           return one.best_change < other.best_change;
                         });
    steps[best - findings.begin()] = best->best_step;
  }
  evaluator_->Probe(at.x, steps);
}

Vector Survey::ReadFine(const BlockJacobian& jacobian, const Sample& at,
                        const Vector& reach, Differences differences) {
  Vector again = fine_->Read(jacobian, at, reach, differences);
  if (!again.any() && !std::exchange(has_scales_, true)) {
    const Vector least = fine_->Next(Differences::CENTRAL);
    // A parameter may start where its own residuals vanish, and still have as
    // far to go as the others need.
    const Vector slopes = jacobian.SquaredColumnNorms().cwiseSqrt();
    const double typical = at.values.norm() / std::sqrt(at.values.size());
    for (Index j = 0; j < again.size(); ++j) {
      const double span = std::max(fine_->spans()[j], least[j]);
      scales_.Temper(j, span, std::max(span, typical / slopes[j]));
    }
  }
  return again;
}

// A tall step passes for a wall, unless some evaluation has failed.
Survey::Trait Survey::TraitOfLookUp(bool seems_walled) const {
  return seems_walled && evaluator_->num_failures() > 0 ? Trait::WALLED
                                                        : Trait::STEPPED;
}

void Survey::NoteSteps(const Vector& reach) {
  look_up_reach_ = reach;
  for (Index j = 0; j < reach.size(); ++j) {
    if (reach[j] > 0.0 &&
        TraitOfLookUp(traits_[j] == Trait::WALLED) == Trait::STEPPED) {
      traits_[j] = Trait::STEPPED;
      scales_.Widen(j, reach[j]);
    }
  }
}

Vector Survey::Having(Trait trait) const {
  return Vector::NullaryExpr(static_cast<Index>(traits_.size()), [&](Index j) {
    return traits_[j] == trait ? 1.0 : 0.0;
  });
}

bool Survey::Any(Trait trait) const {
  return std::find(traits_.begin(), traits_.end(), trait) != traits_.end();
}

bool Survey::All(Trait trait) const {
  return std::all_of(traits_.begin(), traits_.end(),
                     [trait](Trait own) { return own == trait; });
}

Vector Survey::FineMask() const {
  return Vector::NullaryExpr(static_cast<Index>(traits_.size()), [&](Index j) {
    return traits_[j] == Trait::SMOOTH || traits_[j] == Trait::IDLE ||
                   !roughness_.IsSmooth()
               ? 1.0
               : 0.0;
  });
}

void Survey::FindDoubts(const BlockJacobian& jacobian, const Vector& values) {
  Vector moving = Vector::Zero(values.size());
  jacobian.ForEachColumn(
      [&](int /*j*/, int first, int size, const double* column) {
        for (int i = 0; i < size; ++i) {
          moving[first + i] = column[i] != 0.0 ? 1.0 : moving[first + i];
        }
      });
  has_level_entries_ = !jacobian.all_entries().all();
  if (has_level_entries_) {
    lone_priors_ = MovingOnlyAPrior(jacobian, values);
  } else {
    lone_priors_.setZero();
  }
  moves_ = moves_.size() > 0 ? moves_.cwiseMax(moving) : moving;
  const std::vector<Domain::Block>& blocks = evaluator_->domain().blocks();
  for (size_t b = 0; b < blocks.size(); ++b) {
    Eigen::Array2d rows = Eigen::Array2d::Zero();  // Still, and moving.
    Eigen::Array2d costs = rows;
    for (const int c : sparsity_->CellsOf(static_cast<int>(b))) {
      const Sparsity::Term& term =
          sparsity_->terms()[sparsity_->cells()[c].term];
      for (int i = term.first_value; i < term.first_value + term.num_values;
           ++i) {
        const int moves = moving[i] > 0.0 ? 1 : 0;
        rows[moves] += moves != 0 || values[i] != 0.0 ? 1.0 : 0.0;
        costs[moves] += values[i] * values[i];
      }
    }
    const bool is_mostly_still = rows[0] >= kDoubtfulRows * rows.sum() ||
                                 costs[0] >= kDoubtfulCost * costs.sum();
    for (int k = 0; k < blocks[b].num_coordinates; ++k) {
      const int j = blocks[b].first_coordinate + k;
      doubts_[j] =
          costs.sum() > 0.0 && (is_mostly_still || fine_->responds()[j] == 0.0)
              ? 1.0
              : 0.0;
    }
  }
}

}  // namespace ozd::internal
