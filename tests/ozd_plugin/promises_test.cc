// What the manual promises, under random combinations of options and
// interfaces. For a long run, set OZD_NUM_TRIALS.

#include <atomic>
#include <cstdlib>

#include "ozd/ozd.h"
#include "ozd_plugin/core/random.h"
#include "tests/support/lambda_cost.h"
#include "tests/support/testing.h"

namespace ozd::testing {
namespace {

enum class Interface {
  FUNCTION,
  BATCH,
  ASK_TELL,
  GRADIENT_PROBLEM,
  DENSE,
  SPARSE
};
enum class Trouble { NONE, KINKS, ROUNDING, HOLE, NOISE };

// A chain with a residual for each parameter and each link, and perhaps a
// constraint on its first link.
class Trial {
 public:
  explicit Trial(std::uint64_t seed) : random_(seed), noise_(~seed) {
    interface_ = static_cast<Interface>(random_() % 6);
    trouble_ = static_cast<Trouble>(random_() % 5);
    const auto n = static_cast<Index>(
        interface_ == Interface::SPARSE ? 34 : 2 + random_() % 4);
    centers_ = 3.0 * random_.NormalVector(n);
    start_ = 3.0 * random_.NormalVector(n);
    DrawDomain();
    DrawOptions();
  }

  bool is_random() const { return trouble_ == Trouble::NOISE; }
  Options& options() { return options_; }

  // Checks the promises of one run.
  Vector Run() {
    num_calls_ = 0;
    Vector x = start_;
    const Summary summary = Solve(&x);
    EXPECT_LE(summary.num_evaluations, options_.max_num_evaluations);
    EXPECT_LE(num_calls_ + summary.num_replayed_evaluations,
              summary.num_evaluations);
    if (!summary.IsSolutionUsable()) {
      EXPECT_EQ(trouble_, Trouble::HOLE) << summary.message;
      EXPECT_TRUE(SameBits(x, start_));
      return x;
    }
    for (Index j = 0; j < x.size(); ++j) {
      CheckAllowed(j, x[j]);
    }
    const double violation = Violation(x);
    EXPECT_EQ(summary.max_constraint_violation, violation);
    if (Violation(start_) == 0.0 && is_start_allowed_) {
      EXPECT_LE(violation, options_.constraint_tolerance.value_or(1e-8));
      if (!is_random() && options_.paper.result == IterateType::BEST) {
        EXPECT_LE(summary.final_cost, summary.initial_cost);
      }
    }
    if (!is_random()) {
      EXPECT_NEAR(summary.final_cost, Cost(x), 1e-12 * Cost(x));
      const bool is_met =
          summary.final_cost <= options_.target_cost.value_or(-1.0);
      const bool is_success =
          summary.termination_type == TerminationType::USER_SUCCESS;
      EXPECT_TRUE(is_success ? is_met : !is_met || violation > 0.0)
          << summary.message;
    }
    return x;
  }

 private:
  enum class Constraint { NONE, INEQUALITY, EQUALITY };

  bool Chance(double share) { return random_.Uniform() < share; }

  void DrawDomain() {
    const Index n = start_.size();
    lower_.setConstant(n, -kInfinity);
    upper_.setConstant(n, kInfinity);
    steps_.setZero(n);
    const double bounded = Chance(0.5) ? 0.6 : 0.0;
    const double stepped = Chance(0.25) ? 0.6 : 0.0;
    const double pinned = Chance(0.04) ? 1.0 : Chance(0.2) ? 0.3 : 0.0;
    is_start_allowed_ = Chance(0.8);
    for (Index j = 0; j < n; ++j) {
      steps_[j] = Chance(stepped) ? 0.25 : 0.0;
      const double near = std::round(start_[j]);
      start_[j] = is_start_allowed_ && steps_[j] > 0.0 ? near : start_[j];
      if (Chance(pinned)) {
        start_[j] = lower_[j] = upper_[j] = near;
      } else if (Chance(bounded)) {
        lower_[j] = start_[j] + (is_start_allowed_ ? 0.0 : 1.0) -
                    2.0 * random_.Uniform();
        upper_[j] = Chance(0.5) ? lower_[j] + 2.5 : kInfinity;
      }
    }
    if (interface_ != Interface::GRADIENT_PROBLEM && Chance(0.4)) {
      constraint_ = Chance(0.7) ? Constraint::INEQUALITY : Constraint::EQUALITY;
    }
  }

