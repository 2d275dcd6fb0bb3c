// The part of Sqp that steps back onto the constraints.

#include <algorithm>
#include <utility>

#include "ozd_plugin/constraints/sqp.h"

namespace ozd::internal {
namespace {

// The steps back onto the constraints at the end of a descent.
constexpr int kMaxRestorations = 8;

// Rounding excuses a violation of at most this share of an equality's size. An
// inequality can be met with room to spare, and is excused only arithmetic.
constexpr double kMaxEqualityRounding = 1e-3;

}  // namespace

void Sqp::Restore(std::int64_t allowance) {
  Evaluator* const evaluator = search_->evaluator;
  const Feasibility& feasibility = *search_->feasibility;
  const std::int64_t first = evaluator->num_evaluations();
  // Under noise: a quarter to see where it stands, and as much for the result.
  // The rest is for idle parameters.
  const std::int64_t num_draws =
      is_random()
          ? std::max<std::int64_t>((allowance - kMaxRestorations) / 4, 2)
          : 1;
  const auto read = [&](const Vector& x) {
    return is_random() ? Reading::Draw(evaluator, x, num_draws)
                       : Reading::Exact(evaluator->Evaluate(x));
  };
  if (is_random()) {
    Reading fresh = read(current_.mean.x);
    current_ = fresh.mean.ok() ? std::move(fresh) : current_;
  }
  const auto distance = [this](const Sample& sample) {
    return sample.ok() ? Violations(model_.relations(), Aimed(sample.values))
                             .cwiseProduct(model_.units())
                             .norm()
                       : kInfinity;
  };
  const Vector is_exact =
      (current_.errors.tail(weights_.size()).array() == 0.0).cast<double>();
  // Under noise it holds the model's values, which must not become the
  // result's.
  Reading restored = current_;
  search_->feasibility->NoteMargins(
      Aimed(Vector::Zero(current_.errors.size())));
  radius_ = kFirstRadius;
  for (int i = 0;
       has_model() && i < kMaxRestorations &&
       evaluator->num_evaluations() - first + (is_random() ? num_draws : 0) <
           allowance &&
       (is_random() && i == 0 ? distance(restored.mean) > 0.0
                              : !feasibility.Holds(restored));
       ++i) {
    ElasticProgram program =
        ProgramAt(restored.mean.x, Aimed(restored.mean.values));
    program.gradient.setZero();
    const Vector step =
        SolveOnGrid(&model_, program, search_->quanta.cwiseQuotient(scales_))
            .step;
    Sample moved =
        evaluator->Probe(restored.mean.x, Vector(step.cwiseProduct(scales_)));
    if (moved.ok()) {
      // For a noisy constraint, the model knows better than one draw.
      auto constraints = moved.values.tail(weights_.size());
      constraints = (is_exact.array() > 0.0)
                        .select(constraints,
                                restored.mean.values.tail(weights_.size()) +
                                    model_.ConstraintsTimes(step).cwiseProduct(
                                        ConstraintSizes()));
    }
    if (!(distance(moved) < distance(restored.mean))) {
      break;
    }
    restored.mean = std::move(moved);
  }
  if (restored.mean.x != current_.mean.x) {
    Reading fresh = is_random() ? read(restored.mean.x) : std::move(restored);
    current_ = fresh.mean.ok() ? std::move(fresh) : current_;
  }
  if (has_model() && !feasibility.Holds(current_)) {
    LoosenToRounding();
  }
}

void Sqp::LoosenToRounding() {
  const Vector violations =
      search_->feasibility->Violations(current_.mean.values);
  const Vector roundings = linearizer_.roundings().tail(violations.size());
  const Vector sizes = ConstraintSizes();
  for (Index k = 0; k < violations.size(); ++k) {
    const double most =
        std::min(2.0 * kLikelyErrors * roundings[k],
                 sizes[k] * (model_.relations()[k] == Relation::ZERO
                                 ? kMaxEqualityRounding
                                 : kRoundingShare));
    if (violations[k] <= most && violations[k] > 0.0) {
      search_->feasibility->Loosen(k, violations[k]);
    }
  }
}

}  // namespace ozd::internal
