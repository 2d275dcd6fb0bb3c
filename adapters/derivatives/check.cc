#include "adapters/derivatives/check.h"

#include <algorithm>
#include <utility>

#include "adapters/derivatives/false_zeros.h"

namespace ozd::internal {
namespace {

using At = TermEvaluator::At;

// A suspect with more columns than the first number is halved down to the
// second before any is checked by itself, which takes some 30 evaluations.
constexpr size_t kMaxColumnsChecked = 64;
constexpr size_t kNumColumnsIsolated = 4;

// A manifold is the cause if the slope of its Plus leaves no more than this
// share of the error.
constexpr double kLeftByManifold = 0.05;

}  // namespace

Check::Check(TermEvaluator* evaluator, std::uint64_t seed)
    : evaluator_(evaluator),
      layout_(evaluator->layout()),
      random_(seed),
      user_(layout_.ReadFromUser()),
      x_(user_),
      given_(layout_) {
  layout_.domain.Clamp(x_);
}

Check::~Check() {
  if (layout_.callback != nullptr) {
    layout_.WriteToUser(user_.data());
  }
}

TermList Check::Suspects(const TermList& terms) {
  TermList suspects;
  evaluator_->Differentiate(At::USERS_POINT, x_, terms, &given_);
  for (const Suspect& suspect :
       Screen(evaluator_, x_, {terms}, given_, &random_)) {
    suspects.push_back(suspect.term);
  }
  return suspects;
}

std::optional<LossFinding> Check::CheckLossOf(int term) const {
  const ProblemLayout::Term& own = layout_.terms[term];
  return own.loss != nullptr
             ? CheckLoss(*own.loss,
                         own.LossArgument(&given_.values[own.first_residual]))
             : std::nullopt;
}

bool Check::Evaluates(int term) {
  if (point_.size() == 0) {
    point_ = x_;
    center_ = values_ = given_.values;
  }
  evaluator_->Evaluate(At::USERS_POINT, x_, {term}, &center_);
  return std::isfinite(center_[layout_.terms[term].first_residual]);
}

ColumnFinding Check::CheckAxis(const Sparsity::Cell& cell, int k, Depth depth) {
  const Domain& domain = layout_.domain;
  const Domain::Block& block = domain.blocks()[cell.block];
  const ProblemLayout::Term& term = layout_.terms[cell.term];
  const auto own = [&term](const Vector& all) {
    return all.segment(term.first_residual, term.num_residuals);
  };
  const int j = block.first_coordinate + k;
  const TermList terms = {cell.term};
  Vector step = Vector::Zero(block.num_coordinates);
  Column column;
  column.values_at = [&](double length) -> ConstVectorRef {
    step[k] = length;
    domain.MoveBlock(block, &x_[block.offset], step.data(),
                     &point_[block.offset]);
    evaluator_->Evaluate(At::PROBE, point_, terms, &values_);
    return own(values_);
  };
  column.values = own(center_);
  // A Jacobian that is not finite says nothing of the errors.
  column.errors =
      own(given_.errors)
          .array()
          .isFinite()
          .select(own(given_.errors), kEpsilon * column.values.cwiseAbs());
  column.given =
      Vector::Map(given_.jacobian.entries(cell) + k * term.num_residuals,
                  term.num_residuals);
  if (const int i = domain.parameter_of(j); i != Domain::kCurved) {
    column.parameter = x_[i];
    column.down = domain.lower(i) - x_[i];
    column.up = domain.upper(i) - x_[i];
  }
  column.size = SizeOf(domain, x_, j);
  column.largest.setZero(term.num_residuals);
  given_.jacobian.ForColumnsOf(cell.term, [&](int other, const double* slopes) {
    for (int i = 0; i < term.num_residuals; ++i) {
      column.largest[i] = std::fmax(
          column.largest[i],
          std::abs(slopes[i]) * SizeOf(domain, x_, other) / column.size);
    }
  });
  column.furthest = SearchFor(given_, cell.term) * column.size;
  ColumnFinding finding = CheckColumn(column, depth);
  point_.segment(block.offset, block.size) =
      x_.segment(block.offset, block.size);
  return finding;
}

const ceres::Manifold* Check::ManifoldAtFault(const Sparsity::Cell& cell, int k,
                                              const ColumnFinding& finding) {
  if (!layout_.domain.blocks()[cell.block].chart.plus ||
      finding.roughness.any()) {
    return nullptr;
  }
  const Vector& measured = finding.measured;
  const double error =
      (Vector::Map(given_.jacobian.entries(cell) + k * measured.size(),
                   measured.size()) -
       measured)
          .norm();
  return (evaluator_->ColumnThroughPlus(x_, cell, k) - measured).norm() <=
                 kLeftByManifold *
                     (std::isfinite(error) ? error : measured.norm())
             ? layout_.manifolds[cell.block]
             : nullptr;
}

std::vector<Check::Axis> Check::AxesOf(int term) const {
  std::vector<Axis> axes;
  for (const Sparsity::Cell& cell : layout_.sparsity.CellsIn(term)) {
    for (int k = 0; k < layout_.domain.blocks()[cell.block].num_coordinates;
         ++k) {
      axes.push_back({&cell, k});
    }
  }
  return axes;
}

// Screens the two halves of the columns, and goes on with the more doubtful.
std::vector<Check::Axis> Check::Isolate(int suspect, std::vector<Axis> axes) {
  const int m = layout_.terms[suspect].num_residuals;
  for (const Axis& axis : axes) {
    if (!Vector::Map(given_.jacobian.entries(*axis.cell) + axis.k * m, m)
             .allFinite()) {
      return {axis};
    }
  }
  const TermList terms = {suspect};
  const auto doubt_of = [&](const std::vector<Axis>& half) {
    Scope scope{terms, std::vector<bool>(layout_.domain.dimension())};
    for (const Axis& axis : half) {
      scope.coordinates[layout_.domain.blocks()[axis.cell->block]
                            .first_coordinate +
                        axis.k] = true;
    }
    const std::vector<Suspect> found =
        Screen(evaluator_, x_, scope, given_, &random_);
    return found.empty() ? -kInfinity : found[0].doubt;
  };
  while (axes.size() > kNumColumnsIsolated) {
    const auto middle = axes.begin() + static_cast<Index>(axes.size() / 2);
    std::vector<Axis> first(axes.begin(), middle);
    std::vector<Axis> second(middle, axes.end());
    const double first_doubt = doubt_of(first);
    const double second_doubt = doubt_of(second);
    if (std::max(first_doubt, second_doubt) < 0.0) {
      return {};
    }
    axes = std::move(first_doubt >= second_doubt ? first : second);
  }
  return axes;
}

std::optional<BadTerm> Check::Confirm(int suspect) {
  if (!Evaluates(suspect)) {
    return std::nullopt;
  }
  std::vector<Axis> axes = AxesOf(suspect);
  if (axes.size() > kMaxColumnsChecked) {
    axes = Isolate(suspect, std::move(axes));
  }
  // Most flaws show in the slopes, for a third of the evaluations.
  for (const Depth depth : {Depth::SLOPES, Depth::STEPS}) {
    for (const auto& [cell, k] : axes) {
      if (const ColumnFinding finding = CheckAxis(*cell, k, depth);
          finding.flaw != Flaw::NONE) {
        return BadTerm{suspect,
                       finding.roughness.norm(),
                       {},
                       ManifoldAtFault(*cell, k, finding)};
      }
    }
  }
  return std::nullopt;
}

std::optional<BadTerm> Check::Measure(const BadTerm& known) {
  const int term = known.term;
  evaluator_->Differentiate(At::USERS_POINT, x_, {term}, &given_);
  if (!Evaluates(term)) {
    return std::nullopt;
  }
  BadTerm bad{term, 0.0, {}, known.culprit};
  for (const auto& [cell, k] : AxesOf(term)) {
    const ColumnFinding finding = CheckAxis(
        *cell, k, known.roughness > 0.0 ? Depth::STEPS : Depth::REACH);
    bad.roughness = std::max(bad.roughness, finding.roughness.norm());
    bad.reaches.push_back({finding.reach, !finding.roughness.any()});
  }
  return bad;
}

std::vector<ArgumentFinding> Check::Examine(int suspect) {
  std::vector<ArgumentFinding> findings;
  const int m = layout_.terms[suspect].num_residuals;
  for (const Sparsity::Cell& cell : layout_.sparsity.CellsIn(suspect)) {
    const int n = layout_.domain.blocks()[cell.block].num_coordinates;
    ArgumentFinding finding{cell, Flaw::NONE,
                            Matrix::Map(given_.jacobian.entries(cell), m, n),
                            Matrix(m, n), Matrix(m, n)};
    for (int k = 0; k < n; ++k) {
      const ColumnFinding column = CheckAxis(cell, k, Depth::STEPS);
      // A manifold is named only if it explains every wrong column.
      if (column.flaw != Flaw::NONE &&
          (finding.flaw == Flaw::NONE || finding.culprit != nullptr)) {
        finding.culprit = ManifoldAtFault(cell, k, column);
      }
      finding.flaw = std::max(finding.flaw, column.flaw);
      finding.measured.col(k) = column.measured;
      finding.is_wrong.col(k) = column.is_wrong;
    }
    if (finding.flaw != Flaw::NONE) {
      findings.push_back(std::move(finding));
    }
  }
  return findings;
}

}  // namespace ozd::internal
