#include "adapters/ceres/problem_objective.h"

#include <algorithm>
#include <array>
#include <mutex>

#include "ozd/external_program.h"
#include "ozd/minimize.h"
#include "ozd_plugin/core/hash.h"
#include "ozd_plugin/core/text.h"

namespace ozd::internal {
namespace {

using Term = ProblemLayout::Term;

// Runs of terms for each thread. More balance uneven terms; fewer cost less.
constexpr Index kChunksPerThread = 8;

// Cost functions lie scattered over the heap, so each is fetched this far
// ahead.
constexpr Index kPrefetchDistance = 8;

// Ceres's mark of a residual that was not written is as much a failure as NaN.
bool IsValid(double residual) {
  return std::isfinite(residual) && residual != ceres::kImpossibleValue;
}

// The residuals must hold NaN beforehand, and do again after a failure.
bool EvaluateTerm(const Term& term, const double* const* arguments,
                  double* residuals) {
  double* const end = residuals + term.num_residuals;
  if (term.cost->Evaluate(arguments + term.first_argument, residuals,
                          nullptr) &&
      std::all_of(residuals, end, IsValid)) {
    return true;
  }
  std::fill(residuals, end, kNaN);
  return false;
}

std::string FailureReason(const Term& term) {
  const auto* external = dynamic_cast<const ExternalCostFunction*>(term.cost);
  return Concat("Residual block ", term.index, " failed. ",
                external != nullptr
                    ? external->last_error()
                    : "It returned false, NaN or infinity, or left a residual "
                      "unwritten.");
}

// rho(|r|^2) and its two derivatives.
std::array<double, 3> Loss(const Term& term, const double* residuals) {
  double squared_norm = 0.0;
  for (int i = 0; i < term.num_residuals; ++i) {
    squared_norm += residuals[i] * residuals[i];
  }
  std::array<double, 3> rho = {squared_norm, 1.0, 0.0};
  if (term.loss != nullptr) {
    term.loss->Evaluate(squared_norm, rho.data());
  }
  return rho;
}

}  // namespace

ProblemObjective::ProblemObjective(const ProblemLayout* layout,
                                   ceres::EvaluationCallback* callback,
                                   Parallelism parallelism)
    : layout_(layout),
      callback_(callback),
      workspaces_(parallelism.num_points),
      threads_(parallelism.num_threads) {
  for (const Term& term : layout->terms) {
    if (term.loss != nullptr) {
      kind_ = Kind::ROBUST_SQUARES;
    }
  }
}

ProblemObjective::Workspace& ProblemObjective::WorkspaceAt(const double* x,
                                                           int worker) {
  Workspace& workspace = workspaces_[worker];
  workspace.x = Vector::Map(x, layout_->domain.num_parameters());
  if (workspace.arguments.empty()) {
    workspace.arguments.reserve(layout_->arguments.size());
    for (const auto& [user_values, offset] : layout_->arguments) {
      workspace.arguments.push_back(offset == ProblemLayout::Argument::kConstant
                                        ? user_values
                                        : workspace.x.data() + offset);
    }
  }
  return workspace;
}

std::optional<std::string> ProblemObjective::EvaluateFixedTerms() {
  if (layout_->fixed_terms.empty()) {
    return std::nullopt;
  }
  const Workspace& workspace = WorkspaceAt(layout_->start.data(), 0);
  try {
    if (callback_ != nullptr) {
      callback_->PrepareForEvaluation(false, true);
    }
    for (const Term& term : layout_->fixed_terms) {
      Vector residuals = Vector::Constant(term.num_residuals, kNaN);
      const bool ok =
          EvaluateTerm(term, workspace.arguments.data(), residuals.data());
      fixed_cost_ += ok ? 0.5 * Loss(term, residuals.data())[0] : kNaN;
      if (!std::isfinite(fixed_cost_)) {
        return FailureReason(term);
      }
    }
  } catch (const EvaluationError& error) {
    return error.what();
  }
  return std::nullopt;
}

std::string ProblemObjective::Evaluate(const double* x, double* values,
                                       int worker) {
  const double* const* const arguments =
      WorkspaceAt(x, worker).arguments.data();
  if (callback_ != nullptr) {
    layout_->WriteToUser(x);
    callback_->PrepareForEvaluation(false, true);
  }
  std::fill_n(values, num_values(), kNaN);

  // Every term is evaluated even after one fails, since a sparse Jacobian can
  // use the others.
  const Index num_terms = static_cast<Index>(layout_->terms.size());
  Index first_failure = num_terms;
  std::mutex failure_mutex;
  const auto evaluate = [&](Index begin, Index end) {
    for (Index t = begin; t < end; ++t) {
      __builtin_prefetch(
          layout_->terms[std::min(t + kPrefetchDistance, end - 1)].cost);
      const Term& term = layout_->terms[t];
      if (!EvaluateTerm(term, arguments, values + term.first_residual)) {
        const std::lock_guard<std::mutex> lock(failure_mutex);
        first_failure = std::min(first_failure, t);
      }
    }
  };
  if (threads_.size() == 1) {
    evaluate(0, num_terms);
  } else {
    const Index count = std::min(num_terms, kChunksPerThread * threads_.size());
    const auto chunk = [&](Index c, int /*thread*/) {
      evaluate(c * num_terms / count, (c + 1) * num_terms / count);
    };
    threads_.ForEach(count, std::cref(chunk));
  }
  return first_failure < num_terms
             ? FailureReason(layout_->terms[first_failure])
             : std::string();
}

double ProblemObjective::Cost(const double* values) const {
  double sum = 0.0;
  for (const Term& term : layout_->terms) {
    sum += Loss(term, values + term.first_residual)[0];
  }
  return 0.5 * sum;
}

void ProblemObjective::LossSlopes(const double* values, double* slopes) const {
  for (const Term& term : layout_->terms) {
    std::fill_n(slopes + term.first_residual, term.num_residuals,
                Loss(term, values + term.first_residual)[1]);
  }
}

std::uint64_t ProblemObjective::Fingerprint() const {
  Hash hash;
  for (const Term& term : layout_->terms) {
    hash.Add(Concat(term.num_residuals, ":"));
    const ProblemLayout::Argument* argument =
        &layout_->arguments[term.first_argument];
    for (const int size : term.cost->parameter_block_sizes()) {
      hash.Add(Concat(argument->offset, ","));
      if (argument->offset == ProblemLayout::Argument::kConstant) {
        hash.Add(argument->user_values, size);
      }
      ++argument;
    }
  }
  return hash.value();
}

}  // namespace ozd::internal
