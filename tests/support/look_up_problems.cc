#include "tests/support/look_up_problems.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <type_traits>

#include "ozd_plugin/core/random.h"
#include "tests/support/plane_poses.h"

namespace ozd::testing {
namespace {

using Eigen::Vector2d;
using Eigen::Vector3d;
using internal::Index;
using internal::Matrix;
using internal::Random;
using internal::Vector;

enum class Access { NEAREST, INTERPOLATED };

double ValueOf(double x) { return x; }
template <int kSize>
double ValueOf(const ceres::Jet<double, kSize>& x) {
  return x.a;
}

// Beyond its edge a table repeats the edge.
class Table {
 public:
  template <typename Function>
  Table(Index width, Index height, Function function)
      : entries_(std::make_shared<const Matrix>(
            Matrix::NullaryExpr(width, height, [&](Index x, Index y) {
              return function(static_cast<double>(x), static_cast<double>(y));
            }))) {}

  template <typename T>
  T At(Access access, const T& x, const T& y) const {
    if (access == Access::NEAREST) {
      return static_cast<T>(
          Entry(std::round(ValueOf(x)), std::round(ValueOf(y))));
    }
    const double left = std::floor(ValueOf(x));
    const double top = std::floor(ValueOf(y));
    const auto row = [&](double at) {
      return Entry(left, at) +
             (x - left) * (Entry(left + 1.0, at) - Entry(left, at));
    };
    return row(top) + (y - top) * (row(top + 1.0) - row(top));
  }

 private:
  double Entry(double x, double y) const {
    const auto within = [](double index, Index size) {
      return static_cast<Index>(
          std::fmin(std::fmax(index, 0.0), static_cast<double>(size - 1)));
    };
    return (*entries_)(within(x, entries_->rows()),
                       within(y, entries_->cols()));
  }

