#include "tests/support/kinked_problems.h"

#include <Eigen/Geometry>
#include <cmath>
#include <type_traits>

#include "ozd_plugin/core/random.h"
#include "tests/support/plane_poses.h"

namespace ozd::testing {
namespace {

using Eigen::Quaterniond;
using Eigen::Vector2d;
using Eigen::Vector3d;
using internal::Matrix;
using internal::Norm;
using internal::Random;
using internal::Vector;

// A x - b, for one block.
class Affine final : public ceres::CostFunction {
 public:
  Affine(Matrix a, Vector b) : a_(std::move(a)), b_(std::move(b)) {
    *mutable_parameter_block_sizes() = {static_cast<int>(a_.cols())};
    set_num_residuals(static_cast<int>(a_.rows()));
  }

  bool Evaluate(double const* const* x, double* residuals,
                double** jacobians) const override {
    Vector::Map(residuals, a_.rows()) = a_ * Vector::Map(x[0], a_.cols()) - b_;
    if (jacobians != nullptr && jacobians[0] != nullptr) {
      Matrix::Map(jacobians[0], a_.cols(), a_.rows()) = a_.transpose();
    }
    return true;
  }

 private:
  Matrix a_;
  Vector b_;
};

// weight x, for one block.
class Multiple final : public ceres::CostFunction {
 public:
  Multiple(double weight, int size) : weight_(weight) {
    *mutable_parameter_block_sizes() = {size};
    set_num_residuals(size);
  }

  bool Evaluate(double const* const* x, double* residuals,
                double** jacobians) const override {
    const int size = num_residuals();
    Vector::Map(residuals, size) = weight_ * Vector::Map(x[0], size);
    if (jacobians != nullptr && jacobians[0] != nullptr) {
      Matrix::Map(jacobians[0], size, size) =
          weight_ * Matrix::Identity(size, size);
    }
    return true;
  }

