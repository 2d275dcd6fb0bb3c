#include "adapters/derivatives/term_evaluator.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "adapters/ceres/problem_objective.h"
#include "ozd/evaluation_error.h"

namespace ozd::internal {
namespace {

// Fewer terms do not pay for starting threads.
constexpr size_t kMinTermsForThreads = 1000;

}  // namespace

TermEvaluator::TermEvaluator(const ProblemLayout* layout, int num_threads,
                             const Limits& limits)
    : layout_(layout),
      limits_(limits),
      threads_(layout->terms.size() < kMinTermsForThreads
                   ? 1
                   : ChooseParallelism(num_threads, {}, layout->callback)
                         .num_threads) {}

std::int64_t TermEvaluator::num_evaluations() const {
  return layout_->PassesOf(num_calls_);
}

void TermEvaluator::Evaluate(At at, const Vector& x, const TermList& terms,
                             Vector* values) {
  Run({at, x, values, nullptr}, terms);
}

void TermEvaluator::Differentiate(At at, const Vector& x, const TermList& terms,
                                  Linearization* result) {
  Run({at, x, &result->values, result}, terms);
}

Vector TermEvaluator::ColumnThroughPlus(const Vector& x,
                                        const Sparsity::Cell& cell, int k) {
  const Domain::Block& block = layout_->domain.blocks()[cell.block];
  Vector column =
      Vector::Constant(layout_->terms[cell.term].num_residuals, kNaN);
  Spend({cell.term}, At::USERS_POINT);
  try {
    Prepare(x, true);
    Vector values(column.size());
    if (Scratch scratch; Call(x, cell.term, values.data(), true, &scratch)) {
      column =
          RowMajorMatrix::Map(scratch.jacobians[layout_->ArgumentOf(cell)],
                              column.size(), block.size)
              .lazyProduct(block.chart.Slope(
                  x.segment(block.offset, block.size),
                  layout_->domain.tangent_index(block.first_coordinate + k)));
    }
  } catch (const EvaluationError&) {
    column.setConstant(kNaN);
  }
  return column;
}

void TermEvaluator::MakeLastPass() {
  const Vector user = layout_->ReadFromUser();
  Vector x = user;
  layout_->domain.Clamp(x);
  TermList terms(layout_->terms.size());
  std::iota(terms.begin(), terms.end(), 0);
  Vector values(layout_->sparsity.num_values());
  num_calls_ += static_cast<std::int64_t>(terms.size());
  Try({At::USERS_POINT, x, &values, nullptr}, terms);
  if (layout_->callback != nullptr && x != user) {
    layout_->WriteToUser(user.data());
  }
}

void TermEvaluator::Run(const Request& request, const TermList& terms) {
  if (terms.empty()) {
    return;
  }
  Spend(terms, request.at);
  if (request.linearization != nullptr) {
    FindPlusJacobians(request.x, terms);
  }
  if (const Thrown thrown = Try(request, terms); thrown.exception) {
    num_calls_ += CallsOf(thrown.terms);
    if (Try(request, thrown.terms).terms.size() < thrown.terms.size()) {
      std::rethrow_exception(thrown.exception);
    }
  }
}

std::int64_t TermEvaluator::CallsOf(const TermList& terms) const {
  return layout_->callback != nullptr ? layout_->CallsPerPass()
                                      : static_cast<std::int64_t>(terms.size());
}

// A probe must leave room to be made again.
void TermEvaluator::Spend(const TermList& terms, At at) {
  CheckInterruptions(limits_.stop_requested, limits_.rules.seconds,
                     limits_.clock);
  const std::int64_t most =
      num_calls_ + (at == At::PROBE ? 2 : 1) * CallsOf(terms);
  if (layout_->PassesOf(most) > limits_.rules.evaluations.value) {
    throw limits_.rules.evaluations.Reached("number of evaluations");
  }
  num_calls_ += CallsOf(terms);
}

TermEvaluator::Thrown TermEvaluator::Try(const Request& request,
                                         const TermList& terms) {
  const bool evaluate_jacobians = request.linearization != nullptr;
  Thrown thrown;
  // Makes a call on behalf of some terms, which fail if it does.
  const auto attempt = [&](const int* first, const int* last,
                           const auto& call) {
    bool ok = false;
    try {
      ok = call();
    } catch (const EvaluationError&) {
      ok = false;
    } catch (...) {
      if (request.at != At::PROBE) {
        throw;
      }
      const std::lock_guard<std::mutex> lock(mutex_);
      thrown.terms.insert(thrown.terms.end(), first, last);
      thrown.exception = std::current_exception();
    }
    for (const int* t = first; !ok && t != last; ++t) {
      Fail(request, *t);
    }
    return ok;
  };
  const auto work = [&](Index begin, Index end) {
    Scratch scratch;
    for (const int* t = terms.data() + begin; t != terms.data() + end; ++t) {
      double* const values =
          &(*request.values)[layout_->terms[*t].first_residual];
      if (attempt(t, t + 1,
                  [&] {
                    return Call(request.x, *t, values, evaluate_jacobians,
                                &scratch);
                  }) &&
          evaluate_jacobians) {
        Lift(request.x, *t, scratch, request.linearization);
      }
    }
  };
  if (attempt(terms.data(), terms.data() + terms.size(), [&] {
        Prepare(request.x, evaluate_jacobians);
        return true;
      })) {
    threads_.ForRanges(static_cast<Index>(terms.size()), std::cref(work));
  }
  return thrown;
}

void TermEvaluator::Prepare(const Vector& x, bool evaluate_jacobians) const {
  if (layout_->callback == nullptr) {
    return;
  }
  if (x.hasNaN()) {
    throw EvaluationError("A manifold's Plus failed.");
  }
  layout_->WriteToUser(x.data());
  layout_->callback->PrepareForEvaluation(evaluate_jacobians, true);
}

// As Ceres does, it asks for no Jacobian of a constant block.
bool TermEvaluator::Call(const Vector& x, int t, double* values,
                         bool evaluate_jacobians, Scratch* scratch) const {
  const ProblemLayout::Term& term = layout_->terms[t];
  const int m = term.num_residuals;
  scratch->arguments.resize(layout_->max_num_arguments);
  layout_->PointTo(term, x.data(), scratch->arguments.data());
  // A Plus that fails leaves NaN, which no cost function is given.
  if (std::any_of(scratch->arguments.begin(),
                  scratch->arguments.begin() + term.num_arguments,
                  [](const double* block) { return std::isnan(*block); })) {
    return false;
  }
  if (evaluate_jacobians) {
    const std::vector<std::int32_t>& sizes = term.cost->parameter_block_sizes();
    scratch->entries.assign(
        m * std::accumulate(sizes.begin(), sizes.end(), size_t{0}), kNaN);
    scratch->jacobians.resize(layout_->max_num_arguments);
    double* next = scratch->entries.data();
    for (int k = 0; k < term.num_arguments; next += m * sizes[k++]) {
      scratch->jacobians[k] =
          layout_->arguments[term.first_argument + k] >= 0 ? next : nullptr;
    }
  }
  std::fill_n(values, m, kNaN);
  return term.cost->Evaluate(
             scratch->arguments.data(), values,
             evaluate_jacobians ? scratch->jacobians.data() : nullptr) &&
         std::all_of(values, values + m,
                     [](double value) { return std::isfinite(value); });
}

void TermEvaluator::Fail(const Request& request, int t) const {
  const ProblemLayout::Term& term = layout_->terms[t];
  request.values->segment(term.first_residual, term.num_residuals)
      .setConstant(kNaN);
  if (Linearization* const result = request.linearization) {
    result->errors.segment(term.first_residual, term.num_residuals)
        .setConstant(kNaN);
    for (const Sparsity::Cell& cell : layout_->sparsity.CellsIn(t)) {
      std::fill_n(result->jacobian.entries(cell),
                  term.num_residuals *
                      layout_->domain.blocks()[cell.block].num_coordinates,
                  kNaN);
    }
  }
}

// A gradient's is kept as its product with the gradient, in Lift.
void TermEvaluator::FindPlusJacobians(const Vector& x, const TermList& terms) {
  if (!layout_->domain.has_manifold() || layout_->is_gradient_problem) {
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
        lift.setConstant(block.size, block.chart.tangent_size, kNaN);
        if (std::isnan(x[block.offset]) ||
            !layout_->manifolds[cell.block]->PlusJacobian(&x[block.offset],
                                                          lift.data())) {
          lift.setConstant(kNaN);
        }
      }
    }
  }
}

