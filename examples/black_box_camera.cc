// A bundle adjustment through a vendor's fisheye model that returns sixteenths
// of a pixel. ozd finds the sparsity by itself: a Jacobian takes 18 evaluations
// here, however many points there are.

#include <ozd/ozd.h>

#include <cmath>
#include <iomanip>
#include <iostream>
#include <random>
#include <vector>

#include "ceres/rotation.h"

using Camera =
    Eigen::Matrix<double, 6, 1>;  // An angle-axis rotation, a translation.

Eigen::Vector2d VendorProject(const double* camera, const double* point) {
  Eigen::Vector3d ray;
  ceres::AngleAxisRotatePoint(camera, point, ray.data());
  ray += Eigen::Vector3d(camera + 3);
  const double angle = std::atan2(ray.head<2>().norm(), ray.z());
  return (16.0 * 400.0 * angle * ray.head<2>().normalized()).array().round() /
         16.0;
}

struct Reprojection {
  bool operator()(const double* camera, const double* point,
                  double* residuals) const {
    Eigen::Vector2d::Map(residuals) = VendorProject(camera, point) - pixel;
    return true;
  }

  Eigen::Vector2d pixel;
};

int main() {
  std::mt19937 random(1);
  std::normal_distribution<double> normal;
  const auto noise = [&] { return normal(random); };
  std::vector<Camera> cameras(8);
  std::vector<Eigen::Vector3d> points(1000);
  for (size_t i = 0; i < cameras.size(); ++i) {
    cameras[i] << 0.0, 0.3 * static_cast<double>(i), 0.0, 0.0, 0.0, 6.0;
  }

  ceres::Problem problem;
  for (Eigen::Vector3d& point : points) {
    point = Eigen::Vector3d::NullaryExpr(noise);
    for (Camera& camera : cameras) {
      problem.AddResidualBlock(
          new ceres::NumericDiffCostFunction<Reprojection, ceres::CENTRAL, 2, 6,
                                             3>(
              new Reprojection{VendorProject(camera.data(), point.data())}),
          new ceres::HuberLoss(1.0), camera.data(), point.data());
    }
    point += 0.2 * Eigen::Vector3d::NullaryExpr(noise);
  }
  for (size_t i = 1; i < cameras.size(); ++i) {
    cameras[i] += 0.05 * Camera::NullaryExpr(noise);
  }
  problem.SetParameterBlockConstant(cameras[0].data());

  ceres::Solver::Options options;
  options.linear_solver_type = ceres::SPARSE_SCHUR;
  options.minimizer_progress_to_stdout = true;
  ceres::Solver::Summary summary;
  ozd::Solve(options, &problem, &summary);
  std::cout << summary.BriefReport() << std::fixed << std::setprecision(2)
            << "\nerror = "
            << std::sqrt(2.0 * summary.final_cost / summary.num_residuals)
            << " pixels\n";
}
