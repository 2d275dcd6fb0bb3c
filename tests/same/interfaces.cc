#include "tests/same/interfaces.h"

#include <algorithm>
#include <deque>
#include <memory>

#include "ozd/ozd.h"
#include "tests/support/ceres_versions.h"
#include "tests/support/lambda_cost.h"

namespace ozd::same {
namespace {

using Eigen::MatrixXd;
using Eigen::VectorXd;
using testing::LambdaCost;

// On both sides of the size at which several steps are tried at once.
int SomeSize(const Run& run) {
  constexpr std::array kSizes = {2, 3, 4, 6, 16};
  return kSizes[run.seed % kSizes.size()];
}

void NoteResult(const VectorXd& x, Run* run) {
  run->points.push_back(HashOf(x.data(), x.size()));
}

// Calls solve(problem, x, options) on one vector of parameters.
template <typename Solver>
Summary OnVector(Run* run, int size, const Solver& solve) {
  Problem problem = run->NextProblem(size);
  Options options = run->options;
  options.lower_bounds = problem.lower();
  options.upper_bounds = problem.upper();
  VectorXd x = problem.start();
  Summary summary = solve(problem, &x, options);
  NoteResult(x, run);
  return summary;
}

Summary Plainly(Problem& problem, VectorXd* x, const Options& options) {
  return Minimize([&](const VectorXd& at) { return problem.Cost(at); }, x,
                  options);
}

Summary WithConstraints(Problem& problem, VectorXd* x, const Options& options) {
  return MinimizeConstrained(
      [&](const VectorXd& at) {
        return ConstrainedValues{
            problem.Cost(at), VectorXd::Constant(1, problem.Inequality(at)),
            VectorXd::Constant(problem.size() % 2, problem.Equality(at))};
      },
      x, options);
}

VectorXd CostsOf(Problem* problem, const MatrixXd& points) {
  VectorXd costs(points.cols());
  for (Eigen::Index i = 0; i < costs.size(); ++i) {
    costs[i] = problem->Cost(points.col(i));
  }
  return costs;
}

Summary Scalar(Run* run) { return OnVector(run, SomeSize(*run), Plainly); }

Summary LargeScalar(Run* run) {
  run->options.max_num_evaluations = 8000;
  return OnVector(run, 201, Plainly);
}

Summary ToTarget(Run* run) {
  run->options.target_cost = 0.05;
  return Scalar(run);
}

Summary Paper(Run* run) {
  constexpr std::array kSamplers = {
      SamplerType::QR, SamplerType::HOUSEHOLDER, SamplerType::BUTTERFLY,
      SamplerType::GAUSSIAN, SamplerType::SPHERICAL};
  PaperOptions& paper = run->options.paper;
  run->options.method = Method::PAPER;
  run->options.max_num_evaluations = 500;
  paper.step_size = Schedule::PowerLaw(0.01, 0.6);
  paper.num_directions = static_cast<int>(run->seed % 7);
  paper.sampler = kSamplers[run->seed % kSamplers.size()];
  paper.surrogate = static_cast<SurrogateType>(run->seed % 3);
  paper.result = static_cast<IterateType>(run->seed / 2 % 4);
  return OnVector(run, 6, Plainly);
}

Summary Batch(Run* run) {
  run->options.max_num_evaluations = 400;
  return OnVector(
      run, 3, [](Problem& problem, VectorXd* x, const Options& options) {
        return MinimizeBatch(
            [&](const MatrixXd& points) { return CostsOf(&problem, points); },
            x, options);
      });
}

Summary AskAndTell(Run* run) {
  return OnVector(run, 2,
                  [](Problem& problem, VectorXd* x, const Options& options) {
                    AskTell search(*x, options);
                    while (!search.done()) {
                      search.Tell(CostsOf(&problem, search.Ask()));
                    }
                    *x = search.x();
                    return search.summary();
                  });
}

Summary FirstOrder(Run* run) {
  return OnVector(
      run, 3, [](Problem& problem, VectorXd* x, const Options& options) {
        const ceres::GradientProblem function(
            testing::Owned(new testing::LambdaFunction(
                3, [&](const double* at, double* cost, double* /*gradient*/) {
                  *cost = problem.Cost(VectorXd::Map(at, 3));
                  return true;
                })));
        ceres::GradientProblemSolver::Options ceres_options;
        ceres_options.logging_type = ceres::SILENT;
        ceres::GradientProblemSolver::Summary unread;
        return Solve(ceres_options, function, x->data(), &unread, options);
      });
}

Summary Constrained(Run* run) {
  return OnVector(run, 2 + static_cast<int>(run->seed / 2 % 4),
                  WithConstraints);
}

template <Summary (*kSolve)(Problem&, VectorXd*, const Options&)>
Summary OnGrid(Run* run) {
  return OnVector(run, 4,
                  [run](Problem& problem, VectorXd* x, Options options) {
                    options.granularity = 0.125 * problem.units();
                    options.granularity.tail(run->seed % 3).setZero();
                    return kSolve(problem, x, options);
                  });
}

// A ceres::Problem with a generated problem on each block, and weak ties
// between neighbors.
class Blocks {
 public:
  Blocks(Run* run, int count, int size) : run_(run), x_(count * size) {
    for (int b = 0; b < count; ++b) {
      Problem& part = parts_.emplace_back(run->NextProblem(size));
      x_.segment(b * size, size) = part.start();
      problem_.AddParameterBlock(block(b), size);
      for (int i = 0; i < part.lower().size(); ++i) {
        problem_.SetParameterLowerBound(block(b), i, part.lower()[i]);
        problem_.SetParameterUpperBound(block(b), i, part.upper()[i]);
      }
      if (b > 0) {
        problem_.AddResidualBlock(
            new LambdaCost(1, {size, size},
                           [](double const* const* x, double* r) {
                             r[0] = 1e-3 * std::atan(x[0][0] - x[1][0]);
                             return true;
                           }),
            nullptr, block(b - 1), block(b));
      }
    }
    options_.logging_type = ceres::SILENT;
    if (run->seed % 4 == 0) {
      options_.trust_region_strategy_type = ceres::DOGLEG;
    }
  }

