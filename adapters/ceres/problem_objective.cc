#include "adapters/ceres/problem_objective.h"

#include <algorithm>
#include <array>
#include <numeric>
#include <thread>
#include <utility>

#include "adapters/ceres/measured_loss.h"
#include "adapters/ceres/type_names.h"
#include "ozd/evaluation_error.h"
#include "ozd/external_program.h"
#include "ozd_plugin/core/hash.h"
#include "ozd_plugin/core/text.h"

namespace ozd::internal {
namespace {

using Term = ProblemLayout::Term;

// Points that are evaluated together take turns at this many terms, which stay
// in the processor's cache.
constexpr Index kTermsInCache = 128;

// Cost functions lie scattered over the heap, so each is fetched this far
// ahead.
constexpr Index kPrefetchDistance = 8;

// Ceres's mark of a residual that was not written is as much a failure as NaN.
bool IsValid(double residual) {
  return std::isfinite(residual) && residual != ceres::kImpossibleValue;
}

// The pointers that a cost function is given, with no allocation if they are
// few.
class Arguments {
 public:
  explicit Arguments(const ProblemLayout& layout)
      : layout_(layout),
        many_(layout.max_num_arguments > kFew ? layout.max_num_arguments : 0) {}

  // After a failure the residuals hold NaN.
  bool Evaluate(const Term& term, const double* x, double* residuals) {
    const double** const pointers = many_.empty() ? few_.data() : many_.data();
    layout_.PointTo(term, x, pointers);
    double* const end = residuals + term.num_residuals;
    std::fill(residuals, end, kNaN);
    bool ok = term.cost->Evaluate(pointers, residuals, nullptr);
    for (const double* residual = residuals; residual != end; ++residual) {
      ok = ok && IsValid(*residual);
    }
    if (!ok) {
      std::fill(residuals, end, kNaN);
    }
    return ok;
  }

 private:
  static constexpr int kFew = 16;

