// Derivatives::CHECKED on programs with automatic derivatives: beside Ceres if
// they are right, and beside wrapping the bad terms by hand if not.

#include <cmath>
#include <memory>
#include <string>
#include <vector>

#include "ceres/autodiff_cost_function.h"
#include "ceres/loss_function.h"
#include "ozd/cost_functions.h"
#include "tests/benchmarks/speed/pose.h"
#include "tests/benchmarks/speed/side_by_side.h"

namespace ozd::benchmark {
namespace {

using Eigen::Vector2d;
using Eigen::Vector3d;
using internal::Random;

constexpr double kPixelsPerUnit = 500.0;
constexpr double kMaxCorrectRatio = 1.5;
constexpr double kMaxTinyRatio = 2.0;
constexpr double kMaxGrowthRatio = 1.3;
constexpr double kMaxFaultyRatio = 1.5;

// Rounded terms leave this much to luck.
constexpr double kMaxRoughCostRatio = 1.005;

template <typename T>
Eigen::Vector3<T> ToLocal(const T* pose, const Eigen::Vector3<T>& point) {
  return Eigen::Quaternion<T>(pose + 3).conjugate() *
         (point - Eigen::Vector3<T>(pose));
}

struct Reprojection {
  template <typename T>
  bool operator()(const T* pose, const T* point, T* residuals) const {
    const Eigen::Vector3<T> local = ToLocal(pose, Eigen::Vector3<T>(point));
    for (int i = 0; i < 2; ++i) {
      residuals[i] = kPixelsPerUnit * local[i] / local[2] - pixel[i];
    }
    return true;
  }

  Vector2d pixel;
};

// A range finder's reading, to the centimetre.
struct Range {
  template <typename T>
  bool operator()(const T* pose, const T* point, T* residual) const {
    const T range = ToLocal(pose, Eigen::Vector3<T>(point)).norm();
    *residual = (floor(100.0 * range + 0.5) - 100.0 * measured) / 2.0;
    return true;
  }

  double measured;
};

struct Odometry {
  template <typename T>
  bool operator()(const T* from, const T* to, T* residuals) const {
    const Eigen::Vector3<T> local = ToLocal(from, Eigen::Vector3<T>(to));
    for (int i = 0; i < 3; ++i) {
      residuals[i] = 100.0 * (local[i] - shift[i]);
    }
    return true;
  }

  Vector3d shift;
};

// With the wrong sign in its last Jacobian.
class Negated final : public ceres::SizedCostFunction<2, Pose::kSize, 3> {
 public:
  explicit Negated(ceres::CostFunction* cost) : cost_(cost) {}

  bool Evaluate(double const* const* x, double* residuals,
                double** jacobians) const override {
    const bool ok = cost_->Evaluate(x, residuals, jacobians);
    for (int i = 0; jacobians != nullptr && jacobians[1] != nullptr && i < 6;
         ++i) {
      jacobians[1][i] = -jacobians[1][i];
    }
    return ok;
  }

