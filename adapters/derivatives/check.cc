#include "adapters/derivatives/check.h"

#include <algorithm>
#include <utility>

namespace ozd::internal {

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
  if (evaluator_->callback() != nullptr) {
    layout_.WriteToUser(user_.data());
  }
}

void Check::Finish() {
  if (evaluator_->callback() != nullptr) {
    layout_.WriteToUser(x_.data());
    evaluator_->callback()->PrepareForEvaluation(false, true);
  }
}

TermList Check::Suspects(const TermList& terms) {
  if (terms.empty()) {
    return {};
  }
  evaluator_->Differentiate(x_, terms, &given_);
  return Screen(evaluator_, x_, terms, given_, &random_);
}

bool Check::Evaluates(int term) {
  if (point_.size() == 0) {
    point_ = x_;
    center_ = values_ = given_.values;
  }
  evaluator_->Evaluate(x_, {term}, &center_);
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
    evaluator_->Evaluate(point_, terms, &values_);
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

std::optional<BadTerm> Check::Confirm(int suspect) {
  if (!Evaluates(suspect)) {
    return std::nullopt;
  }
  // Most flaws show in the slopes, for a third of the evaluations.
  for (const Depth depth : {Depth::SLOPES, Depth::STEPS}) {
    for (const Sparsity::Cell& cell : layout_.sparsity.CellsIn(suspect)) {
      for (int k = 0; k < layout_.domain.blocks()[cell.block].num_coordinates;
           ++k) {
        if (const ColumnFinding finding = CheckAxis(cell, k, depth);
            finding.flaw != Flaw::NONE) {
          return BadTerm{suspect, finding.roughness.norm()};
        }
      }
    }
  }
  return std::nullopt;
}

std::optional<BadTerm> Check::Measure(const BadTerm& known) {
  const int term = known.term;
  evaluator_->Differentiate(x_, {term}, &given_);
  if (!Evaluates(term)) {
    return std::nullopt;
  }
  BadTerm bad{term, 0.0};
  for (const Sparsity::Cell& cell : layout_.sparsity.CellsIn(term)) {
    for (int k = 0; k < layout_.domain.blocks()[cell.block].num_coordinates;
         ++k) {
      const ColumnFinding finding = CheckAxis(
          cell, k, known.roughness > 0.0 ? Depth::STEPS : Depth::REACH);
      bad.roughness = std::max(bad.roughness, finding.roughness.norm());
      bad.reaches.push_back({finding.reach, !finding.roughness.any()});
    }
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
