#include "tests/benchmarks/speed/side_by_side.h"

#include <stdexcept>

#include "ozd/solve.h"
#include "ozd_plugin/core/stopwatch.h"

namespace ozd::benchmark {
namespace {

// Two solvers that stop by the same tolerances still end a little apart.
constexpr double kMaxCostRatio = 1.001;

}  // namespace

double TimeSolve(With solver, const ceres::Solver::Options& options,
                 ceres::Problem* problem) {
  ceres::Solver::Summary summary;
  Options own;
  own.derivatives =
      solver == With::CHECKED ? Derivatives::CHECKED : Derivatives::NEVER;
  const internal::Stopwatch stopwatch;
  if (solver != With::CERES) {
    ozd::Solve(options, problem, &summary, own);
  } else {
    ceres::Solve(options, problem, &summary);
  }
  const double seconds = stopwatch.Seconds();
  if (!summary.IsSolutionUsable()) {
    throw std::runtime_error("A solve failed: " + summary.message);
  }
  return seconds;
}

void AddSolve(With solver, const ceres::Solver::Options& options,
              ceres::Problem* problem, Measurement* total) {
  total->seconds += TimeSolve(solver, options, problem);
  double cost = 0.0;
  if (!problem->Evaluate({}, &cost, nullptr, nullptr, nullptr)) {
    throw std::runtime_error("A solve's result cannot be evaluated.");
  }
  total->cost += cost;
}

SideBySide MeasureBoth(int num_runs,
                       const std::function<Measurement(With)>& work) {
  const std::vector<Measurement> best = MeasureInTurns(
      num_runs,
      {[&] { return work(With::CERES); }, [&] { return work(With::OZD); }});
  return {best[0], best[1]};
}

void ReportCost(const std::string& what, const SideBySide& both,
                Scorecard* card) {
  card->AtMost(what + ": cost over Ceres's", both.ozd.cost / both.ceres.cost,
               kMaxCostRatio);
}

void ReportCostAndTime(const std::string& what, const SideBySide& both,
                       double max_time_ratio, Scorecard* card) {
  ReportCost(what, both, card);
  card->AtMost(what + ": time over Ceres's", both.TimeRatio(), max_time_ratio);
}

}  // namespace ozd::benchmark
