// The window of a visual-inertial estimator: eleven poses, each with a velocity
// and two biases; inertial terms between neighbours; landmarks as inverse
// depths; and one dense prior on all the poses, as marginalization leaves it.

#include <algorithm>
#include <cmath>
#include <vector>

#include "ceres/dynamic_numeric_diff_cost_function.h"
#include "ceres/loss_function.h"
#include "ceres/numeric_diff_cost_function.h"
#include "tests/benchmarks/speed/pose.h"
#include "tests/benchmarks/speed/side_by_side.h"

namespace ozd::benchmark {
namespace {

using Eigen::Vector2d;
using Eigen::Vector3d;

// The velocity, the accelerometer's bias and the gyroscope's.
constexpr int kMotionSize = 9;
using Motion = Eigen::Matrix<double, kMotionSize, 1>;

constexpr int kNumWindows = 8;
constexpr int kNumPoses = 11;
constexpr int kNumLandmarks = 150;
constexpr int kMinViews = 4;
constexpr int kPriorSize = kNumPoses * Pose::kTangentSize + kMotionSize;
constexpr double kFrameSeconds = 0.1;
constexpr double kGravity = 9.81;

// Standard deviations.
constexpr double kBearingNoise = 1.0 / 460.0;
constexpr double kInertialNoise = 2e-3;
constexpr double kBiasWalk = 2e-4;
constexpr double kPriorNoise = 0.02;

Pose TruePose(int frame) {
  const double t = kFrameSeconds * frame;
  return {{1.5 * t, 0.4 * std::sin(2.0 * t), 0.3 * t * t},
          Turn({0.1 * std::sin(3.0 * t), 0.2 * t, 0.1 * t})};
}

Motion TrueMotion(int frame) {
  const double t = kFrameSeconds * frame;
  Motion motion;
  motion << 1.5, 0.8 * std::cos(2.0 * t), 0.6 * t, 0.05, -0.03, 0.02, 0.004,
      0.002, -0.003;
  return motion;
}

// What the sensors integrate between two frames, to first order in the biases:
// the change of position, of rotation and of velocity.
Motion Increment(const Pose& from, const Motion& before, const Pose& to,
                 const Motion& after) {
  constexpr double kDt = kFrameSeconds;
  const Vector3d gravity(0.0, 0.0, -kGravity);
  const Eigen::Quaterniond to_local = from.rotation().conjugate();
  Motion increment;
  increment << to_local * (to.position() - from.position() -
                           kDt * before.head<3>() - 0.5 * kDt * kDt * gravity) +
                   0.5 * kDt * kDt * before.segment<3>(3),
      2.0 * (to_local * to.rotation()).vec() + kDt * before.tail<3>(),
      to_local * (after.head<3>() - before.head<3>() - kDt * gravity) +
          kDt * before.segment<3>(3);
  return increment;
}

struct InertialTerm {
  bool operator()(const double* from, const double* before, const double* to,
                  const double* after, double* residuals) const {
    Motion::Map(residuals) =
        (Increment(Pose(from), Motion(before), Pose(to), Motion(after)) -
         measured) /
        kInertialNoise;
    Eigen::Matrix<double, 6, 1>::Map(residuals + kMotionSize) =
        (Motion(after) - Motion(before)).tail<6>() / kBiasWalk;
    return true;
  }

  Motion measured;
};

// A landmark lies along the bearing at which its first frame saw it.
struct VisualTerm {
  bool operator()(const double* first, const double* other,
                  const double* inverse_depth, double* residuals) const {
    const Vector3d world =
        Pose(first).ToWorld(first_bearing.homogeneous() / *inverse_depth);
    Vector2d::Map(residuals) =
        (Pose(other).ToLocal(world).hnormalized() - bearing) / kBearingNoise;
    return true;
  }

  Vector2d first_bearing;
  Vector2d bearing;
};

// Its blocks are all the poses, and then the first motion.
struct Prior {
  bool operator()(double const* const* blocks, double* residuals) const {
    Eigen::Matrix<double, kPriorSize, 1> offset;
    for (int i = 0; i < kNumPoses; ++i) {
      offset.segment<Pose::kTangentSize>(i * Pose::kTangentSize) =
          poses[i].OffsetTo(Pose(blocks[i]));
    }
    offset.tail<kMotionSize>() = Motion(blocks[kNumPoses]) - motion;
    Eigen::VectorXd::Map(residuals, kPriorSize).noalias() = weights * offset;
    return true;
  }