  // Adds wrap(cost) for the residuals of each block.
  template <typename Wrap>
  Blocks& Fit(const Wrap& wrap) {
    for (size_t b = 0; b < parts_.size(); ++b) {
      Problem* const part = &parts_[b];
      problem_.AddResidualBlock(
          wrap(new LambdaCost(part->num_residuals(), {part->size()},
                              [part](double const* const* x, double* r) {
                                VectorXd::Map(r, part->num_residuals()) =
                                    part->Residuals(
                                        VectorXd::Map(x[0], part->size()));
                                return std::isfinite(r[0]);
                              })),
          run_->seed % 3 == 0 ? new ceres::HuberLoss(0.5) : nullptr, block(b));
    }
    return *this;
  }
  Blocks& Fit() {
    return Fit([](ceres::CostFunction* cost) { return cost; });
  }

  Blocks& Constrain() {
    for (size_t b = 0; b < parts_.size(); ++b) {
      const Problem* const part = &parts_[b];
      problem_.AddResidualBlock(
          new InequalityConstraint(new LambdaCost(
              1, {part->size()},
              [part](double const* const* x, double* r) {
                r[0] = part->Inequality(VectorXd::Map(x[0], part->size()));
                return true;
              })),
          nullptr, block(b));
    }
    return *this;
  }

  Blocks& OnSphere() {
    problem_.SetManifold(
        block(0), new ceres::SphereManifold<ceres::DYNAMIC>(parts_[0].size()));
    return *this;
  }

  Summary Solve() {
    ceres::Solver::Summary unread;
    Summary summary = ozd::Solve(options_, &problem_, &unread, run_->options);
    NoteResult(x_, run_);
    return summary;
  }

  Summary Differentiate() {
    std::vector<double> gradient;
    problem_.Evaluate({}, nullptr, nullptr, &gradient, nullptr);
    run_->points.push_back(
        HashOf(gradient.data(), static_cast<Eigen::Index>(gradient.size())));
    return {};
  }

  Summary FindErrorBars() {
    Covariance covariance({}, run_->options);
    VectorXd entries = VectorXd::Zero(x_.size() * x_.size());
    if (covariance.Compute(std::vector<const double*>{block(0)}, &problem_)) {
      covariance.GetCovarianceBlock(block(0), block(0), entries.data());
    }
    NoteResult(entries, run_);
    return {};
  }

 private:
  double* block(size_t b) { return x_.data() + b * parts_[0].size(); }

  Run* run_;
  VectorXd x_;
  std::deque<Problem> parts_;
  ceres::Problem problem_;
  ceres::Solver::Options options_;
};

Summary Dense(Run* run) { return Blocks(run, 1, SomeSize(*run)).Fit().Solve(); }

Summary Manifold(Run* run) {
  return Blocks(run, 2, 3).Fit().OnSphere().Solve();
}

Summary Sparse(Run* run) { return Blocks(run, 12, 3).Fit().Solve(); }

Summary ConstrainedDense(Run* run) {
  return Blocks(run, 1, 3).Fit().Constrain().Solve();
}

Summary ConstrainedSparse(Run* run) {
  run->options.max_num_evaluations = 300;
  return Blocks(run, 36, 3).Fit().Constrain().Solve();
}

Summary Surrogate(Run* run) {
  return Blocks(run, 1, SomeSize(*run))
      .Fit([](ceres::CostFunction* cost) {
        return new SurrogateCostFunction(cost);
      })
      .Differentiate();
}

Summary ErrorBars(Run* run) { return Blocks(run, 2, 2).Fit().FindErrorBars(); }

}  // namespace

std::vector<Interface> AllInterfaces() {
  return {{"scalar", Scalar},
          {"large_scalar", LargeScalar},
          {"target", ToTarget},
          {"paper", Paper},
          {"batch", Batch},
          {"ask_tell", AskAndTell},
          {"first_order", FirstOrder},
          {"constrained", Constrained},
          {"grid", OnGrid<Plainly>},
          {"constrained_grid", OnGrid<WithConstraints>},
          {"dense", Dense},
          {"manifold", Manifold},
          {"sparse", Sparse},
          {"constrained_dense", ConstrainedDense},
          {"constrained_sparse", ConstrainedSparse},
          {"surrogate", Surrogate},
          {"error_bars", ErrorBars}};
}

}  // namespace ozd::same