  void DrawOptions() {
    options_.seed = random_();
    options_.max_num_evaluations =
        std::llround(std::pow(600.0, random_.Uniform()));
    if (Chance(0.3)) {
      options_.max_num_iterations = random_() % 6;
    }
    if (Chance(0.15)) {
      options_.function_tolerance = options_.gradient_tolerance =
          options_.parameter_tolerance = 0.0;
    } else if (Chance(0.2)) {
      options_.function_tolerance = std::pow(10.0, -14.0 * random_.Uniform());
    }
    options_.search_scope =
        Chance(0.15) ? SearchScope::GLOBAL : SearchScope::LOCAL;
    options_.batch_size =
        Chance(0.3) ? static_cast<int>(2 + random_() % 20) : 1;
    if (Chance(0.3)) {
      options_.target_cost = 0.6 * (start_ - centers_).squaredNorm() *
                             (0.1 + 2.0 * random_.Uniform());
    }
    if (Chance(0.2)) {
      options_.constraint_tolerance = 1e-4;
    }
    if (is_start_allowed_ && Chance(0.15)) {
      options_.max_distance_from_start = 0.3 + random_.Uniform();
    }
    if (constraint_ == Constraint::NONE && !steps_.any() && Chance(0.15)) {
      options_.method = Method::PAPER;
      options_.paper.result = static_cast<IterateType>(random_() % 4);
    }
    if (interface_ < Interface::DENSE) {
      options_.lower_bounds = lower_;
      options_.upper_bounds = upper_;
      options_.granularity = steps_;
      if (Chance(0.2)) {
        options_.scales = random_.NormalVector(start_.size()).array().exp();
      }
    }
  }

  void CheckAllowed(Index j, double value) const {
    EXPECT_TRUE(value >= lower_[j] && value <= upper_[j] &&
                (steps_[j] == 0.0 || std::fmod(value, steps_[j]) == 0.0) &&
                std::abs(value - start_[j]) <= options_.max_distance_from_start)
        << "x[" << j << "] = " << value;
  }

  double Residual(Index j, double value) {
    CheckAllowed(j, value);
    const double residual = value - centers_[j];
    switch (trouble_) {
      case Trouble::KINKS:
        return std::sqrt(std::abs(residual));
      case Trouble::ROUNDING:
        return std::round(100.0 * residual) / 100.0;
      case Trouble::HOLE:
        return j == 0 && residual > -0.5 && residual < 0.1 ? kNaN : residual;
      case Trouble::NOISE:
        return residual + 0.01 * noise_.Normal();
      case Trouble::NONE:
        break;
    }
    return residual;
  }

  static double Link(double a, double b) {
    return 0.3 * (a - b) + 0.01 * a * a;
  }
  static double Limit(double a, double b) { return a + b + 0.1 * b * b - 1.0; }

  double Violation(const Vector& x) const {
    const double value = Limit(x[0], x[1]);
    return constraint_ == Constraint::NONE       ? 0.0
           : constraint_ == Constraint::EQUALITY ? std::abs(value)
                                                 : std::max(value, 0.0);
  }

  double Cost(const Vector& x) {
    double sum = 0.0;
    for (Index j = 0; j < x.size(); ++j) {
      sum += std::pow(Residual(j, x[j]), 2) +
             (j > 0 ? std::pow(Link(x[j - 1], x[j]), 2) : 0.0);
    }
    return 0.5 * sum;
  }

  ConstrainedValues Call(const Vector& x) {
    ++num_calls_;
    ConstrainedValues values;
    values.cost = Cost(x);
    (constraint_ == Constraint::EQUALITY ? values.equalities
                                         : values.inequalities) =
        Point({Limit(x[0], x[1])});
    return values;
  }

  std::vector<ConstrainedValues> CallEach(const Matrix& points) {
    std::vector<ConstrainedValues> values;
    for (const auto point : points.colwise()) {
      values.push_back(Call(point));
    }
    return values;
  }

  Vector Costs(const Matrix& points) {
    return Vector::NullaryExpr(
        points.cols(), [&](Index i) { return Call(points.col(i)).cost; });
  }

