// Derivatives::CHECKED beside Ceres, on correct programs of the kinds that a
// check can be slow on.

#include <string>

#include "ozd/solve.h"
#include "ozd_plugin/core/stopwatch.h"
#include "ozd_plugin/core/text.h"
#include "tests/benchmarks/speed/side_by_side.h"
#include "tests/support/awkward_programs.h"
#include "tests/support/ceres_versions.h"
#include "tests/support/scan_scene.h"

namespace ozd::benchmark {
namespace {

using internal::Concat;
using testing::PoseUpdate;

constexpr int kNumKindRuns = 7;
constexpr double kMaxKindRatio = 1.5;

// What is left to Ceres of a time limit that ends its run.
constexpr double kMinShareOfLimit = 0.7;

template <typename CeresOptions = ceres::Solver::Options>
CeresOptions Silent() {
  CeresOptions options;
  options.logging_type = ceres::SILENT;
  return options;
}

Options CheckedOptions() {
  Options own;
  own.derivatives = Derivatives::CHECKED;
  return own;
}

With CheckedUnlessCeres(With solver) {
  return solver == With::CERES ? solver : With::CHECKED;
}

SideBySide MatchScans(PoseUpdate update, double distance, int num_terms) {
  return MeasureBoth(kNumKindRuns, [=](With solver) {
    ceres::Solver::Options options = Silent();
    options.linear_solver_type = ceres::DENSE_QR;
    // Its default is relative to the parameters, and ends a far solve at once.
    options.parameter_tolerance = 1e-14;
    Measurement total;
    for (int seed = 1; seed <= 30000 / num_terms; ++seed) {
      testing::ScanScene scene(update, distance, num_terms, seed);
      AddSolve(CheckedUnlessCeres(solver), options, &scene.problem, &total);
    }
    return total;
  });
}

SideBySide SolveHinges(int size) {
  return MeasureBoth(kNumKindRuns, [=](With solver) {
    testing::HingeProgram program(size);
    Measurement total;
    AddSolve(CheckedUnlessCeres(solver), Silent(), &program.problem, &total);
    total.cost += 1.0;  // The fit is exact.
    return total;
  });
}

SideBySide SolveLasso(int size, double l1, const std::vector<int>& held) {
  return MeasureBoth(kNumKindRuns, [&](With solver) {
    const ceres::GradientProblem problem(
        testing::Owned(new testing::Lasso(size, l1)),
        testing::Owned<ceres::Manifold>(
            held.empty() ? nullptr : new ceres::SubsetManifold(size, held)));
    Eigen::VectorXd x = Eigen::VectorXd::Ones(size);
    const auto options = Silent<ceres::GradientProblemSolver::Options>();
    ceres::GradientProblemSolver::Summary summary;
    const internal::Stopwatch stopwatch;
    if (solver == With::CERES) {
      ceres::Solve(options, problem, x.data(), &summary);
    } else {
      ozd::Solve(options, problem, x.data(), &summary, CheckedOptions());
    }
    return Measurement{stopwatch.Seconds(), summary.final_cost};
  });
}

template <typename Solve>
void ReportAtTwoSizes(const std::string& what, int size, const Solve& solve,
                      Scorecard* card) {
  const SideBySide small = solve(size);
  const SideBySide large = solve(10 * size);
  ReportCostAndTime(Concat("Checked, ", size, " ", what), small, kMaxKindRatio,
                    card);
  ReportCostAndTime(Concat("Checked, ", 10 * size, " ", what), large,
                    kMaxKindRatio, card);
  card->AtMost("  growth in memory over Ceres's",
               large.MemoryRatio() / small.MemoryRatio(), kMaxKindRatio);
}

// Under an EvaluationCallback the first check takes every term. The limit is
// half of the time that Ceres needs.
void ReportShareOfLimit(Scorecard* card) {
  constexpr int kSize = 100000;
  ceres::Solver::Options options = Silent();
  const Measurement alone = Measure(3, [&] {
    testing::HingeProgram program(kSize);
    return Measurement{TimeSolve(With::CERES, options, &program.problem)};
  });
  options.max_solver_time_in_seconds = 0.5 * alone.seconds;
  const Measurement run = Measure(3, [&] {
    testing::HingeProgram program(kSize);
    ceres::Solver::Summary summary;
    const internal::Stopwatch stopwatch;
    ozd::Solve(options, &program.problem, &summary, CheckedOptions());
    return Measurement{stopwatch.Seconds(),
                       summary.preprocessor_time_in_seconds +
                           summary.minimizer_time_in_seconds};
  });
  card->AtLeast("Checked under a time limit: Ceres's time over the limit",
                run.cost / options.max_solver_time_in_seconds,
                kMinShareOfLimit);
}

}  // namespace

void MeasureCheckedKinds(Scorecard* card) {
  for (const auto& [how, update] : {std::pair{"apart", PoseUpdate::APART},
                                    {"on the left", PoseUpdate::LEFT},
                                    {"on the right", PoseUpdate::RIGHT}}) {
    for (const int distance : {0, 5000000}) {
      ReportCostAndTime(
          Concat("Checked scan, updated ", how, ", ", distance, " m out"),
          MatchScans(update, distance, 1500), kMaxKindRatio, card);
    }
  }
  ReportCostAndTime("Checked scan, ten times the points",
                    MatchScans(PoseUpdate::LEFT, 0.0, 15000), kMaxKindRatio,
                    card);
  ReportAtTwoSizes("hinges under a callback", 10000, SolveHinges, card);
  ReportAtTwoSizes(
      "kinks in a gradient", 3000,
      [](int size) { return SolveLasso(size, 5.0, {}); }, card);
  ReportAtTwoSizes(
      "on a SubsetManifold", 10000,
      [](int size) { return SolveLasso(size, 0.0, {0}); }, card);
  ReportShareOfLimit(card);
}

}  // namespace ozd::benchmark
