#include "ozd_plugin/paper/paper_rule.h"

#include <algorithm>
#include <utility>

#include "ozd_plugin/core/text.h"
#include "ozd_plugin/paper/assumptions.h"
#include "ozd_plugin/steps/samplers.h"
#include "ozd_plugin/survey/scales.h"

namespace ozd::internal {
namespace {

// The smallest smoothing radius, in units of a parameter's rounding error. A
// larger one would override more schedules; at 1 the differences are all error.
constexpr double kFloorInRoundingErrors = 16.0;

// Vectors of the problem's size that a run holds at once.
constexpr double kNumVectors = 16.0;

double ValueAt(const Schedule& schedule, const char* name, std::int64_t k) {
  const double value = schedule(k);
  // Underflow, in a schedule that started positive, is no fault of the user's.
  const auto error = CheckScheduleValue(name, k, value);
  if (error && value != 0.0) {
    throw Stop{StopReason::ERROR, *error};
  }
  return value;
}

}  // namespace

double PaperRule::Bytes(const PaperOptions& options, const Domain& domain,
                        const Objective& objective) {
  double columns = kNumVectors;
  if (!options.custom_sampler && options.sampler == SamplerType::QR) {
    columns += 3.0 * NumDirections(options, domain);
  } else if (options.sampler == SamplerType::HOUSEHOLDER) {
    columns += options.num_reflectors;
  }
  return sizeof(double) *
         (columns * domain.num_parameters() + 5.0 * objective.num_values());
}

PaperRule::PaperRule(Evaluator* evaluator, const Options& options, Sample start)
    : evaluator_(evaluator),
      options_(options.paper),
      num_directions_(NumDirections(options_, evaluator->domain())),
      sampler_(options_.custom_sampler
                   ? options_.custom_sampler
                   : MakeSampler(options_.sampler, options_.num_reflectors)),
      random_(options.seed),
      iterate_(std::move(start)),
      previous_x_(iterate_.x) {
  if (options.scales.size() > 0) {
    scales_ = PerCoordinate(evaluator->domain(), options.scales);
  }
}

StepReport PaperRule::Step() {
  const ScopedPhase phase(evaluator_, "paper");
  if (options_.result != IterateType::BEST) {
    // Whole iterations only, and one evaluation kept back for the result.
    evaluator_->CheckBudget(std::int64_t{ProbesPerDirection()} *
                                num_directions_ +
                            (EvaluatesIterates() ? 2 : 1));
  }
  const double step_size = ValueAt(options_.step_size, "step_size", k_);
  StepReport report;
  report.radius = Smoothing();
  const double mean_cost = BuildSurrogate(report.radius);
  report.SetGradient(gradient_);
  if (mean_cost == kInfinity) {
    iterate_.x = previous_x_;
  } else {
    Accumulate(step_size);

    previous_x_.swap(iterate_.x);
    Move(previous_x_, -step_size, gradient_, iterate_.x);
    if (!EvaluatesIterates()) {
      iterate_.cost = mean_cost;
    } else if (Sample next = evaluator_->Evaluate(iterate_.x); next.ok()) {
      iterate_ = std::move(next);
    } else {
      iterate_.x = previous_x_;
    }
  }
  ++k_;
  return report;
}

void PaperRule::Move(const Vector& x, double length,
                     const ConstVectorRef& direction, VectorRef result) {
  // In a million dimensions the time goes to passes over memory, and this is
  // one.
  if (evaluator_->domain().is_plain() && scales_.size() == 0) {
    result = x + length * direction;
    return;
  }
  step_ = length * direction;
  if (scales_.size() > 0) {
    step_.array() *= scales_.array();
  }
  evaluator_->domain().Move(x.data(), step_.data(), result.data());
}

double PaperRule::Smoothing() {
  const double h = ValueAt(options_.smoothing, "smoothing", k_);
  const Domain& domain = evaluator_->domain();
  const double magnitude = scales_.size() > 0
                               ? PerCoordinate(domain, iterate_.x)
                                     .cwiseQuotient(scales_)
                                     .lpNorm<Eigen::Infinity>()
                               : iterate_.x.lpNorm<Eigen::Infinity>();
  const double floor = kFloorInRoundingErrors * kEpsilon *
                       std::sqrt(domain.dimension()) * std::max(magnitude, 1.0);
  if (h < floor && !first_floored_) {
    first_floored_ = k_;
  }
  return std::max(h, floor);
}

double PaperRule::BuildSurrogate(double h) {
  const Domain& domain = evaluator_->domain();
  const Index sides = ProbesPerDirection();
  double cost_sum = 0.0;
  double num_costs = 0.0;
  const auto slopes = [&](const Matrix& directions) {
    batch_.points.resize(domain.num_parameters(), sides * directions.cols());
    for (Index k = 0; k < batch_.size(); ++k) {
      Move(iterate_.x, k % sides == 0 ? h : -h, directions.col(k / sides),
           batch_.points.col(k));
    }
    evaluator_->Evaluate(&batch_);
    Matrix quotients(1, directions.cols());
    for (Index i = 0; i < directions.cols(); ++i) {
      const auto costs = batch_.costs.segment(sides * i, sides);
      const double base = sides == 2 ? costs[1]
                          : options_.surrogate == SurrogateType::FORWARD
                              ? iterate_.cost
                              : 0.0;
      quotients(0, i) = costs.allFinite() ? (costs[0] - base) /
                                                (static_cast<double>(sides) * h)
                                          : kNaN;
      if (costs.allFinite()) {
        cost_sum += costs.mean();
        ++num_costs;
      }
    }
    return quotients;
  };
  sampler_->Draw(domain.dimension(), num_directions_, random_());
  gradient_.resize(domain.dimension());
  estimator_.Estimate(
      sampler_.get(),
      {num_directions_, (evaluator_->max_batch_size() + sides - 1) / sides},
      slopes, gradient_);
  return num_costs > 0.0 ? cost_sum / num_costs : kInfinity;
}

void PaperRule::Accumulate(double step_size) {
  if (options_.result == IterateType::AVERAGE) {
    AddToAverage(step_size);
  } else if (options_.result == IterateType::RANDOM) {
    // A stream of its own, so that the choice of result leaves the path alone.
    step_size_sum_ += step_size;
    if (Random(~Random(random_)()).Uniform() * step_size_sum_ <= step_size) {
      chosen_x_ = iterate_.x;
    }
  }

  // E|g|^2 is d / l times |grad f_h|^2 where f is smooth at the scale of h. It
  // takes about d / l surrogates to see every dimension.
  const double share =
      static_cast<double>(num_directions_) / evaluator_->domain().dimension();
  const double weight = std::max(share, 1.0 / static_cast<double>(k_ + 1));
  squared_norm_estimate_ +=
      weight * (share * gradient_.squaredNorm() - squared_norm_estimate_);
}

void PaperRule::AddToAverage(double step_size) {
  step_size_sum_ += step_size;
  if (chosen_x_.size() == 0) {
    chosen_x_ = iterate_.x;
  } else {
    chosen_x_ += step_size / step_size_sum_ * (iterate_.x - chosen_x_);
  }
}

const Sample* PaperRule::Estimate() const {
  return options_.result != IterateType::BEST && iterate_.ok() ? &iterate_
                                                               : nullptr;
}

void PaperRule::Finish(Summary* summary) {
  const ScopedPhase phase(evaluator_, "paper");
  if (first_floored_) {
    summary->warnings.push_back(Concat(
        "The smoothing radius fell below rounding error and was floored, "
        "first at k = ",
        *first_floored_, "."));
  }
  if (k_ == 0) {
    return;
  }
  summary->smoothed_gradient_norm = std::sqrt(squared_norm_estimate_);
  if (options_.result == IterateType::BEST ||
      (options_.result == IterateType::LAST && EvaluatesIterates())) {
    return;
  }
  if (options_.result == IterateType::AVERAGE) {
    AddToAverage(ValueAt(options_.step_size, "step_size", k_));
    evaluator_->domain().Clamp(chosen_x_);
  }
  iterate_ = evaluator_->EvaluateEndpoint(chosen_x_.size() > 0 ? chosen_x_
                                                               : iterate_.x);
  if (!iterate_.ok()) {
    summary->warnings.emplace_back(
        "The chosen iterate could not be evaluated, so the result is the best "
        "point that could. If the iterates diverged, lower paper.step_size.");
  }
}

bool PaperRule::EvaluatesIterates() const {
  return options_.result == IterateType::BEST ||
         options_.surrogate == SurrogateType::FORWARD;
}

int PaperRule::ProbesPerDirection() const {
  return options_.surrogate == SurrogateType::CENTRAL ? 2 : 1;
}

}  // namespace ozd::internal
