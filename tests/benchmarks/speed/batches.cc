// Rounds of evaluations on rough costs with 2 to 6 parameters. A round takes up
// to batch_size points of one batch. Nothing here is timed.

#include <algorithm>
#include <array>
#include <cmath>
#include <thread>

#include "gflags/gflags.h"
#include "ozd_plugin/core/text.h"
#include "ozd_plugin/task.h"
#include "tests/benchmarks/quality/oracle.h"
#include "tests/benchmarks/speed/measure.h"
#include "tests/benchmarks/stopping/suites.h"

DEFINE_int32(first_seed, 1, "The first seed of the group batches.");
DEFINE_int32(num_seeds, 2, "The number of its seeds.");

namespace ozd::benchmark {
namespace {

using internal::Concat;
using internal::Objective;

constexpr std::array<int, 3> kBatchSizes = {1, 8, 32};
constexpr std::array<double, 3> kMaxRoundsShares = {1.0, 1.0 / 3.0, 1.0 / 4.0};

// In n + 1 evaluations: what ozd::Minimize allows itself.
constexpr int kOwnBudget = 10000;

struct Rounds {
  double to_answer = 0.0;  // Until the run's best was first right.
  double in_all = 0.0;
  double num_evaluations = 0.0;
  bool is_right = false;
};

class RoundCounter final : public Objective, public internal::Dispatcher {
 public:
  RoundCounter(const Case& problem, Kind kind, int batch_size, int seed)
      : oracle_(problem, {kOwnBudget, static_cast<std::uint64_t>(seed)}),
        kind_(kind),
        batch_size_(batch_size) {}

  double num_rounds() const { return static_cast<double>(num_rounds_); }

  Kind kind() const override { return kind_; }
  int num_values() const override {
    return kind_ == Kind::SCALAR ? 1 : oracle_.num_residuals();
  }
  double Cost(const double* values) const override {
    return kind_ == Kind::SCALAR
               ? values[0]
               : 0.5 * Vector::Map(values, num_values()).squaredNorm();
  }
  internal::Remark Evaluate(const double* x, double* values, int) override {
    if (kind_ == Kind::SCALAR) {
      values[0] = oracle_.Scalar(x);
    } else if (!oracle_.Residuals(x, values)) {
      values[0] = internal::kNaN;
    }
    return {};
  }

  void Run(internal::Jobs* jobs) override {
    num_rounds_ += (jobs->size() + batch_size_ - 1) / batch_size_;
    internal::ThreadDispatcher(this, 1).Run(jobs);
  }
  int concurrency() const override { return batch_size_; }

 private:
  Oracle oracle_;
  Kind kind_;
  int batch_size_;
  Index num_rounds_ = 0;
};

Rounds CountRounds(const JudgedCase& judged, Objective::Kind kind,
                   int batch_size, int seed) {
  RoundCounter counter(judged.problem, kind, batch_size, seed);
  Options options;
  options.seed = seed;
  options.batch_size = batch_size;
  Rounds rounds;
  Vector x = judged.problem.start;
  const auto judge = [&](const Vector& best) {
    if (rounds.to_answer == 0.0 && judged.is_right(best)) {
      rounds.to_answer = counter.num_rounds();
    }
  };
  internal::Task task;
  task.options = &options;
  task.objective = &counter;
  task.observer = [&, best = x](const internal::Result& result,
                                std::string_view /*phase*/) mutable {
    if (result.x != best) {
      judge(best = result.x);
    }
  };
  const Summary summary = internal::MinimizeBlock(
      task, {}, x, [&counter](const internal::Task& whole) {
        return internal::RunTask(whole, &counter);
      });
  judge(x);
  rounds.in_all = counter.num_rounds();
  rounds.num_evaluations = static_cast<double>(summary.num_evaluations);
  rounds.is_right = judged.is_right(x);
  return rounds;
}

using Runs = std::vector<std::array<Rounds, kBatchSizes.size()>>;

Runs RunAtEachSize(Objective::Kind kind) {
  Runs runs;
  internal::Workers workers(
      std::max(1, static_cast<int>(std::thread::hardware_concurrency())));
  for (int seed = FLAGS_first_seed; seed < FLAGS_first_seed + FLAGS_num_seeds;
       ++seed) {
    for (const auto suite :
         {JudgedBlackBoxes, JudgedDisguises, JudgedMoreWild, JudgedFits,
          JudgedHeldOutSystems, JudgedHeldOutFits}) {
      std::vector<JudgedCase> cases;
      for (JudgedCase& one : suite(seed)) {
        const Index n = one.problem.start.size();
        if (n >= 2 && n <= 6 &&
            !(kind == Objective::Kind::SCALAR ? one.is_for_residuals_alone
                                              : one.problem.is_scalar)) {
          cases.push_back(std::move(one));
        }
      }
      const size_t first = runs.size();
      runs.resize(first + cases.size());
      workers.ForEach(static_cast<Index>(cases.size()), [&](Index i, int) {
        for (size_t k = 0; k < kBatchSizes.size(); ++k) {
          runs[first + i][k] =
              CountRounds(cases[i], kind, kBatchSizes[k], seed);
        }
      });
    }
  }
  return runs;
}

// The geometric mean, over the problems that both sizes solved.
double MeanRatio(const Runs& runs, size_t k, double Rounds::*count) {
  double sum = 0.0;
  int num_solved = 0;
  for (const auto& run : runs) {
    if (run[0].is_right && run[k].is_right) {
      sum += std::log(run[k].*count / run[0].*count);
      ++num_solved;
    }
  }
  return std::exp(sum / num_solved);
}

}  // namespace

void MeasureBatches(Scorecard* card) {
  for (const auto kind : {Objective::Kind::SCALAR, Objective::Kind::SQUARES}) {
    const Runs runs = RunAtEachSize(kind);
    for (size_t k = 0; k < kBatchSizes.size(); ++k) {
      const std::string title =
          Concat(kind == Objective::Kind::SCALAR ? "Scalars" : "Residuals",
                 ", batches of ", kBatchSizes[k], ": ");
      const auto num_right =
          std::count_if(runs.begin(), runs.end(),
                        [k](const auto& run) { return run[k].is_right; });
      Scorecard::Note(Concat(title, "% right of ", runs.size()),
                      100.0 * static_cast<double>(num_right) /
                          static_cast<double>(runs.size()));
      if (k > 0) {
        card->AtMost(title + "share of the rounds to the answer",
                     MeanRatio(runs, k, &Rounds::to_answer),
                     kMaxRoundsShares[k]);
        Scorecard::Note(title + "share of all the rounds",
                        MeanRatio(runs, k, &Rounds::in_all));
        Scorecard::Note(title + "growth in the evaluations",
                        MeanRatio(runs, k, &Rounds::num_evaluations));
      }
    }
  }
}

}  // namespace ozd::benchmark