 private:
  double weight_;
};

KinkedProblem::Term Datum(int block, double datum) {
  return {std::nullopt, {block}, Automatic<1, 1>([=](const auto* x, auto* r) {
            *r = *x - datum;
            return true;
          })};
}

Quaterniond TurnBy(const Vector3d& angles) {
  return Quaterniond(Eigen::AngleAxisd(angles.norm(), angles.normalized()));
}

}  // namespace

KinkedProblem SparseRegression(int num_coefficients, int seed) {
  Random random(seed);
  const int n = num_coefficients;
  Matrix design(2 * n, n);
  random.FillNormal(design);
  design /= std::sqrt(n);
  const Vector data = design.leftCols(1 + n / 5).rowwise().sum() +
                      0.1 * random.NormalVector(design.rows());
  return {{Vector::Zero(n)},
          {{std::nullopt, {0}, std::make_shared<Affine>(design, data)},
           {Norm::L1, {0}, std::make_shared<Multiple>(0.3, n)}}};
}

KinkedProblem TotalVariation(int width, int seed) {
  Random random(seed);
  const SharedCost slopes = Automatic<2, 1, 1, 1>(
      [](const auto* at, const auto* right, const auto* below, auto* r) {
        r[0] = 0.2 * (*right - *at);
        r[1] = 0.2 * (*below - *at);
        return true;
      });
  KinkedProblem problem;
  for (int y = 0; y < width; ++y) {
    for (int x = 0; x < width; ++x) {
      const int i = y * width + x;
      const bool is_inside =
          std::hypot(x - 0.5 * width, y - 0.5 * width) < 0.3 * width;
      problem.blocks.emplace_back(Vector::Constant(1, 0.5));
      problem.terms.push_back(
          Datum(i, (is_inside ? 1.0 : 0.0) + 0.2 * random.Normal()));
      if (x + 1 < width && y + 1 < width) {
        problem.terms.push_back({Norm::L2, {i, i + 1, i + width}, slopes});
      }
    }
  }
  return problem;
}

KinkedProblem TrendFiltering(int num_samples, int seed) {
  Random random(seed);
  const SharedCost bend = Automatic<1, 1, 1, 1>(
      [](const auto* before, const auto* at, const auto* after, auto* r) {
        *r = 5.0 * *before - 10.0 * *at + 5.0 * *after;
        return true;
      });
  KinkedProblem problem;
  for (int i = 0; i < num_samples; ++i) {
    problem.blocks.emplace_back(Vector::Zero(1));
    problem.terms.push_back(
        Datum(i, 0.1 * std::abs(i % 50 - 25) + 0.2 * random.Normal()));
    if (i >= 2) {
      problem.terms.push_back({Norm::L1, {i - 2, i - 1, i}, bend});
    }
  }
  return problem;
}

KinkedProblem L1PoseGraph(int num_poses, int seed) {
  constexpr int kLap = 25;
  Random random(seed);
  const auto truth = [](int i) {
    const double angle = 2.0 * M_PI * i / kLap;
    const double radius = 4.0 + 0.01 * (i % 1000);
    return Vector3d(radius * std::sin(angle), -radius * std::cos(angle), angle);
  };
  KinkedProblem problem;
  problem.is_first_block_constant = true;
  const auto measure = [&](int from, int to, double error) -> Vector3d {
    Vector3d seen =
        Between(truth(from).data(), truth(to).data()) +
        error * Vector3d(1.0, 1.0, 0.3).cwiseProduct(random.NormalVector(3));
    problem.terms.push_back(
        {Norm::L1,
         {from, to},
         Automatic<3, 3, 3>(MoveError(seen, {1.0, 1.0, 3.0}))});
    return seen;
  };
  problem.blocks.emplace_back(truth(0));
  for (int i = 1; i < num_poses; ++i) {
    Vector3d move = measure(i - 1, i, 0.03);
    const Vector3d last = problem.blocks.back();
    move.head<2>() = Eigen::Rotation2Dd(last.z()) * move.head<2>();
    problem.blocks.emplace_back(last + move);
    if (i >= kLap && i % 2 == 0) {
      measure(i - kLap, i, random.Uniform() < 0.1 ? 2.0 : 0.03);
    }
  }
  return problem;
}

KinkedProblem RotationAveraging(int num_rotations, int seed) {
  Random random(seed);
  std::vector<Quaterniond> truth;
  truth.reserve(num_rotations);
  for (int i = 0; i < num_rotations; ++i) {
    truth.push_back(TurnBy(random.NormalVector(3)));
  }
  KinkedProblem problem;
  problem.is_first_block_constant = problem.are_blocks_quaternions = true;
  const auto measure = [&](int from, int to, double error) {
    Quaterniond seen = truth[from].conjugate() * truth[to] *
                       TurnBy(error * random.NormalVector(3));
    problem.terms.push_back(
        {Norm::L2,
         {from, to},
         Automatic<3, 4, 4>([seen](const auto* a, const auto* b, auto* r) {
           using T = std::remove_pointer_t<decltype(r)>;
           using Turn = Eigen::Quaternion<T>;
           Eigen::Matrix<T, 3, 1>::Map(r) =
               static_cast<T>(2.0) *
               ((Turn(a) * seen.cast<T>()).conjugate() * Turn(b)).vec();
           return true;
         })});
    return seen;
  };
  problem.blocks.emplace_back(truth[0].coeffs());
  for (int i = 1; i < num_rotations; ++i) {
    const Quaterniond next =
        Quaterniond(problem.blocks.back().data()) * measure(i - 1, i, 0.03);
    problem.blocks.emplace_back(next.coeffs());
    for (const int gap : {3, 11}) {
      if (i >= gap) {
        measure(i - gap, i, random.Uniform() < 0.1 ? 0.7 : 0.03);
      }
    }
  }
  return problem;
}

KinkedProblem MinimaxFit(int num_coefficients, int seed) {
  Random random(seed);
  const int n = num_coefficients;
  const Eigen::ArrayXd angles = Eigen::ArrayXd::LinSpaced(10 * n, 0.0, M_PI);
  const Matrix design =
      (angles.matrix() * Eigen::RowVectorXd::LinSpaced(n, 0.0, n - 1.0))
          .array()
          .cos();
  const Vector data = (angles.cos() - 0.3).abs().sqrt().matrix() +
                      0.1 * random.UniformVector(angles.size());
  return {{Vector::Zero(n)},
          {{Norm::MAX, {0}, std::make_shared<Affine>(design, data)}}};
}

KinkedProblem ChainOfPoints(Norm norm, double noise, int num_points, int seed) {
  Random random(seed);
  KinkedProblem problem;
  problem.is_first_block_constant = problem.are_norms_squared = true;
  std::vector<Vector2d> truth;
  for (int i = 0; i < num_points; ++i) {
    problem.blocks.emplace_back(Vector::Zero(2));
    truth.emplace_back(i == 0 ? Vector2d::Zero().eval()
                              : truth.back() + random.NormalVector(2));
    for (int from = std::max(i - 2, 0); from < i; ++from) {
      const Vector2d seen =
          truth[i] - truth[from] + noise * random.NormalVector(2);
      problem.terms.push_back(
          {norm,
           {from, i},
           Automatic<2, 2, 2>([seen](const auto* a, const auto* b, auto* r) {
             r[0] = b[0] - a[0] - seen[0];
             r[1] = b[1] - a[1] - seen[1];
             return true;
           })});
    }
  }
  return problem;
}

}  // namespace ozd::testing
