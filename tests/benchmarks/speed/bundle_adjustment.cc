#include "ozd/ozd.h"
#include "ozd_plugin/core/stopwatch.h"
#include "tests/benchmarks/speed/measure.h"
#include "tests/support/bundle_scene.h"

namespace ozd::benchmark {
namespace {

using testing::BundleScene;

constexpr int kNumCameras = 30;
constexpr int kNumPoints = 5000;

enum class With { CERES, OZD };

struct Setup {
  int num_points = kNumPoints;
  testing::CameraModel model = {};
  int num_threads = 1;
  int num_runs = 3;
};

Measurement Adjust(With solver, const Setup& setup) {
  return Measure(setup.num_runs, [&]() -> Measurement {
    BundleScene scene(kNumCameras, setup.num_points);
    ceres::Solver::Options options = BundleScene::SolverOptions();
    options.num_threads = setup.num_threads;
    double seconds = 0.0;
    {
      ceres::Problem problem = scene.MakeProblem(setup.model);
      ceres::Solver::Summary summary;
      const internal::Stopwatch stopwatch;
      if (solver == With::OZD) {
        ozd::Solve(options, &problem, &summary);
      } else {
        ceres::Solve(options, &problem, &summary);
      }
      seconds = stopwatch.Seconds();
    }
    return {seconds, scene.CleanCost()};
  });
}

}  // namespace

void MeasureBundleAdjustment(Scorecard* card) {
  const Measurement ceres = Adjust(With::CERES, {});
  const Measurement ours = Adjust(With::OZD, {});
  card->AtMost("Bundle adjustment: cost over Ceres's", ours.cost / ceres.cost,
               1.001);
  card->AtMost("Bundle adjustment: time over Ceres's",
               ours.seconds / ceres.seconds, 2.0);

  const Setup rounded{kNumPoints, {0.25}, 1, 1};
  card->AtMost("Rounded to a quarter pixel: cost over the clean optimum",
               Adjust(With::OZD, rounded).cost / ceres.cost, 1.1);
  Scorecard::Note("The same for Ceres's numeric differences",
                  Adjust(With::CERES, rounded).cost / ceres.cost);

  const Setup tenfold{10 * kNumPoints, {}, 1, 2};
  const Measurement ceres_large = Adjust(With::CERES, tenfold);
  const Measurement ours_large = Adjust(With::OZD, tenfold);
  card->AtMost("Ten times the points: growth in time over Ceres's",
               (ours_large.seconds / ours.seconds) /
                   (ceres_large.seconds / ceres.seconds),
               1.3);
  card->AtMost("Ten times the points: growth in memory over Ceres's",
               (ours_large.megabytes / ours.megabytes) /
                   (ceres_large.megabytes / ceres.megabytes),
               1.3);

  const Setup largest{20 * kNumPoints, {}, 1, 1};
  const Measurement ceres_largest = Adjust(With::CERES, largest);
  const Measurement ours_largest = Adjust(With::OZD, largest);
  card->AtMost("300,000 parameters: cost over Ceres's",
               ours_largest.cost / ceres_largest.cost, 1.001);
  Scorecard::Note("300,000 parameters: time over Ceres's",
                  ours_largest.seconds / ceres_largest.seconds);
  Scorecard::Note("300,000 parameters: memory over Ceres's",
                  ours_largest.megabytes / ceres_largest.megabytes);

  Setup heavy{kNumPoints / 10, {0.0, 1000}};
  const Measurement one_thread = Adjust(With::OZD, heavy);
  heavy.num_threads = 2;
  card->AtLeast("A slow camera model: speed-up of two threads",
                one_thread.seconds / Adjust(With::OZD, heavy).seconds, 1.6);
}

}  // namespace ozd::benchmark
