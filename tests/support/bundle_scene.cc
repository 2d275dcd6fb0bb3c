#include "tests/support/bundle_scene.h"

#include "ceres/loss_function.h"
#include "ceres/manifold.h"
#include "ceres/numeric_diff_cost_function.h"
#include "ozd_plugin/core/random.h"

namespace ozd::testing {
namespace {

constexpr double kFocalLength = 500.0;
constexpr double kRingRadius = 8.0;
constexpr int kViewsPerPoint = 6;
constexpr double kPixelNoise = 0.5;
constexpr double kOutlierNoise = 10.0;
constexpr double kOutlierShare = 0.02;

Eigen::Vector2d Project(const double* rotation, const double* translation,
                        const double* point) {
  const Eigen::Vector3d local =
      Eigen::Quaterniond(rotation) * Eigen::Vector3d(point) +
      Eigen::Vector3d(translation);
  return kFocalLength * local.hnormalized();
}

struct Reprojection {
  bool operator()(const double* rotation, const double* translation,
                  const double* point, double* residuals) const {
    Eigen::Vector2d projected = Project(rotation, translation, point);
    if (model.quantum > 0.0) {
      projected = model.quantum * (projected / model.quantum).array().round();
    }
    volatile double waste = 1.0;
    for (int i = 0; i < model.busy_work; ++i) {
      waste = waste * 1.0000001;
    }
    Eigen::Vector2d::Map(residuals) = projected - pixel;
    return true;
  }

  Eigen::Vector2d pixel;
  CameraModel model;
};

}  // namespace

BundleScene::BundleScene(int num_cameras, int num_points) {
  internal::Random random(1);
  for (int c = 0; c < num_cameras; ++c) {
    rotations.emplace_back(Eigen::AngleAxisd(2.0 * M_PI * c / num_cameras,
                                             Eigen::Vector3d::UnitY()));
    translations.emplace_back(0.0, 0.3 * random.Normal(), kRingRadius);
  }
  for (int p = 0; p < num_points; ++p) {
    points.emplace_back(random.NormalVector(3));
    const int first = static_cast<int>(random() % num_cameras);
    for (int view = 0; view < kViewsPerPoint; ++view) {
      const int c = (first + view) % num_cameras;
      const double noise =
          random.Uniform() < kOutlierShare ? kOutlierNoise : kPixelNoise;
      observations_.push_back(
          {c, p,
           Project(rotations[c].coeffs().data(), translations[c].data(),
                   points[p].data()) +
               noise * random.NormalVector(2)});
    }
    points[p] += 0.1 * random.NormalVector(3);
  }
  for (int c = 1; c < num_cameras; ++c) {
    rotations[c] *= Eigen::Quaterniond(Eigen::AngleAxisd(
        0.02, Eigen::Vector3d(random.NormalVector(3)).normalized()));
    translations[c] += 0.1 * random.NormalVector(3);
  }
}

ceres::Problem BundleScene::MakeProblem(const CameraModel& model) {
  ceres::Problem problem;
  auto* const loss = new ceres::HuberLoss(2.0);
  for (const auto& [camera, point, pixel] : observations_) {
    problem.AddResidualBlock(
        new ceres::NumericDiffCostFunction<Reprojection, ceres::CENTRAL, 2, 4,
                                           3, 3>(
            new Reprojection{pixel, model}),
        loss, rotations[camera].coeffs().data(), translations[camera].data(),
        points[point].data());
  }
  auto* const manifold = new ceres::EigenQuaternionManifold;
  for (Eigen::Quaterniond& rotation : rotations) {
    problem.SetManifold(rotation.coeffs().data(), manifold);
  }
  problem.SetParameterBlockConstant(rotations[0].coeffs().data());
  problem.SetParameterBlockConstant(translations[0].data());
  return problem;
}

ceres::Solver::Options BundleScene::SolverOptions() {
  ceres::Solver::Options options;
  options.linear_solver_type = ceres::SPARSE_SCHUR;
  options.logging_type = ceres::SILENT;
  return options;
}

double BundleScene::CleanCost() {
  double cost = 0.0;
  MakeProblem().Evaluate({}, &cost, nullptr, nullptr, nullptr);
  return cost;
}

}  // namespace ozd::testing
