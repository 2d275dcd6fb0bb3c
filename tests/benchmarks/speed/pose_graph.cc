// A pose graph in space: laps of a climbing circuit with noisy odometry, and
// loop closures between the laps. The poses start where the odometry puts them.

#include <cmath>
#include <vector>

#include "ceres/numeric_diff_cost_function.h"
#include "tests/benchmarks/speed/pose.h"
#include "tests/benchmarks/speed/side_by_side.h"

namespace ozd::benchmark {
namespace {

constexpr int kGraphSize = 3000;
constexpr int kPosesPerLap = 150;
constexpr int kPosesPerClosure = 4;
constexpr double kShiftNoise = 0.02;
constexpr double kTurnNoise = 0.003;

Pose PoseOnPath(int index) {
  const double angle = 2.0 * M_PI * index / kPosesPerLap;
  return {{20.0 * std::cos(angle), 20.0 * std::sin(angle), 0.005 * index},
          Turn({0.0, 0.0, angle}) * Turn({0.2 * std::sin(angle), 0.0, 0.0})};
}

struct Edge {
  bool operator()(const double* from, const double* to,
                  double* residuals) const {
    const auto offset = measured.OffsetTo(Pose(from).ToLocal(Pose(to)));
    Eigen::Vector3d::Map(residuals) = offset.head<3>() / kShiftNoise;
    Eigen::Vector3d::Map(residuals + 3) = offset.tail<3>() / kTurnNoise;
    return true;
  }

  Pose measured;
};

Measurement Relax(With solver) {
  internal::Random random(1);
  std::vector<Pose> poses(kGraphSize, PoseOnPath(0));
  ceres::Problem problem;
  const auto add_edge = [&](int from, int to) {
    Pose measured = PoseOnPath(from)
                        .ToLocal(PoseOnPath(to))
                        .Shaken(kShiftNoise, kTurnNoise, &random);
    problem.AddResidualBlock(
        new ceres::NumericDiffCostFunction<Edge, ceres::CENTRAL, 6, Pose::kSize,
                                           Pose::kSize>(new Edge{measured}),
        nullptr, poses[from].data(), poses[to].data());
    return measured;
  };
  for (int i = 1; i < kGraphSize; ++i) {
    poses[i] = poses[i - 1].ToWorld(add_edge(i - 1, i));
    if (i >= kPosesPerLap && i % kPosesPerClosure == 0) {
      add_edge(i - kPosesPerLap, i);
    }
  }
  auto* const manifold = new PoseManifold;
  for (Pose& pose : poses) {
    problem.SetManifold(pose.data(), manifold);
  }
  problem.SetParameterBlockConstant(poses[0].data());

  ceres::Solver::Options options;
  options.linear_solver_type = ceres::SPARSE_NORMAL_CHOLESKY;
  options.logging_type = ceres::SILENT;
  Measurement total;
  AddSolve(solver, options, &problem, &total);
  return total;
}

}  // namespace

void MeasurePoseGraph(Scorecard* card) {
  ReportCostAndTime("Pose graph, 3,000 poses", MeasureBoth(5, Relax), 1.0,
                    card);
}

}  // namespace ozd::benchmark