  std::shared_ptr<const Matrix> entries_;
};

// A sum of waves that are 12 to 40 entries long.
auto Texture(Random* random) {
  std::array<Vector3d, 8> waves;
  for (Vector3d& wave : waves) {
    wave << random->NormalVector(2).normalized() *
                (0.15 + 0.35 * random->Uniform()),
        6.0 * random->Uniform();
  }
  return [waves](double x, double y) {
    double sum = 0.0;
    for (const Vector3d& wave : waves) {
      sum += 20.0 * std::sin(wave.dot(Vector3d(x, y, 1.0)));
    }
    return sum;
  };
}

// read(access) gives a functor.
template <int... kSizes, typename Read>
KinkedProblem::Term LookUp(std::vector<int> blocks, Read read) {
  return {std::nullopt, std::move(blocks),
          Automatic<kSizes...>(read(Access::NEAREST)),
          Automatic<kSizes...>(read(Access::INTERPOLATED))};
}

template <int kSize>
SharedCost Difference(double weight) {
  return Automatic<kSize, kSize, kSize>(
      [weight](const auto* a, const auto* b, auto* r) {
        for (int k = 0; k < kSize; ++k) {
          r[k] = weight * (b[k] - a[k]);
        }
        return true;
      });
}

template <int kSize>
SharedCost Prior(const Vector& mean, double weight) {
  return Automatic<kSize, kSize>([mean, weight](const auto* x, auto* r) {
    for (int k = 0; k < kSize; ++k) {
      r[k] = weight * (x[k] - mean[k]);
    }
    return true;
  });
}

// The picture at a place that a block shifts, less what was seen there.
KinkedProblem::Term Pixel(const Table& picture, int block,
                          const Vector2d& place, double seen) {
  return LookUp<1, 2>({block}, [&](Access access) {
    return [=](const auto* shift, auto* r) {
      *r = picture.At(access, place[0] + shift[0], place[1] + shift[1]) - seen;
      return true;
    };
  });
}

}  // namespace

KinkedProblem ImageAlignment(int width, int seed) {
  Random random(seed);
  const auto texture = Texture(&random);
  const Table picture(width + 20, width + 20, texture);
  const Vector2d truth = 3.0 * random.NormalVector(2).normalized();
  KinkedProblem problem{{Vector::Zero(2)},
                        {{std::nullopt, {0}, Prior<2>(Vector::Zero(2), 3.0)}}};
  for (int i = 0; i < width * width; ++i) {
    const Vector2d place(10 + i % width, 10 + i / width);
    problem.terms.push_back(
        Pixel(picture, 0, place,
              texture(place[0] + truth[0], place[1] + truth[1]) +
                  2.0 * random.Normal()));
  }
  return problem;
}

KinkedProblem MeshWarp(int width, int seed) {
  constexpr int kSpacing = 8;
  Random random(seed);
  const auto texture = Texture(&random);
  const Table picture(kSpacing * width + 20, kSpacing * width + 20, texture);
  const SharedCost smoothness = Difference<2>(5.0);
  const Vector2d phases = 6.0 * random.UniformVector(2);
  KinkedProblem problem;
  for (int i = 0; i < width * width; ++i) {
    const Vector2d vertex(10 + kSpacing * (i % width),
                          10 + kSpacing * (i / width));
    const Vector2d truth =
        2.0 * (0.02 * vertex.reverse() + phases).array().sin();
    problem.blocks.emplace_back(Vector::Zero(2));
    for (int k = 0; k < 6; ++k) {
      const Vector2d place = vertex + kSpacing * random.UniformVector(2);
      problem.terms.push_back(
          Pixel(picture, i, place,
                texture(place[0] + truth[0], place[1] + truth[1]) +
                    2.0 * random.Normal()));
    }
    if (i % width > 0) {
      problem.terms.push_back({std::nullopt, {i - 1, i}, smoothness});
    }
    if (i >= width) {
      problem.terms.push_back({std::nullopt, {i - width, i}, smoothness});
    }
  }
  return problem;
}

KinkedProblem ScanMatching(int num_scans, int seed) {
  constexpr double kCell = 0.05;
  constexpr int kNumPoints = 24;
  const Vector2d room(10.0, 7.0);
  const Table distances(240, 180, [&](double x, double y) {
    const Vector2d point = kCell * Vector2d(x, y).array() - 1.0;
    return std::abs(std::min(point.minCoeff(), (room - point).minCoeff()));
  });
  Random random(seed);
  KinkedProblem problem;
  Vector3d last;
  for (int i = 0; i < num_scans; ++i) {
    const Vector3d truth(5.0 + 3.0 * std::cos(0.1 * i),
                         3.5 + 2.0 * std::sin(0.1 * i), 0.1 * i);
    const Vector3d spread(1.0, 1.0, 0.2);
    problem.blocks.emplace_back(
        truth + 0.1 * spread.cwiseProduct(random.NormalVector(3)));
    Eigen::Matrix2Xd points(2, kNumPoints);
    for (int k = 0; k < kNumPoints; ++k) {
      Vector2d point = room.cwiseProduct(random.UniformVector(2));
      point[k % 2] = k % 4 < 2 ? 0.0 : room[k % 2];
      points.col(k) = Eigen::Rotation2Dd(-truth[2]) *
                      (point + 0.02 * random.NormalVector(2) - truth.head<2>());
    }
    problem.terms.push_back(LookUp<kNumPoints, 3>({i}, [&](Access access) {
      return [=](const auto* pose, auto* r) {
        const auto c = cos(pose[2]);
        const auto s = sin(pose[2]);
        for (int k = 0; k < kNumPoints; ++k) {
          const auto x = pose[0] + c * points(0, k) - s * points(1, k);
          const auto y = pose[1] + s * points(0, k) + c * points(1, k);
          r[k] = distances.At(access, (x + 1.0) / kCell, (y + 1.0) / kCell);
        }
        return true;
      };
    }));
    if (i == 0) {
      problem.terms.push_back(
          {std::nullopt, {0}, Prior<3>(problem.blocks[0], 0.2)});
    } else {
      const Vector3d seen = Between(last.data(), truth.data()) +
                            0.02 * spread.cwiseProduct(random.NormalVector(3));
      problem.terms.push_back(
          {std::nullopt,
           {i - 1, i},
           Automatic<3, 3, 3>(MoveError(seen, spread.cwiseInverse()))});
    }
    last = truth;
  }
  return problem;
}

KinkedProblem TimeOffsets(int num_stretches, int seed) {
  constexpr double kPeriod = 0.01;
  constexpr int kStretch = 40;
  constexpr int kNumReadings = 10;
  Random random(seed);
  const auto signal = Texture(&random);
  const Table log(Index{kStretch} * (num_stretches + 1), 1, signal);
  const SharedCost walk = Difference<1>(500.0);
  KinkedProblem problem;
  for (int i = 0; i < num_stretches; ++i) {
    const double truth = 0.02 + 0.01 * std::sin(0.2 * i);
    const Vector samples =
        kStretch * (random.UniformVector(kNumReadings).array() + i + 0.5);
    const Vector seen = samples.unaryExpr([&](double at) {
      return signal(at + truth / kPeriod, 0.0);
    }) + 2.0 * random.NormalVector(kNumReadings);
    problem.blocks.emplace_back(Vector::Zero(1));
    problem.terms.push_back(LookUp<kNumReadings, 1>({i}, [&](Access access) {
      return [=](const auto* offset, auto* r) {
        for (int k = 0; k < kNumReadings; ++k) {
          r[k] = log.At(access, samples[k] + *offset / kPeriod, 0.0 * *offset) -
                 seen[k];
        }
        return true;
      };
    }));
    if (i > 0) {
      problem.terms.push_back({std::nullopt, {i - 1, i}, walk});
    }
  }
  return problem;
}

KinkedProblem HardDiscs(int num_discs, int seed) {
  constexpr int kWindow = 12;
  constexpr double kRadius = 3.0;
  Random random(seed);
  KinkedProblem problem;
  for (int i = 0; i < num_discs; ++i) {
    const Vector2d corner = kWindow * Vector2d(i % 30, i / 30);
    const Vector2d truth =
        corner.array() + 5.0 + random.UniformVector(2).array();
    const Vector noise = 0.1 * random.NormalVector(Index{kWindow} * kWindow);
    problem.blocks.emplace_back(
        truth + 1.5 * random.Uniform() * random.NormalVector(2).normalized());
    problem.terms.push_back(
        LookUp<kWindow * kWindow, 2>({i}, [&](Access access) {
          return [=](const auto* center, auto* r) {
            using T = std::remove_pointer_t<decltype(r)>;
            for (int k = 0; k < kWindow * kWindow; ++k) {
              const Vector2d pixel =
                  corner + Vector2d(k % kWindow, k / kWindow);
              const T x = center[0] - pixel[0];
              const T y = center[1] - pixel[1];
              const T depth = kRadius - sqrt(x * x + y * y);
              r[k] = (access == Access::NEAREST
                          ? static_cast<T>(ValueOf(depth) > 0.0 ? 1.0 : 0.0)
                          : 1.0 / (1.0 + exp(-4.0 * depth))) -
                     ((pixel - truth).norm() < kRadius ? 1.0 : 0.0) - noise[k];
            }
            return true;
          };
        }));
  }
  return problem;
}

}  // namespace ozd::testing
