// Aligns two point sets through code that works in float, as a graphics library
// would. The rotation is probed in its tangent space and stays a unit
// quaternion.

#include <ozd/ozd.h>

#include <Eigen/Geometry>
#include <iomanip>
#include <iostream>

struct Alignment {
  bool operator()(const double* rotation, const double* translation,
                  double* residuals) const {
    const Eigen::Vector3f moved =
        Eigen::Quaterniond(rotation).cast<float>() * from +
        Eigen::Vector3d(translation).cast<float>();
    Eigen::Vector3d::Map(residuals) = (moved - to).cast<double>();
    return true;
  }

  Eigen::Vector3f from;
  Eigen::Vector3f to;
};

int main() {
  const Eigen::Isometry3f truth =
      Eigen::Translation3f(1.0F, -2.0F, 0.5F) *
      Eigen::AngleAxisf(1.2F, Eigen::Vector3f(1, 2, 2) / 3);
  Eigen::Quaterniond rotation = Eigen::Quaterniond::Identity();
  Eigen::Vector3d translation = Eigen::Vector3d::Zero();

  ceres::Problem problem;
  for (const Eigen::Vector3f& point :
       {Eigen::Vector3f(1, 0, 0), Eigen::Vector3f(0, 2, 0),
        Eigen::Vector3f(0, 0, 3), Eigen::Vector3f(-1, -1, 1)}) {
    problem.AddResidualBlock(
        new ceres::NumericDiffCostFunction<Alignment, ceres::CENTRAL, 3, 4, 3>(
            new Alignment{point, truth * point}),
        nullptr, rotation.coeffs().data(), translation.data());
  }
  problem.SetManifold(rotation.coeffs().data(),
                      new ceres::EigenQuaternionManifold);

  ceres::Solver::Summary summary;
  ozd::Solve(ceres::Solver::Options(), &problem, &summary);
  std::cout << summary.BriefReport() << std::setprecision(4)
            << "\nangle = " << Eigen::AngleAxisd(rotation).angle()
            << ", translation = " << translation.transpose() << "\n";
}
