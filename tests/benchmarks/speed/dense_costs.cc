#include <algorithm>
#include <chrono>
#include <thread>

#include "ozd/ozd.h"
#include "ozd_plugin/core/stopwatch.h"
#include "ozd_plugin/core/types.h"
#include "tests/benchmarks/speed/measure.h"
#include "tests/support/lambda_cost.h"

namespace ozd::benchmark {
namespace {

using internal::ConstVectorRef;
using internal::Index;
using internal::Stopwatch;
using internal::Vector;

constexpr double kCheapCostSeconds = 20e-6;

Vector RosenbrockResiduals(const ConstVectorRef& x) {
  const Index links = x.size() - 1;
  return (Vector(2 * links)
              << 10.0 * (x.tail(links) - x.head(links).cwiseAbs2()),
          1.0 - x.head(links).array())
      .finished();
}

double Rosenbrock(const Vector& x) {
  return RosenbrockResiduals(x).squaredNorm();
}
double Kinked(const Vector& x) { return RosenbrockResiduals(x).lpNorm<1>(); }

// Times a cost from the inside, so that everything else counts as overhead.
class CostClock {
 public:
  template <typename Work>
  auto Time(double at_least, const Work& work) {
    const Stopwatch stopwatch;
    auto result = work();
    while (stopwatch.Seconds() < at_least) {
    }
    inside_ += stopwatch.Seconds();
    ++num_calls_;
    return result;
  }

  double inside() const { return inside_; }
  double OverheadPerCall() const {
    return (total_.Seconds() - inside_) / num_calls_;
  }

 private:
  Stopwatch total_;
  double inside_ = 0.0;
  double num_calls_ = 0.0;
};

Measurement ScalarOverhead(double (*cost)(const Vector&), Index size,
                           double cost_seconds, const Options& options) {
  return Measure(3, [&]() -> Measurement {
    Vector x = Vector::Constant(size, -1.0);
    CostClock clock;
    Minimize(
        [&](const Vector& at) {
          return clock.Time(cost_seconds, [&] { return cost(at); });
        },
        &x, options);
    return {clock.OverheadPerCall()};
  });
}

// Solves Rosenbrock's chain as a ceres::Problem. `around` makes each
// evaluation.
Summary SolveResiduals(
    int size, const Options& options,
    const std::function<void(const std::function<bool()>&)>& around) {
  Vector x = Vector::Constant(size, -1.0);
  ceres::Problem problem;
  problem.AddResidualBlock(
      new testing::LambdaCost(2 * size - 2, {size},
                              [&](double const* const* at, double* residuals) {
                                const auto evaluate = [&] {
                                  Vector::Map(residuals, 2 * size - 2) =
                                      RosenbrockResiduals(
                                          Vector::Map(at[0], size));
                                  return true;
                                };
                                around(std::cref(evaluate));
                                return true;
                              }),
      nullptr, x.data());
  return ozd::Solve(ceres::Solver::Options(), &problem, nullptr, options);
}

Measurement ResidualOverhead() {
  return Measure(3, []() -> Measurement {
    CostClock clock;
    for (int run = 0; run < 20; ++run) {
      SolveResiduals(20, {}, [&clock](const auto& evaluate) {
        clock.Time(kCheapCostSeconds, evaluate);
      });
    }
    return {clock.OverheadPerCall()};
  });
}

void Sleep() { std::this_thread::sleep_for(std::chrono::milliseconds(4)); }

Options WithBudget(int budget) {
  Options options;
  options.max_num_evaluations = budget;
  return options;
}

}  // namespace

void MeasureOverhead(Scorecard* card) {
  const auto report = [card](const std::string& what,
                             const Measurement& overhead) {
    card->AtMost("20 parameters, 20 microseconds: % overhead, " + what,
                 100.0 * overhead.seconds / kCheapCostSeconds, 15.0);
  };
  report("smooth",
         ScalarOverhead(Rosenbrock, 20, kCheapCostSeconds, WithBudget(20000)));
  report("kinked",
         ScalarOverhead(Kinked, 20, kCheapCostSeconds, WithBudget(20000)));
  report("residuals", ResidualOverhead());
}

void MeasureLargeScalar(Scorecard* card) {
  const auto run = [](int size) {
    return ScalarOverhead(Rosenbrock, size, 0.0, WithBudget(8 * size));
  };
  const Measurement small = run(1000);
  const Measurement large = run(10000);
  card->AtMost("10,000 parameters: overhead per evaluation over that at 1,000",
               large.seconds / small.seconds, 15.0);
  card->AtMost("10,000 parameters: megabytes", large.megabytes, 200.0);
}

void MeasureReflectors(Scorecard* card) {
  // The cost here is the time spent inside the cost function.
  const auto run = [](int size) {
    return Measure(size < 10'000'000 ? 5 : 1, [size]() -> Measurement {
      Options options;
      options.method = Method::PAPER;
      options.max_num_iterations = 10;
      options.paper.sampler = SamplerType::HOUSEHOLDER;
      options.paper.num_directions = 10;
      options.paper.step_size = Schedule::Constant(1.0 / size);
      Vector x = Vector::Ones(size);
      CostClock clock;
      const auto cost = [&clock](const Vector& at) {
        return clock.Time(0.0, [&] { return at.squaredNorm(); });
      };
      return {Minimize(cost, &x, options).total_time_in_seconds,
              clock.inside()};
    });
  };
  const Measurement small = run(100'000);
  const Measurement large = run(1'000'000);
  card->AtMost("Reflectors, l = 10, d = 1,000,000: megabytes", large.megabytes,
               200.0);
  // Where x leaves a cache, one pass over it grows by more than tenfold too.
  const auto growth = [](const Measurement& from, const Measurement& to) {
    return to.seconds / from.seconds / std::max(to.cost / from.cost, 10.0);
  };
  card->AtMost("Reflectors, d = 1e5 to 1e6: growth in time over the cost's own",
               growth(small, large), 1.5);
  card->AtMost("Reflectors, d = 1e6 to 1e7: growth in time over the cost's own",
               growth(large, run(10'000'000)), 1.5);
}

void MeasureConcurrency(Scorecard* card) {
  const auto report = [card](
                          const std::string& what,
                          const std::function<Summary(const Options&)>& solve) {
    Options options = WithBudget(1000);
    const double serial = solve(options).total_time_in_seconds;
    options.num_concurrent_evaluations = 16;
    card->AtLeast("16 parameters, 16 at once: speed-up, " + what,
                  serial / solve(options).total_time_in_seconds, 6.5);
  };
  const auto scalar = [](double (*cost)(const Vector&)) {
    return [cost](const Options& options) {
      Vector x = Vector::Constant(16, -1.0);
      return Minimize(
          [cost](const Vector& at) {
            Sleep();
            return cost(at);
          },
          &x, options);
    };
  };
  report("smooth", scalar(Rosenbrock));
  report("kinked", scalar(Kinked));
  report("rounded", scalar([](const Vector& x) {
           return std::round(100.0 * Rosenbrock(x)) / 100.0;
         }));
  report("residuals", [](const Options& options) {
    return SolveResiduals(16, options, [](const auto& evaluate) {
      Sleep();
      evaluate();
    });
  });
}

}  // namespace ozd::benchmark