  std::vector<Pose> poses;
  Motion motion;
  Eigen::MatrixXd weights;
};

class Window {
 public:
  explicit Window(int seed) : random_(seed), inverse_depths_(kNumLandmarks) {
    for (int i = 0; i < kNumPoses; ++i) {
      poses_.push_back(TruePose(i).Shaken(0.03, 0.01, &random_));
      motions_.emplace_back(Motion::Zero());
      motions_[i].head<3>() =
          TrueMotion(i).head<3>() + 0.05 * random_.NormalVector(3);
    }
    auto* const manifold = new PoseManifold;
    for (Pose& pose : poses_) {
      problem_.AddParameterBlock(pose.data(), Pose::kSize, manifold);
    }
    AddPrior();
    for (int i = 1; i < kNumPoses; ++i) {
      AddInertialTerm(i - 1, i);
    }
    auto* const loss = new ceres::CauchyLoss(2.0);
    for (double& inverse_depth : inverse_depths_) {
      AddLandmark(&inverse_depth, loss);
    }
  }

  ceres::Problem* problem() { return &problem_; }

 private:
  void AddPrior() {
    auto* const prior = new Prior;
    prior->motion = TrueMotion(0) + kPriorNoise * random_.NormalVector(9);
    prior->weights.resize(kPriorSize, kPriorSize);
    random_.FillNormal(prior->weights);
    prior->weights /= kPriorNoise * std::sqrt(kPriorSize);
    auto* const cost =
        new ceres::DynamicNumericDiffCostFunction<Prior, ceres::CENTRAL>(prior);
    std::vector<double*> blocks;
    for (int i = 0; i < kNumPoses; ++i) {
      prior->poses.push_back(
          TruePose(i).Shaken(kPriorNoise, kPriorNoise, &random_));
      cost->AddParameterBlock(Pose::kSize);
      blocks.push_back(poses_[i].data());
    }
    cost->AddParameterBlock(kMotionSize);
    blocks.push_back(motions_[0].data());
    cost->SetNumResiduals(kPriorSize);
    problem_.AddResidualBlock(cost, nullptr, blocks);
  }

  void AddInertialTerm(int from, int to) {
    const Motion measured = Increment(TruePose(from), TrueMotion(from),
                                      TruePose(to), TrueMotion(to)) +
                            kInertialNoise * random_.NormalVector(kMotionSize);
    problem_.AddResidualBlock(
        new ceres::NumericDiffCostFunction<InertialTerm, ceres::CENTRAL, 15,
                                           Pose::kSize, kMotionSize,
                                           Pose::kSize, kMotionSize>(
            new InertialTerm{measured}),
        nullptr, poses_[from].data(), motions_[from].data(), poses_[to].data(),
        motions_[to].data());
  }

  void AddLandmark(double* inverse_depth, ceres::LossFunction* loss) {
    const int first = static_cast<int>(random_() % (kNumPoses - kMinViews + 1));
    const int end = std::min(
        kNumPoses, first + kMinViews + static_cast<int>(random_() % kNumPoses));
    const Vector2d first_bearing = 0.3 * random_.NormalVector(2);
    const double depth = 3.0 + 7.0 * random_.Uniform();
    const Vector3d world =
        TruePose(first).ToWorld(depth * first_bearing.homogeneous());
    *inverse_depth = std::exp(0.1 * random_.Normal()) / depth;
    for (int i = first + 1; i < end; ++i) {
      const Vector2d bearing = TruePose(i).ToLocal(world).hnormalized() +
                               kBearingNoise * random_.NormalVector(2);
      problem_.AddResidualBlock(
          new ceres::NumericDiffCostFunction<VisualTerm, ceres::CENTRAL, 2,
                                             Pose::kSize, Pose::kSize, 1>(
              new VisualTerm{first_bearing, bearing}),
          loss, poses_[first].data(), poses_[i].data(), inverse_depth);
    }
  }

  internal::Random random_;
  std::vector<Pose> poses_;
  std::vector<Motion> motions_;
  std::vector<double> inverse_depths_;
  ceres::Problem problem_;
};

SideBySide SolveWindows(const ceres::Solver::Options& options) {
  return MeasureBoth(5, [&options](With solver) {
    Measurement total;
    for (int seed = 1; seed <= kNumWindows; ++seed) {
      AddSolve(solver, options, Window(seed).problem(), &total);
    }
    return total;
  });
}

}  // namespace

void MeasureSlidingWindow(Scorecard* card) {
  ceres::Solver::Options options;
  options.logging_type = ceres::SILENT;
  ReportCostAndTime("Sliding window", SolveWindows(options), 1.0, card);

  options.trust_region_strategy_type = ceres::DOGLEG;
  options.linear_solver_type = ceres::DENSE_SCHUR;
  options.max_num_iterations = 8;
  ReportCostAndTime("Sliding window, 8 iterations of DOGLEG",
                    SolveWindows(options), 1.0, card);
}

}  // namespace ozd::benchmark
