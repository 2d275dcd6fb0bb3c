// One piece of work done by Ceres and by O-ZD. Unless O-ZD is to check
// their derivatives, its cost functions are Ceres's central numeric
// differences.

#ifndef OZD_TESTS_BENCHMARKS_SPEED_SIDE_BY_SIDE_H_
#define OZD_TESTS_BENCHMARKS_SPEED_SIDE_BY_SIDE_H_

#include <functional>
#include <string>

#include "ceres/problem.h"
#include "ceres/solver.h"
#include "tests/benchmarks/speed/measure.h"

namespace ozd::benchmark {

enum class With { CERES, OZD, CHECKED };

// The seconds spent in Solve alone. Throws if it gives no usable result, which
// would be quick and mean nothing.
double TimeSolve(With solver, const ceres::Solver::Options& options,
                 ceres::Problem* problem);

// Adds those seconds to `total`, and the cost of the result, evaluated afresh.
void AddSolve(With solver, const ceres::Solver::Options& options,
              ceres::Problem* problem, Measurement* total);

struct SideBySide {
  double TimeRatio() const { return ozd.seconds / ceres.seconds; }
  double MemoryRatio() const { return ozd.megabytes / ceres.megabytes; }

  Measurement ceres;
  Measurement ozd;
};

SideBySide MeasureBoth(int num_runs,
                       const std::function<Measurement(With)>& work);

// The row that keeps a solver from saving time by stopping short.
void ReportCost(const std::string& what, const SideBySide& both,
                Scorecard* card);

void ReportCostAndTime(const std::string& what, const SideBySide& both,
                       double max_time_ratio, Scorecard* card);

}  // namespace ozd::benchmark

#endif  // OZD_TESTS_BENCHMARKS_SPEED_SIDE_BY_SIDE_H_
