#include "tests/support/kinked_problems.h"

#include <Eigen/Geometry>
#include <cmath>
#include <memory>

#include "ceres/dynamic_numeric_diff_cost_function.h"
#include "ceres/loss_function.h"
#include "ceres/manifold.h"
#include "ceres/solver.h"
#include "ozd/norms.h"
#include "ozd_plugin/core/random.h"

namespace ozd::testing {
namespace {

using Eigen::Quaterniond;
using Eigen::Vector3d;
using internal::Matrix;
using internal::Norm;
using internal::Random;
using internal::Vector;
using Blocks = double const* const*;

// Some of a term's residuals.
struct Rows {
  bool operator()(Blocks x, double* residuals) const {
    Vector all(term->num_residuals);
    term->residuals(x, all.data());
    Vector::Map(residuals, count) = all.segment(first, count);
    return true;
  }

  const KinkedProblem::Term* term;
  int first;
  int count;
};

// A problem with the blocks, and no terms yet.
ceres::Problem WithBlocks(KinkedProblem* own) {
  ceres::Problem problem;
  for (Vector& block : own->blocks) {
    problem.AddParameterBlock(block.data(), static_cast<int>(block.size()),
                              own->are_blocks_quaternions
                                  ? new ceres::EigenQuaternionManifold
                                  : nullptr);
  }
  if (own->is_first_block_constant) {
    problem.SetParameterBlockConstant(own->blocks[0].data());
  }
  return problem;
}

std::vector<double*> PointersOf(const KinkedProblem::Term& term,
                                KinkedProblem* own) {
  std::vector<double*> pointers;
  pointers.reserve(term.blocks.size());
  for (const int b : term.blocks) {
    pointers.push_back(own->blocks[b].data());
  }
  return pointers;
}

// The term sum_k weights_k x_k - datum, of blocks with one entry.
KinkedProblem::Term Combination(std::optional<Norm> norm,
                                std::vector<int> blocks,
                                const std::vector<double>& weights,
                                double datum = 0.0) {
  return {norm, 1, std::move(blocks), [=](Blocks x, double* residual) {
            *residual = -datum;
            for (size_t k = 0; k < weights.size(); ++k) {
              *residual += weights[k] * x[k][0];
            }
            return true;
          }};
}

// Poses in the plane are x, y and an angle.
Vector3d Between(const Vector3d& from, const Vector3d& to) {
  Vector3d between = to - from;
  between.head<2>() = Eigen::Rotation2Dd(-from.z()) * between.head<2>();
  return between;
}

Quaterniond TurnBy(const Vector3d& angles) {
  return Quaterniond(Eigen::AngleAxisd(angles.norm(), angles.normalized()));
}

}  // namespace

ceres::Problem KinkedProblem::WithNorms() {
  ceres::Problem problem = WithBlocks(this);
  for (const Term& term : terms) {
    std::vector<int> sizes;
    sizes.reserve(term.blocks.size());
    for (const int b : term.blocks) {
      sizes.push_back(static_cast<int>(blocks[b].size()));
    }
    ceres::CostFunction* cost =
        new LambdaCost(term.num_residuals, sizes, term.residuals);
    if (term.norm == Norm::L1) {
      cost = new L1Norm(cost);
    } else if (term.norm == Norm::L2) {
      cost = new L2Norm(cost);
    } else if (term.norm == Norm::MAX) {
      cost = new MaxNorm(cost);
    }
    problem.AddResidualBlock(cost, nullptr, PointersOf(term, this));
  }
  return problem;
}

double KinkedProblem::Cost() const {
  double cost = 0.0;
  for (const Term& term : terms) {
    std::vector<const double*> pointers;
    pointers.reserve(term.blocks.size());
    for (const int b : term.blocks) {
      pointers.push_back(blocks[b].data());
    }
    Vector residuals(term.num_residuals);
    term.residuals(pointers.data(), residuals.data());
    cost += term.norm ? NormOf(*term.norm, residuals)
                      : 0.5 * residuals.squaredNorm();
  }
  return cost;
}

void KinkedProblem::SolveBySmoothing() {
  for (int stage = 0; stage <= 7; ++stage) {
    const double width = std::pow(0.1, stage);
    ceres::Problem problem = WithBlocks(this);
    for (const Term& term : terms) {
      const int count = term.norm == Norm::L1 ? 1 : term.num_residuals;
      for (int first = 0; first < term.num_residuals; first += count) {
        auto* const cost = new ceres::DynamicNumericDiffCostFunction<Rows>(
            new Rows{&term, first, count});
        cost->SetNumResiduals(count);
        for (const int b : term.blocks) {
          cost->AddParameterBlock(static_cast<int>(blocks[b].size()));
        }
        problem.AddResidualBlock(
            cost,
            term.norm
                ? new ceres::ScaledLoss(new ceres::SoftLOneLoss(width),
                                        1.0 / width, ceres::TAKE_OWNERSHIP)
                : nullptr,
            PointersOf(term, this));
      }
    }
    ceres::Solver::Options options;
    options.logging_type = ceres::SILENT;
    options.function_tolerance = 1e-8;
    options.parameter_tolerance = 0.0;
    ceres::Solver::Summary summary;
    ceres::Solve(options, &problem, &summary);
  }
}

KinkedProblem SparseRegression(int num_coefficients, int seed) {
  Random random(seed);
  const int n = num_coefficients;
  Matrix design(2 * n, n);
  random.FillNormal(design);
  design /= std::sqrt(n);
  const Vector data = design.leftCols(1 + n / 5).rowwise().sum() +
                      0.1 * random.NormalVector(design.rows());
  const auto misfit = [=](Blocks x, double* residuals) {
    Vector::Map(residuals, data.size()) = design * Vector::Map(x[0], n) - data;
    return true;
  };
  const auto penalty = [n](Blocks x, double* residuals) {
    Vector::Map(residuals, n) = 0.3 * Vector::Map(x[0], n);
    return true;
  };
  return {{Vector::Zero(n)},
          {{std::nullopt, 2 * n, {0}, misfit}, {Norm::L1, n, {0}, penalty}}};
}

KinkedProblem TotalVariation(int width, int seed) {
  Random random(seed);
  KinkedProblem problem;
  for (int y = 0; y < width; ++y) {
    for (int x = 0; x < width; ++x) {
      const int i = y * width + x;
      const bool is_inside =
          std::hypot(x - 0.5 * width, y - 0.5 * width) < 0.3 * width;
      problem.blocks.emplace_back(Vector::Constant(1, 0.5));
      problem.terms.push_back(
          Combination(std::nullopt, {i}, {1.0},
                      (is_inside ? 1.0 : 0.0) + 0.2 * random.Normal()));
      if (x + 1 < width && y + 1 < width) {
        problem.terms.push_back(
            {Norm::L2, 2, {i, i + 1, i + width}, [](Blocks at, double* r) {
               r[0] = 0.2 * (at[1][0] - at[0][0]);
               r[1] = 0.2 * (at[2][0] - at[0][0]);
               return true;
             }});
      }
    }
  }
  return problem;
}

KinkedProblem TrendFiltering(int num_samples, int seed) {
  Random random(seed);
  KinkedProblem problem;
  for (int i = 0; i < num_samples; ++i) {
    problem.blocks.emplace_back(Vector::Zero(1));
    problem.terms.push_back(
        Combination(std::nullopt, {i}, {1.0},
                    0.1 * std::abs(i % 50 - 25) + 0.2 * random.Normal()));
    if (i >= 2) {
      problem.terms.push_back(
          Combination(Norm::L1, {i - 2, i - 1, i}, {5.0, -10.0, 5.0}));
    }
  }
  return problem;
}

KinkedProblem L1PoseGraph(int num_poses, int seed) {
  constexpr int kLap = 25;
  Random random(seed);
  const auto truth = [](int i) {
    const double angle = 2.0 * M_PI * i / kLap;
    const double radius = 4.0 + 0.01 * i;
    return Vector3d(radius * std::sin(angle), -radius * std::cos(angle), angle);
  };
  KinkedProblem problem;
  problem.is_first_block_constant = true;
  const auto measure = [&](int from, int to, double error) -> Vector3d {
    Vector3d seen =
        Between(truth(from), truth(to)) +
        error * Vector3d(1.0, 1.0, 0.3).cwiseProduct(random.NormalVector(3));
    problem.terms.push_back(
        {Norm::L1, 3, {from, to}, [seen](Blocks x, double* r) {
           Vector3d::Map(r) = Between(Vector3d(x[0]), Vector3d(x[1])) - seen;
           r[2] *= 3.0;
           return true;
         }});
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
        {Norm::L2, 3, {from, to}, [seen](Blocks x, double* r) {
           Vector3d::Map(r) = 2.0 * ((Quaterniond(x[0]) * seen).conjugate() *
                                     Quaterniond(x[1]))
                                        .vec();
           return true;
         }});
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

}  // namespace ozd::testing
