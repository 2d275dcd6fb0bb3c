#include "adapters/derivatives/term_evaluator.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "ozd/evaluation_error.h"

namespace ozd::internal {
namespace {

// Fewer terms do not pay for starting threads.
constexpr size_t kMinTermsForThreads = 1000;

}  // namespace

TermEvaluator::TermEvaluator(const ProblemLayout* layout,
                             ceres::EvaluationCallback* callback,
                             int num_threads, const Limits& limits)
    : layout_(layout),
      callback_(callback),
      objective_(layout, callback,
                 layout->terms.size() < kMinTermsForThreads
                     ? Parallelism()
                     : ChooseParallelism(num_threads, {}, callback)),
      limits_(limits) {}

std::int64_t TermEvaluator::num_evaluations() const {
  const auto size = std::max<std::int64_t>(
      static_cast<std::int64_t>(layout_->terms.size()), 1);
  return (num_calls_ + size - 1) / size;
}

void TermEvaluator::Spend(const TermList& terms) {
  CheckInterruptions(limits_.stop_requested, limits_.rules.seconds,
                     limits_.clock);
  num_calls_ += static_cast<std::int64_t>(terms.size());
  if (num_evaluations() > limits_.rules.evaluations.value) {
    num_calls_ -= static_cast<std::int64_t>(terms.size());
    throw limits_.rules.evaluations.Reached("number of evaluations");
  }
}

void TermEvaluator::Evaluate(const Vector& x, const TermList& terms,
                             Vector* values) {
  const auto fail = [&] {
    for (const int t : terms) {
      const ProblemLayout::Term& term = layout_->terms[t];
      values->segment(term.first_residual, term.num_residuals)
          .setConstant(kNaN);
    }
  };
  if (!IsOnManifolds(x, terms)) {
    fail();
    return;
  }
  Spend(terms);
  try {
    objective_.EvaluateTerms(x.data(), terms, values->data(), 0);
  } catch (const EvaluationError&) {
    fail();
  }
}

// A Plus that fails leaves NaN, which no cost function is given.
bool TermEvaluator::IsOnManifolds(const Vector& x,
                                  const TermList& terms) const {
  if (terms.size() != 1) {
    return !layout_->domain.has_manifold() || !x.hasNaN();
  }
  double sum = 0.0;
  for (const Sparsity::Cell& cell : layout_->sparsity.CellsIn(terms[0])) {
    sum += x[layout_->domain.blocks()[cell.block].offset];
  }
  return !std::isnan(sum);
}

void TermEvaluator::Differentiate(const Vector& x, const TermList& terms,
                                  Linearization* result) {
  Spend(terms);
  FindPlusJacobians(x, terms);
  if (callback_ != nullptr) {
    layout_->WriteToUser(x.data());
    callback_->PrepareForEvaluation(true, true);
  }
  const auto work = [&](Index begin, Index end) {
    DifferentiateRange(x, terms.data() + begin, terms.data() + end, result);
  };
  objective_.ForRanges(static_cast<Index>(terms.size()), std::cref(work));
}

void TermEvaluator::FindPlusJacobians(const Vector& x, const TermList& terms) {
  if (!layout_->domain.has_manifold()) {
    return;
  }
  const Sparsity& sparsity = layout_->sparsity;
  plus_jacobians_.resize(layout_->manifolds.size());
  found_at_.resize(layout_->manifolds.size());
  for (const int t : terms) {
    for (const Sparsity::Cell& cell : sparsity.CellsIn(t)) {
      const Domain::Block& block = layout_->domain.blocks()[cell.block];
      if (block.chart.plus && found_at_[cell.block] != num_calls_) {
        found_at_[cell.block] = num_calls_;
        RowMajorMatrix& lift = plus_jacobians_[cell.block];
        lift.resize(block.size, block.chart.tangent_size);
        if (!layout_->manifolds[cell.block]->PlusJacobian(&x[block.offset],
                                                          lift.data())) {
          lift.setConstant(kNaN);
        }
      }
    }
  }
}

// As Ceres does, it asks for no Jacobian of a constant block, and takes one
// into the tangent space by the manifold's PlusJacobian.
void TermEvaluator::DifferentiateRange(const Vector& x, const int* first,
                                       const int* last,
                                       Linearization* result) const {
  const Domain& domain = layout_->domain;
  std::vector<const double*> arguments(layout_->max_num_arguments);
  std::vector<double*> jacobians(arguments.size());
  std::vector<double> entries;
  for (const int* t = first; t != last; ++t) {
    const ProblemLayout::Term& term = layout_->terms[*t];
    const int m = term.num_residuals;
    const std::vector<std::int32_t>& sizes = term.cost->parameter_block_sizes();
    entries.assign(m * std::accumulate(sizes.begin(), sizes.end(), size_t{0}),
                   kNaN);
    double* next = entries.data();
    for (int k = 0; k < term.num_arguments; next += m * sizes[k++]) {
      jacobians[k] =
          layout_->arguments[term.first_argument + k] >= 0 ? next : nullptr;
    }
    layout_->PointTo(term, x.data(), arguments.data());
    double* const values = &result->values[term.first_residual];
    double* const errors = &result->errors[term.first_residual];
    std::fill_n(values, m, kNaN);
    bool ok = false;
    try {
      ok = term.cost->Evaluate(arguments.data(), values, jacobians.data());
    } catch (const EvaluationError&) {
      ok = false;
    }
    if (!ok) {
      std::fill_n(values, m, kNaN);
      std::fill(entries.begin(), entries.end(), kNaN);
    }
    std::transform(values, values + m, errors,
                   [](double value) { return kEpsilon * std::abs(value); });
    for (const Sparsity::Cell& cell : layout_->sparsity.CellsIn(*t)) {
      const Domain::Block& block = domain.blocks()[cell.block];
      const double* row = jacobians[layout_->ArgumentOf(cell)];
      double* const columns = result->jacobian.entries(cell);
      for (int i = 0; i < m; ++i, row += block.size) {
        for (int p = 0; p < block.size; ++p) {
          errors[i] += kEpsilon * std::abs(row[p] * x[block.offset + p]);
        }
        for (int k = 0; k < block.num_coordinates; ++k) {
          const int tangent = domain.tangent_index(block.first_coordinate + k);
          double entry = block.chart.plus ? 0.0 : row[tangent];
          for (int p = 0; block.chart.plus && p < block.size; ++p) {
            entry += row[p] * plus_jacobians_[cell.block](p, tangent);
          }
          columns[k * m + i] = entry;
        }
      }
    }
  }
}

}  // namespace ozd::internal
