#include "tests/benchmarks/disguises/trial.h"

#include <algorithm>

#include "ozd/constraints.h"
#include "ozd/minimize.h"
#include "ozd/solve.h"
#include "tests/support/lambda_cost.h"

namespace ozd::disguises {
namespace {

// Answers the solver, and notes each new low of the clean cost. An
// evaluation is a pass over blocks in rising order, which may skip some.
class Oracle {
 public:
  explicit Oracle(const Instance* instance)
      : instance_(instance),
        random_(instance->noise_seed),
        costs_(Vector::Constant(static_cast<Index>(instance->blocks.size()),
                                kInfinity)) {}

  Values Evaluate(size_t block, const double* own, const double* next) {
    if (num_passes_ == 0 || block <= latest_block_) {
      EndPass();
      ++num_passes_;
    }
    latest_block_ = block;
    const Truth truth = instance_->Clean(block, own, next);
    costs_[static_cast<Index>(block)] =
        truth.region == Truth::OPEN ? truth.cost : kInfinity;
    return instance_->Show(block, truth, &random_);
  }

  double EvidenceRatio(double cost) {
    EndPass();
    const auto first =
        std::find_if(lows_.begin(), lows_.end(),
                     [cost](const Low& low) { return low.cost <= cost; });
    return first == lows_.end()
               ? kInfinity
               : static_cast<double>(num_passes_ - first->pass) /
                     static_cast<double>(first->pass);
  }

 private:
  struct Low {
    std::int64_t pass;
    double cost;
  };

  void EndPass() {
    if (costs_.sum() < (lows_.empty() ? kInfinity : lows_.back().cost)) {
      lows_.push_back({num_passes_, costs_.sum()});
    }
  }

  const Instance* instance_;
  Random random_;
  Vector costs_;  // The latest clean cost of each block.
  size_t latest_block_ = 0;
  std::int64_t num_passes_ = 0;
  std::vector<Low> lows_;
};

void AddResidualBlock(const Instance& instance, size_t i, Oracle* oracle,
                      Vector* x, ceres::Problem* problem) {
  const bool is_coupled = instance.blocks[i].coupling > 0.0;
  std::vector<double*> parameters;
  std::vector<int> sizes;
  for (size_t k = i; k <= (is_coupled ? i + 1 : i); ++k) {
    parameters.push_back(x->data() + instance.blocks[k].offset);
    sizes.push_back(static_cast<int>(instance.blocks[k].start.size()));
  }
  Random unused(0);
  const Index num_residuals =
      instance.Show(i, instance.Clean(i, *x), &unused).size();
  const auto evaluate = [=](double const* const* blocks, double* residuals) {
    const Values values =
        oracle->Evaluate(i, blocks[0], is_coupled ? blocks[1] : nullptr);
    std::copy(values.begin(), values.end(), residuals);
    return values.allFinite();
  };
  problem->AddResidualBlock(
      new testing::LambdaCost(static_cast<int>(num_residuals), sizes, evaluate),
      nullptr, parameters);
}

void AddConstraints(const Instance& instance, Random* random, Vector* x,
                    ceres::Problem* problem) {
  const auto count = static_cast<int>(instance.Constraints(x->data()).size());
  if (count == 0) {
    return;
  }
  auto* const values = new testing::LambdaCost(
      count, {static_cast<int>(x->size())},
      [&instance, random, count](double const* const* at, double* residuals) {
        return (Vector::Map(residuals, count) =
                    instance.ShowConstraints(at[0], random))
            .allFinite();
      });
  if (instance.run.restriction == EQUALITY) {
    problem->AddResidualBlock(new EqualityConstraint(values), nullptr,
                              x->data());
  } else {
    problem->AddResidualBlock(new InequalityConstraint(values), nullptr,
                              x->data());
  }
}

Summary MinimizeScalar(const Instance& instance, Oracle* oracle, Random* random,
                       Options options, Vector* x) {
  const auto cost = [oracle](const Vector& at) {
    return oracle->Evaluate(0, at.data(), nullptr)[0];
  };
  options.granularity = instance.granularity;
  if (instance.run.restriction == SWITCHES) {
    const auto is_switch = instance.granularity.array() > 0.0;
    options.lower_bounds =
        is_switch.select(0.0, Vector::Constant(x->size(), -kInfinity));
    options.upper_bounds =
        is_switch.select(1.0, Vector::Constant(x->size(), kInfinity));
  }
  if (instance.Constraints(x->data()).size() == 0) {
    return Minimize(cost, x, options);
  }
  return MinimizeConstrained(
      [&](const Vector& at) {
        ConstrainedValues values{cost(at)};
        (instance.run.restriction == EQUALITY ? values.equalities
                                              : values.inequalities) =
            instance.ShowConstraints(at.data(), random);
        return values;
      },
      x, options);
}

Summary SolveResiduals(const Instance& instance, Oracle* oracle, Random* random,
                       Options options, Vector* x) {
  ceres::Problem problem;
  for (size_t i = 0; i < instance.blocks.size(); ++i) {
    AddResidualBlock(instance, i, oracle, x, &problem);
  }
  AddConstraints(instance, random, x, &problem);
  if (instance.granularity.size() > 0) {
    options.block_granularity[x->data()] = instance.granularity;
  }
  for (const Switch& one : instance.blocks[0].switches) {
    problem.SetParameterLowerBound(x->data(), static_cast<int>(one.parameter),
                                   0.0);
    problem.SetParameterUpperBound(x->data(), static_cast<int>(one.parameter),
                                   1.0);
  }
  ceres::Solver::Summary unused;
  return ozd::Solve(ceres::Solver::Options(), &problem, &unused, options);
}

}  // namespace

Trial RunTrial(
    const Instance& instance, const Judge& judge,
    const std::function<CallbackAction(const Iteration&)>& callback) {
  Oracle oracle(&instance);
  Options options;
  options.callback = callback;
  Trial trial;
  trial.x = instance.start;
  Random random(instance.noise_seed + 1);  // For the constraints.
  trial.summary =
      (instance.run.interface == SCALAR ? MinimizeScalar : SolveResiduals)(
          instance, &oracle, &random, options, &trial.x);
  trial.evidence_ratio = oracle.EvidenceRatio(judge.CostAsGoodAs(trial.x));
  return trial;
}

}  // namespace ozd::disguises
