#include "ozd_plugin/survey/survey.h"

#include <algorithm>
#include <utility>

namespace ozd::internal {
namespace {

// How often the columns of one Jacobian may be probed again.
constexpr int kMaxCorrections = 4;

// A ladder starts this many times as far out as fine probes reach.
constexpr double kFirstRung = 1e3;

// A rough coordinate's scale is at least this many times its reach.
constexpr double kReachesPerScale = 3.0;

// A response is in doubt if rows that nothing moves hold this share of the
// coordinate's rows, or of their cost: a prior may be all that answered.
constexpr double kDoubtfulRows = 0.5;
constexpr double kDoubtfulCost = 0.99;

}  // namespace

Survey::Survey(Evaluator* evaluator, const Sparsity* sparsity,
               const Vector& start, const Vector& given_scales)
    : evaluator_(evaluator),
      sparsity_(sparsity),
      probe_(evaluator, sparsity),
      first_reach_(FirstReach(evaluator->domain(), start, given_scales)),
      scales_(evaluator->domain(), start, given_scales),
      rough_reach_(Vector::Zero(first_reach_.size())),
      doubts_(Vector::Ones(first_reach_.size())),
      idle_(rough_reach_) {}

void Survey::Begin(const Sample& start, Random* random) {
  Vector reach = first_reach_;
  std::optional<Roughness> glance;
  if (evaluator_->objective().kind() != Objective::Kind::SCALAR) {
    glance = GlanceAtRoughness(evaluator_, start, &reach, random);
  }
  if (!glance || glance->random) {
    scales_.Calibrate(evaluator_, start, random);
    has_scales_ = true;
    reach = first_reach_;
  }
  roughness_ =
      glance ? *glance
             : MeasureRoughness(evaluator_, start, scales_.At(start.x), random);
  fine_.emplace(&evaluator_->domain(), start.x, reach, roughness_.errors);
}

Vector Survey::NoisePerCoordinate(const Vector& values) const {
  Vector errors = kEpsilon * values.cwiseAbs();
  if (roughness_.random) {
    errors = errors.cwiseMax(roughness_.errors);
  } else if (fine_->value_errors().size() > 0) {
    errors = fine_->value_errors();
  }
  Vector noise(first_reach_.size());
  const std::vector<Domain::Block>& blocks = evaluator_->domain().blocks();
  for (size_t b = 0; b < blocks.size(); ++b) {
    double sum = 0.0;
    for (const int c : sparsity_->CellsOf(static_cast<int>(b))) {
      const Sparsity::Term& term =
          sparsity_->terms()[sparsity_->cells()[c].term];
      sum += errors.segment(term.first_value, term.num_values).squaredNorm();
    }
    noise.segment(blocks[b].first_coordinate, blocks[b].num_coordinates)
        .setConstant(std::sqrt(sum));
  }
  return noise;
}

bool Survey::Examine(const Sample& at, const Vector& marks) {
  if (!marks.any()) {
    return false;
  }
  const Vector first = (kFirstRung * FirstReach(evaluator_->domain(), at.x, {}))
                           .cwiseMin(0.01 * scales_.At(at.x));
  const std::vector<AxisFinding> findings =
      ClimbAxes(&probe_, at,
                {marks.cwiseProduct(first), scales_.At(at.x),
                 NoisePerCoordinate(at.values)});
  bool any_is_rough = false;
  Vector lower = Vector::Zero(marks.size());
  Index lowest = 0;
  for (Index j = 0; j < marks.size(); ++j) {
    if (marks[j] == 0.0) {
      continue;
    }
    const AxisFinding& finding = findings[j];
    const bool is_rough =
        finding.responds && !(finding.is_smooth && roughness_.IsSmooth());
    lower[j] = finding.best_step;
    lowest = finding.best_change < findings[lowest].best_change ? j : lowest;
    idle_[j] = finding.responds ? 0.0 : 1.0;
    rough_reach_[j] = is_rough ? finding.reach : 0.0;
    scales_.Raise(j, kReachesPerScale * rough_reach_[j]);
    any_is_rough = any_is_rough || is_rough;
  }
  // A probe of a few terms never becomes the best point by itself.
  if (lower.any() && !(evaluator_->Probe(at.x, lower).cost < at.cost)) {
    evaluator_->Probe(
        at.x, Vector(lower[lowest] * Vector::Unit(lower.size(), lowest)));
  }
  return any_is_rough;
}

void Survey::ProbeFinely(const Sample& at, Differences differences,
                         BlockJacobian* jacobian) {
  Vector reach = fine_->Next(differences);
  for (int round = 0; round <= kMaxCorrections && reach.any(); ++round) {
    probe_.Axes(at, reach, differences, jacobian);
    reach = fine_->Read(*jacobian, at, reach, differences);
    // One-sided, a longer probe would take the bend of a level column for
    // slope.
    differences = Differences::CENTRAL;
  }
  if (!fine_->responds().all()) {
    jacobian->ScaleColumns(fine_->responds());
  }
  if (!std::exchange(has_scales_, true)) {
    scales_.Adopt(fine_->spans(), fine_->Next(Differences::CENTRAL));
  }
}

void Survey::ProbeWidely(const Sample& at, double radius, Random* random,
                         BlockJacobian* jacobian) {
  const Room room = evaluator_->domain().RoomAt(at.x);
  const Eigen::ArrayXd reach = (radius * scales_.At(at.x))
                                   .cwiseMax(rough_reach_)
                                   .cwiseMax(fine_->Next(Differences::CENTRAL))
                                   .cwiseMin(0.5 * (room.up - room.down))
                                   .array() *
                               (1.0 - idle_.array());
  jacobian->ScaleColumns(Vector::Zero(reach.size()));
  // Apart, or the steps of the rough ones would drown the others.
  const auto is_rough = rough_reach_.array() > 0.0;
  for (const Vector& part : {Vector(is_rough.select(reach, 0.0)),
                             Vector(is_rough.select(0.0, reach))}) {
    if (part.any()) {
      probe_.Frames(at, part, random, jacobian);
    }
  }
}

void Survey::FindDoubts(const BlockJacobian& jacobian, const Vector& values) {
  std::vector<char> moves(values.size(), 0);
  jacobian.ForEachColumn(
      [&](int /*j*/, int first, int size, const double* column) {
        for (int i = 0; i < size; ++i) {
          moves[first + i] = column[i] != 0.0 ? char{1} : moves[first + i];
        }
      });
  const std::vector<Domain::Block>& blocks = evaluator_->domain().blocks();
  for (size_t b = 0; b < blocks.size(); ++b) {
    Eigen::Array2d rows = Eigen::Array2d::Zero();  // Still, and moving.
    Eigen::Array2d costs = rows;
    for (const int c : sparsity_->CellsOf(static_cast<int>(b))) {
      const Sparsity::Term& term =
          sparsity_->terms()[sparsity_->cells()[c].term];
      for (int i = term.first_value; i < term.first_value + term.num_values;
           ++i) {
        rows[moves[i]] += moves[i] != 0 || values[i] != 0.0 ? 1.0 : 0.0;
        costs[moves[i]] += values[i] * values[i];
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
