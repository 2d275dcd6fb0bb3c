// The families that estimate poses, cameras and points.

#include <Eigen/Geometry>
#include <array>
#include <cmath>

#include "ceres/rotation.h"
#include "ceres/sphere_manifold.h"
#include "tests/benchmarks/agreement/instance.h"

namespace ozd::benchmark {
namespace {

using Eigen::Quaterniond;
using Eigen::Vector2d;
using Eigen::Vector3d;

constexpr double kFocalLength = 500.0;

template <typename T>
Eigen::Vector3<T> Point(const T* x) {
  return {x[0], x[1], x[2]};
}

template <typename T>
Eigen::Quaternion<T> Rotation(const T* x) {
  return Eigen::Quaternion<T>(x);
}

template <typename T>
void Store(const Eigen::Vector3<T>& vector, T* values) {
  std::copy_n(vector.data(), 3, values);
}

template <typename T>
Eigen::Vector3<T> Constant(const Vector3d& vector, const T* /*of_type*/) {
  return vector.cast<T>();
}

template <typename T>
Eigen::Vector3<T> Turned(const T* angle_axis, const Eigen::Vector3<T>& point) {
  Eigen::Vector3<T> result;
  ceres::AngleAxisRotatePoint(angle_axis, point.data(), result.data());
  return result;
}

// A camera is an angle-axis rotation and a centre.
template <typename T>
Eigen::Vector3<T> InCamera(const T* rotation, const T* centre,
                           const Eigen::Vector3<T>& point) {
  return Turned<T>(rotation, point - Point(centre));
}

template <typename T>
void Project(const Eigen::Vector3<T>& point, T* pixel) {
  pixel[0] = kFocalLength * point.x() / point.z();
  pixel[1] = kFocalLength * point.y() / point.z();
}

Quaterniond FromAngleAxis(const Vector3d& turn) {
  return Quaterniond(Eigen::AngleAxisd(turn.norm(), turn.normalized()));
}

int AddQuaternion(const Quaterniond& truth, double deviation, Instance* in) {
  const Quaterniond start = FromAngleAxis(in->Normal(3, deviation)) * truth;
  const int block =
      in->AddBlock("quaternion", truth.coeffs(), start.coeffs(), 1.0);
  in->block(block).manifold =
      std::make_shared<ceres::EigenQuaternionManifold>();
  return block;
}

// In front of a camera that looks along z from near the origin.
Vector3d PointAhead(Instance* in) {
  return Vector3d(0.0, 0.0, 7.0) + in->InBox(3, 2.5);
}

struct Pose {
  int rotation;
  int position;
};

Pose AddCamera(const Vector3d& centre, double metre, Instance* in) {
  return {in->AddBlockNear("rotation", in->Normal(3, 0.1), 0.01, 1.0),
          in->AddBlockNear("centre", centre, 0.05, metre)};
}

// Views of a flat board. The distortion starts at 0.
void CameraCalibration(Instance* in) {
  const double pixel = in->Unit();
  const double metre = in->Unit();
  const Vector2d true_focal = Vector2d::Constant(in->Uniform(400.0, 1500.0));
  const int focal = in->AddBlockNear("focal", true_focal, 30.0, pixel);
  const Vector2d middle(640.0, 360.0);
  const int principal = in->AddBlock(
      "principal_point", middle + in->Normal(2, 10.0), middle, pixel);
  const Vector true_distortion{{in->Uniform(-0.3, 0.1), in->Uniform(-0.05, 0.1),
                                in->Uniform(-2e-3, 2e-3),
                                in->Uniform(-2e-3, 2e-3)}};
  const int distortion =
      in->AddBlock("distortion", true_distortion, Vector::Zero(4), 1.0);
  for (int view = in->Integer(4, 8); view > 0; --view) {
    const int rotation =
        in->AddBlockNear("rotation", in->InBox(3, 0.6), 0.03, 1.0);
    const int shift = in->AddBlockNear(
        "shift", Vector3d(0.0, 0.0, 0.7) + in->InBox(3, 0.12), 0.01, metre);
    for (int row = -2; row <= 2; ++row) {
      for (int column = -2; column <= 2; ++column) {
        const Vector3d corner(0.1 * column, 0.08 * row, 0.0);
        in->Measure(
            {focal, principal, distortion, rotation, shift}, 2, 0.3,
            [corner](auto x, auto* y) {
              const auto p =
                  (Turned(x[3], Constant(corner, y)) + Point(x[4])).eval();
              const auto* k = x[2];
              const std::array u{p.x() / p.z(), p.y() / p.z()};
              const auto r2 = u[0] * u[0] + u[1] * u[1];
              const auto gain = 1.0 + r2 * (k[0] + r2 * k[1]) +
                                2.0 * (k[2] * u[0] + k[3] * u[1]);
              for (int i = 0; i < 2; ++i) {
                y[i] = x[0][i] * (gain * u[i] + r2 * k[2 + i]) + x[1][i];
              }
            });
      }
    }
  }
}

// The hand turns about one axis or not at all, which hides the eye's offset
// along that axis or all of it. A tilted axis hides a combination.
void HandEye(Instance* in) {
  const double metre = in->Unit();
  const int rotation =
      AddQuaternion(FromAngleAxis(in->Normal(3, 1.0)), 0.1, in);
  const int offset = in->AddBlockNear("offset", in->InBox(3, 0.5), 0.1, metre);
  if (in->Chance(0.3)) {
    in->block(offset).start.setZero();
  }
  Vector3d axis = Vector3d::UnitZ();
  if (in->Chance(0.5)) {
    axis = in->Normal(3, 1.0).normalized();
  }
  const double max_angle = in->Chance(0.2) ? 0.0 : 1.0;
  for (int motion = in->Integer(8, 30); motion > 0; --motion) {
    const Vector3d turn = in->Uniform(-max_angle, max_angle) * axis;
    const Eigen::Matrix3d lever =
        FromAngleAxis(turn).toRotationMatrix() - Eigen::Matrix3d::Identity();
    const Vector3d shift = axis.cross(Vector3d(in->Normal(3, 0.5)));
    in->Measure({rotation, offset}, 6, 0.003, [=](auto x, auto* y) {
      const auto to_eye = Rotation(x[0]).conjugate();
      auto moved = Constant(shift, y);
      for (int i = 0; i < 3; ++i) {
        moved += Constant(lever.col(i), y) * x[1][i];
      }
      Store(to_eye * Constant(turn, y), y);
      Store(to_eye * moved, y + 3);
    });
  }
}

// All nine entries, between pixels: their scale is free, and their stiffnesses
// differ by six decades.
void Homography(Instance* in) {
  const double width = in->Uniform(300.0, 3000.0);
  const Vector size{
      {1.0, 1.0, width, 1.0, 1.0, width, 1.0 / width, 1.0 / width, 0.0}};
  const Vector truth = Eigen::Matrix3d::Identity().reshaped() +
                       size.cwiseProduct(in->InBox(9, 0.15));
  const Vector start = truth + size.cwiseProduct(in->Normal(9, 0.02));
  const int entries = in->AddBlock("homography", truth, start, in->Unit());
  for (int match = in->Integer(12, 60); match > 0; --match) {
    const Vector2d p = in->InBox(2, width / 2).array() + width / 2;
    in->Measure({entries}, 2, 0.5, [p](auto x, auto* y) {
      const auto row = [&](int i) {
        return x[0][3 * i] * p.x() + x[0][3 * i + 1] * p.y() + x[0][3 * i + 2];
      };
      y[0] = row(0) / row(2);
      y[1] = row(1) / row(2);
    });
  }
}

void Pnp(Instance* in) {
  const Vector3d origin = in->Origin(3, 1000.0);
  const Pose camera = AddCamera(origin, in->Unit(), in);
  if (in->Chance(0.5)) {
    in->UseRobustLoss(0.1);
  }
  for (int match = in->Integer(10, 80); match > 0; --match) {
    const Vector3d point = origin + PointAhead(in);
    in->Measure({camera.rotation, camera.position}, 2, 0.7,
                [point](auto x, auto* y) {
                  Project(InCamera(x[0], x[1], Constant(point, y)), y);
                });
  }
}

// Points against planes. In a corridor, no plane tells how far along it is.
void Icp(Instance* in) {
  const double metre = in->Unit();
  const int rotation =
      AddQuaternion(FromAngleAxis(in->Normal(3, 1.0)), 0.03, in);
  const int shift = in->AddBlockNear("shift", in->Origin(3, 500.0), 0.2, metre);
  const bool is_corridor = in->Chance(0.3);
  const Vector3d along = in->Normal(3, 1.0);
  if (in->Chance(0.5)) {
    in->UseRobustLoss(0.05);
  }
  for (int match = in->Integer(40, 200); match > 0; --match) {
    const Vector3d point = in->InBox(3, 15.0);
    const Vector3d draw = in->Normal(3, 1.0);
    const Vector3d normal =
        (is_corridor ? along.cross(draw) : draw).normalized();
    in->Measure({rotation, shift}, 1, 0.02, [=](auto x, auto* y) {
      y[0] = Constant(normal, y).dot(Rotation(x[0]) * Constant(point, y) +
                                     Point(x[1]));
    });
  }
}

// Two views: a quaternion, and a baseline on the unit sphere.
void RelativePose(Instance* in) {
  const Quaterniond turn = FromAngleAxis(in->Normal(3, 0.1));
  const Vector3d baseline = in->Normal(3, 1.0).normalized();
  const int rotation = AddQuaternion(turn, 0.02, in);
  const int direction =
      in->AddBlock("direction", baseline,
                   (baseline + in->Normal(3, 0.05)).normalized(), 1.0);
  in->block(direction).manifold = std::make_shared<ceres::SphereManifold<3>>();
  for (int match = in->Integer(20, 80); match > 0; --match) {
    const Vector3d point = PointAhead(in);
    const Vector3d first = point.normalized();
    const Vector3d second = (turn * point + baseline).normalized();
    in->Measure({rotation, direction}, 1, 5e-4, [=](auto x, auto* y) {
      y[0] = Constant(second, y).dot(
          Point(x[1]).cross(Rotation(x[0]) * Constant(first, y)));
    });
  }
}

std::vector<Pose> AddBundle(const Vector3d& origin, int num_points,
                            Instance* in) {
  const double metre = in->Unit();
  std::vector<Pose> cameras(in->Integer(3, 5));
  Vector3d centre = origin - Vector3d(2.0, 0.0, 0.0);
  for (Pose& camera : cameras) {
    camera = AddCamera(centre + in->InBox(3, 0.3), metre, in);
    centre.x() += 1.2;
  }
  if (in->Chance(0.3)) {
    in->UseRobustLoss(0.0);
  }
  for (int i = 0; i < num_points; ++i) {
    const int point =
        in->AddBlockNear("point", origin + PointAhead(in), 0.1, metre);
    for (const Pose& camera : cameras) {
      in->Measure({camera.rotation, camera.position, point}, 2, 0.5,
                  [](auto x, auto* y) {
                    Project(InCamera(x[0], x[1], Point(x[2])), y);
                  });
    }
  }
  return cameras;
}

// Nothing is held, so seven combinations are free.
void SmallFreeBundle(Instance* in) {
  const Vector3d origin = in->Origin(3, 50.0);
  AddBundle(origin, in->Integer(10, 20), in);
}

void FreeBundle(Instance* in) {
  const Vector3d origin = in->Origin(3, 50.0);
  AddBundle(origin, in->Integer(65, 80), in);
}

// In eastings and northings, with two cameras held.
void MapBundle(Instance* in) {
  const Vector3d origin{in->Uniform(2e5, 8e5), in->Uniform(1e6, 8e6), 100.0};
  const std::vector<Pose> cameras = AddBundle(origin, in->Integer(68, 80), in);
  for (const Pose& camera : {cameras.front(), cameras.back()}) {
    in->HoldAtTruth(camera.rotation);
    in->HoldAtTruth(camera.position);
  }
}

// What marginalisation leaves: one linear term over all of these 3-vectors.
void AddDensePrior(const std::vector<int>& blocks, Instance* in) {
  const int size = 3 * static_cast<int>(blocks.size());
  const Matrix root = Matrix::Identity(size, size) +
                      in->Normal(size * size, 0.05).reshaped(size, size);
  Vector anchor(size);
  for (int j = 0; j < size; ++j) {
    anchor[j] = in->block(blocks[j / 3]).start[j % 3];
  }
  in->Measure(blocks, size, 0.02, [=](auto x, auto* y) {
    std::fill_n(y, size, 0.0 * x[0][0]);
    for (int j = 0; j < size; ++j) {
      const auto change = x[j / 3][j % 3] - anchor[j];
      for (int i = 0; i < size; ++i) {
        y[i] += root(i, j) * change;
      }
    }
  });
}

// Eleven poses under one prior, and points that three in a row have seen.
void SlidingWindow(Instance* in) {
  constexpr int kNumPoses = 11;
  const double metre = in->Unit();
  const Vector3d origin = in->Origin(3, 300.0);
  const Vector3d stride(0.5, 0.0, 0.0);
  std::vector<Pose> poses;
  std::vector<int> pose_blocks;
  for (int i = 0; i < kNumPoses; ++i) {
    const Pose pose =
        AddCamera(origin + i * stride + in->InBox(3, 0.1), metre, in);
    poses.push_back(pose);
    pose_blocks.insert(pose_blocks.end(), {pose.rotation, pose.position});
  }
  AddDensePrior(pose_blocks, in);
  for (int i = 1; i < kNumPoses; ++i) {
    in->Measure(
        {poses[i - 1].rotation, poses[i - 1].position, poses[i].position}, 3,
        0.01,
        [](auto x, auto* y) { Store(InCamera(x[0], x[1], Point(x[2])), y); });
  }
  in->UseRobustLoss(0.0);
  for (int i = in->Integer(48, 65); i > 0; --i) {
    const int first = i % (kNumPoses - 2);
    const int point = in->AddBlockNear(
        "point", origin + first * stride + PointAhead(in), 0.1, metre);
    for (int j = first; j < first + 3; ++j) {
      in->Measure({poses[j].rotation, poses[j].position, point}, 2, 1.0,
                  [](auto x, auto* y) {
                    Project(InCamera(x[0], x[1], Point(x[2])), y);
                  });
    }
  }
}

void AddEdge(const Pose& from, const Pose& to, Instance* in) {
  const Quaterniond undo =
      Rotation(in->block(to.rotation).truth.data()).conjugate() *
      Rotation(in->block(from.rotation).truth.data());
  in->Measure({from.rotation, from.position, to.rotation, to.position}, 6, 0.02,
              [undo](auto x, auto* y) {
                using T = std::remove_pointer_t<decltype(y)>;
                const auto back = Rotation(x[0]).conjugate();
                Store<T>(back * (Point(x[3]) - Point(x[1])), y);
                Store<T>((back * Rotation(x[2]) * undo.cast<T>()).vec() * 8.0,
                         y + 3);
              });
}

// A helix with odometry and loop closures. The first pose is held.
void PoseGraph(Instance* in) {
  const double metre = in->Unit();
  const Vector3d origin = in->Origin(3, 500.0);
  const int lap = in->Integer(8, 16);
  const int num_poses = in->Integer(36, 48);
  std::vector<Pose> poses;
  for (int i = 0; i < num_poses; ++i) {
    const Quaterniond heading =
        FromAngleAxis(Vector3d(0.0, 0.0, 2.0 * M_PI * i / lap));
    const Vector3d place = origin + heading * Vector3d(5.0, 0.0, 0.1 * i);
    poses.push_back({AddQuaternion(heading, 0.05, in),
                     in->AddBlockNear("position", place, 0.3, metre)});
    if (i > 0) {
      AddEdge(poses[i - 1], poses[i], in);
    }
    if (i >= lap && in->Chance(0.5)) {
      AddEdge(poses[i - lap], poses[i], in);
    }
  }
  in->HoldAtTruth(poses[0].rotation);
  in->HoldAtTruth(poses[0].position);
}

}  // namespace

std::vector<Family> GeometryFamilies() {
  return {{"camera_calibration", Structure::SCHUR, CameraCalibration},
          {"hand_eye", Structure::DENSE, HandEye},
          {"homography", Structure::DENSE, Homography},
          {"pnp", Structure::DENSE, Pnp},
          {"icp", Structure::DENSE, Icp},
          {"relative_pose", Structure::DENSE, RelativePose},
          {"small_free_bundle", Structure::SCHUR, SmallFreeBundle},
          {"free_bundle", Structure::SCHUR, FreeBundle},
          {"map_bundle", Structure::SCHUR, MapBundle},
          {"sliding_window", Structure::SCHUR, SlidingWindow},
          {"pose_graph", Structure::SPARSE, PoseGraph}};
}

}  // namespace ozd::benchmark
