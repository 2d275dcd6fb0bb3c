// One term of a fit has a Jacobian with the wrong sign. ozd names it,
// differences that term alone, and leaves the others to Ceres.

#include <ozd/ozd.h>

#include <iomanip>
#include <iostream>

struct Fix {
  template <typename T>
  bool operator()(const T* position, T* residuals) const {
    residuals[0] = 0.1 * (position[0] - 3.0);
    residuals[1] = 0.1 * (position[1] - 4.0);
    return true;
  }
};

class Range final : public ceres::SizedCostFunction<1, 2> {
 public:
  bool Evaluate(double const* const* parameters, double* residual,
                double** jacobians) const override {
    const Eigen::Vector2d position(parameters[0]);
    *residual = 5.0 - position.norm();
    if (jacobians != nullptr && jacobians[0] != nullptr) {
      Eigen::Vector2d::Map(jacobians[0]) = position.normalized();  // Wrong.
    }
    return true;
  }
};

int main() {
  Eigen::Vector2d position(1.0, 0.5);
  ceres::Problem problem;
  problem.AddResidualBlock(new ceres::AutoDiffCostFunction<Fix, 2, 2>(new Fix),
                           nullptr, position.data());
  problem.AddResidualBlock(new Range, nullptr, position.data());
  std::cout << ozd::CheckDerivatives(&problem).FullReport() << "\n";

  ozd::Options options;
  options.derivatives = ozd::Derivatives::CHECKED;
  ceres::Solver::Summary summary;
  ozd::Solve(ceres::Solver::Options(), &problem, &summary, options);
  std::cout << summary.message << std::setprecision(3)
            << "\nposition = " << position.transpose() << "\n";
}