 private:
  std::unique_ptr<ceres::CostFunction> cost_;
};

struct Scene {
  int num_poses;
  int num_points;
  int num_views;  // Of each point.
  int num_fixed_poses;
  double range_share = 0.0;  // Of the views.
  double negated_share = 0.0;
};

void SolveScene(With solver, const Scene& scene,
                const ceres::Solver::Options& options, Random* random,
                Measurement* total) {
  const auto bad = [solver](ceres::CostFunction* cost) {
    return solver == With::CERES ? new SurrogateCostFunction(cost) : cost;
  };
  std::vector<Pose> truth;
  std::vector<Pose> poses;
  for (int i = 0; i < scene.num_poses; ++i) {
    truth.emplace_back(random->NormalVector(3),
                       Turn(0.1 * random->NormalVector(3)));
    poses.push_back(i < scene.num_fixed_poses
                        ? truth[i]
                        : truth[i].Shaken(0.1, 0.02, random));
  }
  ceres::Problem problem;
  auto* const manifold = new PoseManifold;
  for (int i = 0; i < scene.num_poses; ++i) {
    problem.AddParameterBlock(poses[i].data(), Pose::kSize, manifold);
    if (i < scene.num_fixed_poses) {
      problem.SetParameterBlockConstant(poses[i].data());
    } else if (i > 0) {
      problem.AddResidualBlock(
          new ceres::AutoDiffCostFunction<Odometry, 3, Pose::kSize,
                                          Pose::kSize>(
              new Odometry{truth[i - 1].ToLocal(truth[i].position()) +
                           0.01 * random->NormalVector(3)}),
          nullptr, poses[i - 1].data(), poses[i].data());
    }
  }
  auto* const loss = new ceres::HuberLoss(2.0);
  std::vector<Vector3d> points(scene.num_points);
  for (Vector3d& point : points) {
    const Vector3d place = Vector3d(0.0, 0.0, 10.0) + random->NormalVector(3);
    point = place + 0.3 * random->NormalVector(3);
    const int first = static_cast<int>((*random)() % scene.num_poses);
    for (int view = 0; view < scene.num_views; ++view) {
      const int i = (first + view) % scene.num_poses;
      const Vector3d local = truth[i].ToLocal(place);
      ceres::CostFunction* const cost =
          new ceres::AutoDiffCostFunction<Reprojection, 2, Pose::kSize, 3>(
              new Reprojection{kPixelsPerUnit * local.hnormalized() +
                               0.5 * random->NormalVector(2)});
      problem.AddResidualBlock(random->Uniform() < scene.negated_share
                                   ? bad(new Negated(cost))
                                   : cost,
                               loss, poses[i].data(), point.data());
      if (random->Uniform() < scene.range_share) {
        problem.AddResidualBlock(
            bad(new ceres::AutoDiffCostFunction<Range, 1, Pose::kSize, 3>(
                new Range{local.norm() + 0.02 * random->Normal()})),
            nullptr, poses[i].data(), point.data());
      }
    }
  }
  AddSolve(solver == With::CERES ? solver : With::CHECKED, options, &problem,
           total);
}

SideBySide SolveScenes(int count, const Scene& scene,
                       ceres::Solver::Options options, int num_runs = 7) {
  options.logging_type = ceres::SILENT;
  return MeasureBoth(num_runs, [&](With solver) {
    Random random(1);
    Measurement total;
    for (int i = 0; i < count; ++i) {
      SolveScene(solver, scene, options, &random, &total);
    }
    return total;
  });
}

ceres::Solver::Options Using(ceres::LinearSolverType linear_solver) {
  ceres::Solver::Options options;
  options.linear_solver_type = linear_solver;
  return options;
}

}  // namespace

void MeasureChecked(Scorecard* card) {
  const Scene bundle{30, 5000, 4, 1};
  const ceres::Solver::Options sparse = Using(ceres::SPARSE_SCHUR);
  const SideBySide small = SolveScenes(1, bundle, sparse);
  ReportCostAndTime("Checked bundle adjustment", small, kMaxCorrectRatio, card);
  const SideBySide large = SolveScenes(1, {30, 50000, 4, 1}, sparse, 3);
  ReportCostAndTime("Checked, ten times the points", large, kMaxCorrectRatio,
                    card);
  card->AtMost("Checked, ten times the points: growth in memory over Ceres's",
               large.MemoryRatio() / small.MemoryRatio(), kMaxGrowthRatio);

  ceres::Solver::Options window = Using(ceres::DENSE_SCHUR);
  window.trust_region_strategy_type = ceres::DOGLEG;
  window.max_num_iterations = 8;
  ReportCostAndTime("Checked sliding window",
                    SolveScenes(30, {11, 150, 7, 1}, window), kMaxCorrectRatio,
                    card);
  ReportCostAndTime("5,000 checked triangulations",
                    SolveScenes(5000, {4, 1, 4, 4}, Using(ceres::DENSE_QR)),
                    kMaxTinyRatio, card);

  ReportCostAndTime("2,000 checked fits of two poses and 12 points",
                    SolveScenes(2000, {2, 12, 2, 1}, Using(ceres::DENSE_SCHUR)),
                    kMaxTinyRatio, card);

  for (const auto& [what, scene] :
       {std::pair{"1% rounded", Scene{30, 5000, 4, 1, 0.01}},
        {"1% rounded, ten times the points", Scene{30, 50000, 4, 1, 0.01}},
        {"1% negated", Scene{30, 5000, 4, 1, 0.0, 0.01}},
        {"All negated", Scene{30, 5000, 4, 1, 0.0, 1.0}}}) {
    const SideBySide both = SolveScenes(
        1, scene, sparse, scene.num_points > bundle.num_points ? 3 : 7);
    card->AtMost(what + std::string(": cost over wrapping by hand"),
                 both.ozd.cost / both.ceres.cost, kMaxRoughCostRatio);
    card->AtMost(what + std::string(": time over wrapping by hand"),
                 both.TimeRatio(), kMaxFaultyRatio);
  }
}

}  // namespace ozd::benchmark
