// A result is right if all of these hold:
//
// 1. No block is on its plateau, beyond a wall, or undefined.
// 2. Each idle parameter equals its start, exactly.
// 3. The clean cost exceeds the known minimum by no more than the allowance.
//    A stepped parameter is read at the middle of its stair, since nothing
//    tells the points of a stair apart.
// 4. No clean constraint is broken by more than 1e-6, its last printed digit,
//    or the deviation of one noisy draw.
//
// The allowance is a share of the decrease from the start's clean cost: 1e-2
// under noise, else 1e-3 on a wall, else 1e-4. Added to it is what the solver
// cannot know or was not asked for:
//
//   tolerance  The interface's default function tolerance, times the cost at
//              the minimum with its constant.
//   digits     The most by which rounding can make a worse point look as good.
//   noise      The standard error of the mean of 100 draws at the minimum.
//
// A constraint's last digit and standard error count too, at its multiplier.
//
// The allowance is always below a quarter of the total decrease, so a result
// that is worse than the start is never right.

#include "tests/benchmarks/disguises/judge.h"

#include <stdexcept>

#include "ozd_plugin/core/text.h"

namespace ozd::disguises {
namespace {

constexpr double kShare = 1e-4;
constexpr double kShareOnWall = 1e-3;
constexpr double kShareUnderNoise = 1e-2;
constexpr double kViolation = 1e-6;
constexpr int kNumDraws = 100;
constexpr double kMaxAllowance = 0.25;
constexpr double kRoundoff = 1e-12;

double CleanCost(const Instance& instance, const Vector& x) {
  double cost = 0.0;
  for (size_t i = 0; i < instance.blocks.size(); ++i) {
    cost += instance.Clean(i, x).cost;
  }
  return cost;
}

double Share(const Run& run) {
  if (run.IsNoisy()) {
    return kShareUnderNoise;
  }
  return run.has[WALL] ? kShareOnWall : kShare;
}

double HiddenByDigits(const Instance& instance, const Block& block,
                      const Truth& minimum) {
  if (block.num_digits == 0) {
    return 0.0;
  }
  if (instance.form != Instance::RESIDUALS) {
    return LastDigit(minimum.cost + block.constant, block.num_digits);
  }
  // Rounding moves the residuals by at most half of `digits`, here and there.
  Vector digits = block.data + minimum.residuals.head(block.data.size());
  for (double& value : digits) {
    value = LastDigit(value, block.num_digits);
  }
  return digits.norm() * (minimum.residuals.norm() + 0.5 * digits.norm());
}

double HiddenByNoise(const Instance& instance) {
  if (!instance.run.IsNoisy()) {
    return 0.0;
  }
  Random random(~instance.noise_seed);
  Vector draws(kNumDraws);
  for (double& draw : draws) {
    draw = instance.ShownCost(instance.answer, &random) / instance.scale;
  }
  return (draws.array() - draws.mean()).matrix().norm() / kNumDraws;
}

double LastDigitOf(const Constraint& constraint, const Block& block) {
  return block.num_digits > 0 ? LastDigit(constraint.limit, block.num_digits)
                              : 0.0;
}

double NoiseOfConstraints(const Run& run) {
  return run.IsNoisy() ? kConstraintNoise : 0.0;
}

// The sum of the violations, and how many are more than they may be.
std::pair<double, int> Violations(const Instance& instance, const Vector& x) {
  const Block& block = instance.blocks[0];
  const Vector values = instance.Constraints(x.data());
  const Vector violations =
      instance.run.restriction == EQUALITY ? Vector(values.cwiseAbs()) : values;
  Vector allowed = Vector::Constant(values.size(), kViolation);
  Index k = 0;
  for (const Constraint& constraint : block.constraints) {
    allowed[k++] +=
        LastDigitOf(constraint, block) + NoiseOfConstraints(instance.run);
  }
  return {violations.cwiseMax(0.0).sum(),
          (violations.array() > allowed.array()).count()};
}

double Hidden(const Instance& instance) {
  double hidden = HiddenByNoise(instance);
  for (const Constraint& constraint : instance.blocks[0].constraints) {
    hidden += constraint.wall.push *
              (LastDigitOf(constraint, instance.blocks[0]) +
               NoiseOfConstraints(instance.run) / std::sqrt(kNumDraws));
  }
  for (size_t i = 0; i < instance.blocks.size(); ++i) {
    const Block& block = instance.blocks[i];
    const Truth minimum = instance.Clean(i, instance.answer);
    hidden +=
        instance.run.FunctionTolerance() * (minimum.cost + block.constant);
    hidden += HiddenByDigits(instance, block, minimum);
  }
  return hidden;
}

}  // namespace

Judge::Judge(const Instance* instance)
    : instance_(instance),
      minimum_(CleanCost(*instance, instance->answer)),
      total_decrease_(CleanCost(*instance, instance->start) - minimum_),
      allowance_(Share(instance->run) * total_decrease_ + Hidden(*instance)) {
  CheckInstance();
}

Judgement Judge::Assess(const Vector& x) const {
  Judgement judgement;
  judgement.excess = (CleanCost(*instance_, x) - minimum_) / total_decrease_;
  judgement.allowance = allowance_ / total_decrease_;
  for (size_t i = 0; i < instance_->blocks.size(); ++i) {
    const Block& block = instance_->blocks[i];
    judgement.num_blocks_astray +=
        instance_->Clean(i, x).region == Truth::OPEN ? 0 : 1;
    for (const Index j : block.idle_parameters) {
      judgement.num_idle_moved += x[block.offset + j] == block.start[j] ? 0 : 1;
    }
  }
  const auto [violation, num_broken] = Violations(*instance_, x);
  judgement.num_broken = num_broken;
  Check(judgement.num_blocks_astray > 0 || violation > 0.0 ||
            judgement.excess >= -kRoundoff,
        "a point is lower than the known minimum");
  return judgement;
}

double Judge::CostAsGoodAs(const Vector& x) const {
  return CleanCost(*instance_, x) + 1e-6 * total_decrease_;
}

void Judge::CheckInstance() const {
  const Instance& instance = *instance_;
  Check(Assess(instance.answer).IsRight(), "the known answer is not right");
  const Judgement start = Assess(instance.start);
  Check(!start.IsRight() && start.allowance < kMaxAllowance,
        "the start is right, or nearly");
  Check((instance.Clean(0, instance.start).region == Truth::PLATEAU) ==
            instance.run.StartsFlat(),
        "the start is on the wrong side of a plateau's edge");
  Random random(instance.noise_seed);
  const double at_start = instance.ShownCost(instance.start, &random);
  Check(std::isfinite(at_start), "the start cannot be evaluated");
  Check(instance.run.IsNoisy() ||
            instance.ShownCost(instance.answer, &random) < at_start,
        "the answer looks no better than the start");
}

void Judge::Check(bool holds, const char* complaint) const {
  if (!holds) {
    throw std::logic_error(internal::Concat("The problem ", instance_->run.Id(),
                                            " is unsound: ", complaint, "."));
  }
}

}  // namespace ozd::disguises
