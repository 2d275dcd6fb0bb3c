// Thousands of problems so small that setting a solver up is much of the work.

#include "ceres/numeric_diff_cost_function.h"
#include "tests/benchmarks/speed/pose.h"
#include "tests/benchmarks/speed/side_by_side.h"

namespace ozd::benchmark {
namespace {

using Eigen::Vector2d;
using Eigen::Vector3d;
using internal::Random;

constexpr int kViewsPerTriangulation = 4;
constexpr int kPointsPerPoseFit = 12;
constexpr double kFocalLength = 500.0;
constexpr double kPixelNoise = 0.5;

Vector2d Project(const Pose& camera, const Vector3d& point) {
  return kFocalLength * camera.ToLocal(point).hnormalized();
}

Vector2d Observe(const Pose& camera, const Vector3d& point, Random* random) {
  return Project(camera, point) + kPixelNoise * random->NormalVector(2);
}

// Cameras stand near the origin and face the points.
Pose DrawCamera(Random* random) {
  return {random->NormalVector(3), Turn(0.1 * random->NormalVector(3))};
}

Vector3d DrawPoint(Random* random) {
  return Vector3d(0.0, 0.0, 10.0) + random->NormalVector(3);
}

struct PointTerm {
  bool operator()(const double* point, double* residuals) const {
    Vector2d::Map(residuals) = Project(camera, Vector3d(point)) - pixel;
    return true;
  }

  Pose camera;
  Vector2d pixel;
};

struct CameraTerm {
  bool operator()(const double* camera, double* residuals) const {
    Vector2d::Map(residuals) = Project(Pose(camera), point) - pixel;
    return true;
  }

  Vector3d point;
  Vector2d pixel;
};

ceres::Solver::Options DenseOptions() {
  ceres::Solver::Options options;
  options.linear_solver_type = ceres::DENSE_QR;
  options.logging_type = ceres::SILENT;
  return options;
}

void Triangulate(With solver, Random* random, Measurement* total) {
  const Vector3d truth = DrawPoint(random);
  Vector3d point = truth + 0.3 * random->NormalVector(3);
  ceres::Problem problem;
  for (int view = 0; view < kViewsPerTriangulation; ++view) {
    const Pose camera = DrawCamera(random);
    problem.AddResidualBlock(
        new ceres::NumericDiffCostFunction<PointTerm, ceres::CENTRAL, 2, 3>(
            new PointTerm{camera, Observe(camera, truth, random)}),
        nullptr, point.data());
  }
  AddSolve(solver, DenseOptions(), &problem, total);
}

void FitPose(With solver, Random* random, Measurement* total) {
  const Pose truth = DrawCamera(random);
  Pose camera = truth.Shaken(0.2, 0.03, random);
  ceres::Problem problem;
  problem.AddParameterBlock(camera.data(), Pose::kSize, new PoseManifold);
  for (int i = 0; i < kPointsPerPoseFit; ++i) {
    const Vector3d point = DrawPoint(random);
    problem.AddResidualBlock(
        new ceres::NumericDiffCostFunction<CameraTerm, ceres::CENTRAL, 2,
                                           Pose::kSize>(
            new CameraTerm{point, Observe(truth, point, random)}),
        nullptr, camera.data());
  }
  AddSolve(solver, DenseOptions(), &problem, total);
}

SideBySide SolveMany(int num_solves,
                     void (*solve_one)(With, Random*, Measurement*)) {
  return MeasureBoth(7, [=](With solver) {
    Random random(1);
    Measurement total;
    for (int i = 0; i < num_solves; ++i) {
      solve_one(solver, &random, &total);
    }
    return total;
  });
}

}  // namespace

void MeasureTinySolves(Scorecard* card) {
  ReportCostAndTime("5,000 triangulations", SolveMany(5000, Triangulate), 1.5,
                    card);
  ReportCostAndTime("2,000 pose fits", SolveMany(2000, FitPose), 1.5, card);
}

}  // namespace ozd::benchmark