// Takes a term's Jacobians into the tangent spaces, as Ceres would.
void TermEvaluator::Lift(const Vector& x, int t, const Scratch& scratch,
                         Linearization* result) const {
  const Domain& domain = layout_->domain;
  const ProblemLayout::Term& term = layout_->terms[t];
  const int m = term.num_residuals;
  double* const errors = &result->errors[term.first_residual];
  for (int i = 0; i < m; ++i) {
    errors[i] = kEpsilon * std::abs(result->values[term.first_residual + i]);
  }
  for (const Sparsity::Cell& cell : layout_->sparsity.CellsIn(t)) {
    const Domain::Block& block = domain.blocks()[cell.block];
    const double* const own = &x[block.offset];
    const double* row = scratch.jacobians[layout_->ArgumentOf(cell)];
    double* const columns = result->jacobian.entries(cell);
    for (int i = 0; i < m; ++i, row += block.size) {
      for (int p = 0; p < block.size; ++p) {
        errors[i] += kEpsilon * std::abs(row[p] * own[p]);
      }
      if (block.chart.plus && layout_->is_gradient_problem) {
        if (!layout_->manifolds[cell.block]->RightMultiplyByPlusJacobian(
                own, 1, row, columns)) {
          std::fill_n(columns, block.num_coordinates, kNaN);
        }
        continue;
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

}  // namespace ozd::internal