  Summary Solve(Vector* x) {
    const bool is_free = constraint_ == Constraint::NONE;
    switch (interface_) {
      case Interface::FUNCTION:
        return is_free ? Minimize(
                             [this](const Vector& at) { return Call(at).cost; },
                             x, options_)
                       : MinimizeConstrained(
                             [this](const Vector& at) { return Call(at); }, x,
                             options_);
      case Interface::BATCH:
        return is_free ? MinimizeBatch(
                             [this](const Matrix& at) { return Costs(at); }, x,
                             options_)
                       : MinimizeConstrainedBatch(
                             [this](const Matrix& at) { return CallEach(at); },
                             x, options_);
      case Interface::ASK_TELL: {
        AskTell search = is_free ? AskTell(*x, options_)
                                 : AskTell::Constrained(*x, options_);
        while (!search.done()) {
          is_free ? search.Tell(Costs(search.Ask()))
                  : search.TellConstrained(CallEach(search.Ask()));
        }
        *x = search.x();
        return search.summary();
      }
      case Interface::GRADIENT_PROBLEM: {
        const ceres::GradientProblem problem(new LambdaFunction(
            static_cast<int>(x->size()),
            [this](const double* at, double* cost, double* /*gradient*/) {
              *cost = Call(Vector::Map(at, start_.size())).cost;
              return true;
            }));
        ceres::GradientProblemSolver::Summary unused;
        return ozd::Solve({}, problem, x->data(), &unused, options_);
      }
      case Interface::DENSE:
      case Interface::SPARSE:
        break;
    }
    return SolveProblem(x->data());
  }

  Summary SolveProblem(double* x) {
    const auto pair = [](double (*function)(double, double)) {
      return new LambdaCost(1, {1, 1},
                            [function](double const* const* at, double* value) {
                              *value = function(*at[0], *at[1]);
                              return true;
                            });
    };
    ceres::Problem problem;
    Options options = options_;
    for (Index j = 0; j < start_.size(); ++j) {
      problem.AddResidualBlock(
          new LambdaCost(1, {1},
                         [this, j](double const* const* at, double* value) {
                           *value = Residual(j, *at[0]);
                           return true;
                         }),
          nullptr, x + j);
      if (j > 0) {
        problem.AddResidualBlock(pair(Link), nullptr, x + j - 1, x + j);
      }
      problem.SetParameterLowerBound(x + j, 0, lower_[j]);
      problem.SetParameterUpperBound(x + j, 0, upper_[j]);
      if (steps_[j] > 0.0) {
        options.block_granularity[x + j] = Point({steps_[j]});
      }
    }
    if (constraint_ == Constraint::EQUALITY) {
      problem.AddResidualBlock(new EqualityConstraint(pair(Limit)), nullptr, x,
                               x + 1);
    } else if (constraint_ == Constraint::INEQUALITY) {
      problem.AddResidualBlock(new InequalityConstraint(pair(Limit)), nullptr,
                               x, x + 1);
    }
    ceres::Solver::Options ceres_options;
    ceres_options.logging_type = ceres::SILENT;
    ceres::Solver::Summary unused;
    return ozd::Solve(ceres_options, &problem, &unused, options);
  }

  internal::Random random_;
  internal::Random noise_;
  Interface interface_;
  Trouble trouble_;
  Constraint constraint_ = Constraint::NONE;
  Vector centers_;
  Vector start_;
  Vector lower_;
  Vector upper_;
  Vector steps_;
  bool is_start_allowed_ = true;
  Options options_;
  std::atomic<std::int64_t> num_calls_ = 0;
};

TEST(Promises, HoldUnderAnyOptions) {
  const char* const wanted = std::getenv("OZD_NUM_TRIALS");
  const int num_trials = wanted != nullptr ? std::stoi(wanted) : 300;
  const Scratch scratch;
  for (int seed = 0; seed < num_trials; ++seed) {
    SCOPED_TRACE(seed);
    Trial trial(seed);
    const Vector serial = trial.Run();
    if (trial.is_random()) {
      continue;
    }
    Options& options = trial.options();
    options.num_concurrent_evaluations = 3;
    options.journal = scratch / "journal";
    EXPECT_TRUE(SameBits(trial.Run(), serial)) << "on threads";
    EXPECT_TRUE(SameBits(trial.Run(), serial)) << "from a whole journal";

    // As a kill would leave it.
    const std::uintmax_t size =
        std::filesystem::exists(options.journal)
            ? std::filesystem::file_size(options.journal)
            : 0;
    if (size > 0) {
      std::filesystem::resize_file(options.journal, size - size / 3);
      options.num_concurrent_evaluations = 1;
      EXPECT_TRUE(SameBits(trial.Run(), serial)) << "from a part of one";
    }
    std::filesystem::remove(options.journal);
  }
}

}  // namespace
}  // namespace ozd::testing