  const ProblemLayout& layout_;
  std::array<const double*, kFew> few_{};
  std::vector<const double*> many_;
};

Remark FailureReason([[maybe_unused]] const Term& term, int index) {
  Remark reason{
      "It returned false, NaN or infinity, or left a residual unwritten."};
#ifdef OZD_HAS_PROGRAMS
  if (IsA<ExternalCostFunction>(*term.cost)) {
    reason = LastFailure(static_cast<const ExternalCostFunction&>(*term.cost));
  }
#endif
  reason.text = Concat("Residual block ", index, " failed. ", reason.text);
  return reason;
}

// rho(|r|^2), or rho(2 norm).
double Loss(const Term& term, const double* residuals) {
  const double square = term.LossArgument(residuals);
  return term.loss != nullptr ? LossValue(*term.loss, square) : square;
}

}  // namespace

Parallelism ChooseParallelism(int num_threads, const Options& options,
                              const ceres::EvaluationCallback* callback) {
  if (options.num_concurrent_evaluations > 1 && callback == nullptr) {
    return {options.num_concurrent_evaluations, 1};
  }
  if (num_threads == 1) {  // Counting the cores takes a system call.
    return {};
  }
  const int num_cores = static_cast<int>(std::thread::hardware_concurrency());
  return {1, std::min(num_threads, std::max(num_cores, 1))};
}

ProblemObjective::ProblemObjective(const ProblemLayout* layout,
                                   Parallelism parallelism)
    : layout_(layout),
      all_terms_(layout->terms.size()),
      threads_(parallelism.num_threads) {
  constraints_ = layout->constraints;
  norms_ = layout->norms;
  std::iota(all_terms_.begin(), all_terms_.end(), 0);
  for (const Term& term : layout->terms) {
    if (term.loss != nullptr || term.norm) {
      kind_ = Kind::ROBUST_SQUARES;
    }
  }
}

std::optional<std::string> ProblemObjective::EvaluateFixedTerms() {
  if (layout_->fixed_terms.empty()) {
    return std::nullopt;
  }
  Arguments arguments(*layout_);
  try {
    if (layout_->callback != nullptr) {
      layout_->callback->PrepareForEvaluation(false, true);
    }
    for (size_t t = 0; t < layout_->fixed_terms.size(); ++t) {
      const Term& term = layout_->fixed_terms[t];
      Vector residuals(term.num_residuals);
      const bool ok =
          arguments.Evaluate(term, layout_->start.data(), residuals.data());
      fixed_cost_ += ok ? 0.5 * Loss(term, residuals.data()) : kNaN;
      if (!std::isfinite(fixed_cost_)) {
        return FailureReason(term, layout_->fixed_term_indices[t]).text;
      }
    }
  } catch (const EvaluationError& error) {
    return error.what();
  }
  return std::nullopt;
}

Remark ProblemObjective::Evaluate(const double* x, double* values, int worker) {
  return EvaluateTerms(x, all_terms_, values, worker);
}

Remark ProblemObjective::EvaluateTerms(const double* x, const TermList& terms,
                                       double* values, int /*worker*/) {
  if (layout_->callback != nullptr) {
    layout_->WriteToUser(x);
    layout_->callback->PrepareForEvaluation(false, true);
  }
  Target target{x, values, static_cast<Index>(terms.size())};
  Spread(terms, &target, 1);
  return Reason(terms, target);
}

std::vector<Remark> ProblemObjective::EvaluateTogether(
    const std::vector<const double*>& points, const TermList& terms,
    const std::vector<double*>& values) {
  if (layout_->callback != nullptr) {
    return {};
  }
  std::vector<Target> targets;
  for (size_t k = 0; k < points.size(); ++k) {
    targets.push_back({points[k], values[k], static_cast<Index>(terms.size())});
  }
  Spread(terms, targets.data(), static_cast<Index>(targets.size()));
  std::vector<Remark> reasons;
  reasons.reserve(targets.size());
  for (const Target& target : targets) {
    reasons.push_back(Reason(terms, target));
  }
  return reasons;
}

void ProblemObjective::Spread(const TermList& terms, Target* targets,
                              Index num_targets) {
  const auto evaluate = [&](Index begin, Index end) {
    for (Index first = begin; first < end; first += kTermsInCache) {
      for (Index k = 0; k < num_targets; ++k) {
        EvaluateRange(terms, first, std::min(first + kTermsInCache, end),
                      &targets[k]);
      }
    }
  };
  threads_.ForRanges(static_cast<Index>(terms.size()), std::cref(evaluate));
}

// Every term is evaluated even after one fails, since a sparse Jacobian can use
// the others.
void ProblemObjective::EvaluateRange(const TermList& terms, Index begin,
                                     Index end, Target* target) const {
  Arguments arguments(*layout_);
  [[maybe_unused]] const Index last = static_cast<Index>(terms.size()) - 1;
  for (Index t = begin; t < end; ++t) {
#ifdef __GNUC__
    __builtin_prefetch(
        layout_->terms[terms[std::min(t + kPrefetchDistance, last)]].cost);
#endif
    const Term& term = layout_->terms[terms[t]];
    double* const residuals = target->values + term.first_residual;
    const auto fail = [&](Remark thrown) {
      const std::lock_guard<std::mutex> lock(failure_mutex_);
      if (t < target->first_failure) {
        target->first_failure = t;
        target->thrown = std::move(thrown);
      }
    };
    try {
      if (!arguments.Evaluate(term, target->x, residuals)) {
        fail({});
      }
    } catch (const EvaluationError& error) {
      std::fill_n(residuals, term.num_residuals, kNaN);
      fail(RemarkOf(error));
    }
  }
}

Remark ProblemObjective::Reason(const TermList& terms,
                                const Target& target) const {
  if (target.first_failure == static_cast<Index>(terms.size()) ||
      !target.thrown.text.empty()) {
    return target.thrown;
  }
  const int t = terms[target.first_failure];
  return FailureReason(layout_->terms[t], layout_->term_indices[t]);
}

double ProblemObjective::Cost(const double* values) const {
  double sum = 0.0;
  for (size_t t = 0; t < layout_->num_cost_terms; ++t) {
    const Term& term = layout_->terms[t];
    sum += Loss(term, values + term.first_residual);
  }
  return 0.5 * sum;
}

double ProblemObjective::TermCost(int term, const double* values) const {
  const Term& own = layout_->terms[term];
  return 0.5 * Loss(own, values + own.first_residual);
}

// By the first residual block to use it, since an address means nothing to the
// user.
std::string ProblemObjective::NameOf(int parameter) const {
  for (size_t t = 0; t < layout_->terms.size(); ++t) {
    const Term& term = layout_->terms[t];
    for (int k = 0; k < term.num_arguments; ++k) {
      const int offset = layout_->arguments[term.first_argument + k];
      if (offset >= 0 && parameter >= offset &&
          parameter < offset + term.cost->parameter_block_sizes()[k]) {
        return Concat("entry ", parameter - offset, " of parameter block ", k,
                      " of residual block ", layout_->term_indices[t]);
      }
    }
  }
  return Objective::NameOf(parameter);
}

std::string ProblemObjective::NameOfConstraint(int constraint) const {
  const int value = num_cost_values() + constraint;
  size_t t = layout_->terms.size() - 1;
  while (layout_->terms[t].first_residual > value) {
    --t;
  }
  return Concat(
      "the ",
      constraints_[constraint] == Relation::ZERO ? "equality" : "inequality",
      " in residual ", value - layout_->terms[t].first_residual,
      " of residual block ", layout_->term_indices[t]);
}

std::string ProblemObjective::DescribeRough(const Vector& marks) const {
  TermList rough;
  for (const int t : all_terms_) {
    const Term& term = layout_->terms[t];
    if (marks.segment(term.first_residual, term.num_residuals).any()) {
      rough.push_back(t);
    }
  }
  if (rough.size() == all_terms_.size() || num_constraints() > 0) {
    return {};
  }
  return Concat(
      " Only these are rounded or noisy: ", ListTypes(*layout_, rough),
      ". If the others have derivatives, Derivatives::CHECKED "
      "(--derivatives=checked) or a SurrogateCostFunction around "
      "these leaves them to Ceres, which is much faster.");
}

void ProblemObjective::LossSlopes(const double* values, double* slopes) const {
  for (const Term& term : layout_->terms) {
    std::fill_n(
        slopes + term.first_residual, term.num_residuals,
        term.loss == nullptr
            ? 1.0
            : MeasureLossSlope(
                  *term.loss, term.LossArgument(values + term.first_residual)));
  }
}

std::uint64_t ProblemObjective::Fingerprint() const {
  Hash hash;
  for (const Term& term : layout_->terms) {
    hash.Add(Concat(term.num_residuals, ":"));
    const int* argument = &layout_->arguments[term.first_argument];
    for (const int size : term.cost->parameter_block_sizes()) {
      hash.Add(Concat(std::max(*argument, -1), ","));
      if (*argument < 0) {
        hash.Add(layout_->constants[~*argument], size);
      }
      ++argument;
    }
  }
  for (const Relation relation : constraints_) {
    hash.Add(relation == Relation::ZERO ? "=" : "<");
  }
  return hash.value();
}

}  // namespace ozd::internal
