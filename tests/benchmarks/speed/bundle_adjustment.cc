// One bundle adjustment, at several sizes and under several options.

#include "tests/benchmarks/speed/side_by_side.h"
#include "tests/support/bundle_scene.h"

namespace ozd::benchmark {
namespace {

using testing::BundleScene;

constexpr int kNumCameras = 30;

struct Setup {
  int num_points = 5000;
  testing::CameraModel model = {};
  int num_threads = 1;
  ceres::LinearSolverType linear_solver = ceres::SPARSE_SCHUR;
};

Measurement Adjust(With solver, const Setup& setup) {
  BundleScene scene(kNumCameras, setup.num_points);
  ceres::Solver::Options options = BundleScene::SolverOptions();
  options.num_threads = setup.num_threads;
  options.linear_solver_type = setup.linear_solver;
  double seconds = 0.0;
  {  // CleanCost makes a second problem, which must not add to the peak.
    ceres::Problem problem = scene.MakeProblem(setup.model);
    seconds = TimeSolve(solver, options, &problem);
  }
  return {seconds, scene.CleanCost()};
}

std::function<Measurement()> Adjusting(With solver, const Setup& setup) {
  return [solver, setup] { return Adjust(solver, setup); };
}

SideBySide AdjustWithBoth(int num_runs, const Setup& setup) {
  return MeasureBoth(num_runs,
                     [&setup](With solver) { return Adjust(solver, setup); });
}

}  // namespace

void MeasureBundleAdjustment(Scorecard* card) {
  ReportCostAndTime("Bundle adjustment", AdjustWithBoth(5, {}), 1.0, card);
}

void MeasureIterativeSchur(Scorecard* card) {
  Setup setup;
  setup.linear_solver = ceres::ITERATIVE_SCHUR;
  ReportCostAndTime("Bundle adjustment, ITERATIVE_SCHUR",
                    AdjustWithBoth(5, setup), 1.0, card);
}

void MeasureGrowth(Scorecard* card) {
  const std::vector<Measurement> best = MeasureInTurns(
      4, {Adjusting(With::CERES, {3000}), Adjusting(With::OZD, {3000}),
          Adjusting(With::CERES, {30000}), Adjusting(With::OZD, {30000})});
  const SideBySide small{best[0], best[1]};
  const SideBySide large{best[2], best[3]};
  ReportCost("3,000 points", small, card);
  ReportCost("30,000 points", large, card);
  card->AtMost("3,000 to 30,000 points: growth in time over Ceres's",
               large.TimeRatio() / small.TimeRatio(), 1.0);
  card->AtMost("3,000 to 30,000 points: growth in memory over Ceres's",
               large.MemoryRatio() / small.MemoryRatio(), 1.3);
}

void MeasureMemory(Scorecard* card) {
  // Unlike the time, the peak of memory is the same on every run.
  const SideBySide both = AdjustWithBoth(1, {100000});
  ReportCost("300,000 parameters", both, card);
  card->AtMost("300,000 parameters: memory over Ceres's", both.MemoryRatio(),
               1.5);
  Scorecard::Note("300,000 parameters: time over Ceres's, in one run",
                  both.TimeRatio());
}

void MeasureRoundedPixels(Scorecard* card) {
  const double optimum = Measure(1, Adjusting(With::CERES, {})).cost;
  Setup setup;
  setup.model.quantum = 0.25;
  const SideBySide both = AdjustWithBoth(1, setup);
  card->AtMost("Rounded to a quarter pixel: cost over the clean optimum",
               both.ozd.cost / optimum, 1.1);
  Scorecard::Note("The same for Ceres's numeric differences",
                  both.ceres.cost / optimum);
}

void MeasureThreads(Scorecard* card) {
  Setup one_thread{500};
  one_thread.model.busy_work = 1000;
  Setup two_threads = one_thread;
  two_threads.num_threads = 2;
  const std::vector<Measurement> best = MeasureInTurns(
      3, {Adjusting(With::OZD, one_thread), Adjusting(With::OZD, two_threads)});
  card->AtLeast("A slow camera model: speed-up of two threads",
                best[0].seconds / best[1].seconds, 1.6);
}

}  // namespace ozd::benchmark
