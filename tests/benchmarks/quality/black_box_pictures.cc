#include <algorithm>
#include <cmath>

#include "tests/benchmarks/quality/black_box.h"

namespace ozd::benchmark {
namespace {

using Grid = Eigen::ArrayXXd;

// Smooth hills with heights from 0 to 1.
Grid Hills(Index size, double width, Random* random) {
  Grid grid = Grid::Zero(size, size);
  const Eigen::ArrayXd cells = Eigen::ArrayXd::LinSpaced(size, 0.0, 1.0);
  for (int hill = 0; hill < 30; ++hill) {
    const Vector center = random->UniformVector(2);
    const Vector down = (-((cells - center[0]) / width).square()).exp();
    const Vector across = (-((cells - center[1]) / width).square()).exp();
    grid += random->Normal() * (down * across.transpose()).array();
  }
  return (grid - grid.minCoeff()) / (grid.maxCoeff() - grid.minCoeff());
}

// The nearest cell to a point that is measured from the grid's middle.
double Nearest(const Grid& grid, double x, double y) {
  const auto cell = [size = static_cast<double>(grid.rows())](double value) {
    return static_cast<Index>(std::clamp(value + 0.5 * size, 0.0, size - 1.0));
  };
  return std::isfinite(x + y) ? grid(cell(x), cell(y)) : 0.0;
}

double Entropy(const Grid& shares) {
  return -(shares * shares.max(1e-300).log()).sum();
}

}  // namespace

// A shift in pixels, a turn in degrees and a zoom, by mutual information.
Case HistogramRegistration(Random* random) {
  static constexpr int kBins = 10;
  static constexpr int kPatch = 24;
  const auto bins = [image = Hills(96, 0.1, random)](const Vector& pose) {
    const double c = 2.0 * pose[3] * std::cos(pose[2] * M_PI / 180.0);
    const double s = 2.0 * pose[3] * std::sin(pose[2] * M_PI / 180.0);
    Eigen::ArrayXi patch(kPatch * kPatch);
    for (int i = 0; i < kPatch; ++i) {
      for (int j = 0; j < kPatch; ++j) {
        const double u = i - 0.5 * kPatch;
        const double v = j - 0.5 * kPatch;
        patch[i * kPatch + j] = static_cast<int>(
            (kBins - 1e-9) *
            Nearest(image, c * u - s * v + pose[0], s * u + c * v + pose[1]));
      }
    }
    return patch;
  };
  const Vector start{{0.0, 0.0, 0.0, 1.0}};
  const Vector answer = start + Vector{{4.0, 4.0, 8.0, 0.05}}.cwiseProduct(
                                    random->NormalVector(4));
  return WithAnswer(
      [bins, fixed = bins(answer)](const Vector& pose) {
        const Eigen::ArrayXi moving = bins(pose);
        Grid joint = Grid::Zero(kBins, kBins);
        for (Index i = 0; i < moving.size(); ++i) {
          joint(fixed[i], moving[i]) += 1.0 / (kPatch * kPatch);
        }
        return Entropy(joint) - Entropy(joint.rowwise().sum()) -
               Entropy(joint.colwise().sum());
      },
      answer, start);
}

// The pixels in which an ellipse differs from a target's.
Case RenderedMask(Random* random) {
  const auto render = [](const Vector& ellipse) {
    const Eigen::ArrayXd cells = Eigen::ArrayXd::LinSpaced(64, 0.0, 63.0);
    const Grid u = (cells - ellipse[0]).replicate(1, 64);
    const Grid v = (cells - ellipse[1]).transpose().replicate(64, 1);
    const double c = std::cos(ellipse[4]);
    const double s = std::sin(ellipse[4]);
    return Grid((((c * u + s * v) / ellipse[2]).square() +
                     ((c * v - s * u) / ellipse[3]).square() <
                 1.0)
                    .cast<double>());
  };
  const Vector answer =
      Scattered(Vector{{32.0, 32.0, 18.0, 8.0, 0.7}}, 0.15, random);
  return WithAnswer(
      [render, target = render(answer)](const Vector& ellipse) {
        return (render(ellipse) - target).abs().sum();
      },
      answer, Vector{{32.0, 32.0, 10.0, 10.0, 0.0}});
}

// A vehicle's place, heading and altimeter bias, from heights along its track.
Case TerrainLookUp(Random* random) {
  const auto heights = [map = Hills(200, 0.12, random)](const Vector& state) {
    Vector track(120);
    for (Index i = 0; i < track.size(); ++i) {
      const double along = 0.5 * static_cast<double>(i);
      const double angle = state[2] + 0.1 * along;
      track[i] =
          state[3] + 300.0 * Nearest(map, state[0] + along * std::cos(angle),
                                     state[1] + along * std::sin(angle));
    }
    return track;
  };
  const Vector answer =
      Vector{{12.0, 12.0, 0.25, 10.0}}.cwiseProduct(random->NormalVector(4));
  return WithAnswer(
      [heights, seen = heights(answer)](const Vector& state) {
        return (heights(state) - seen).squaredNorm();
      },
      answer, Vector::Zero(4));
}

// The points that a plane puts on the wrong side.
Case ErrorCount(Random* random) {
  Matrix points(400, 6);
  random->FillNormal(points);
  const auto sides = [points](const Vector& plane) {
    return Eigen::ArrayXi(((points * plane).array() > 1.0).cast<int>());
  };
  const Vector answer = random->NormalVector(6);
  return WithAnswer(
      [sides, labels = sides(answer)](const Vector& plane) {
        return (sides(plane) - labels).abs().sum();
      },
      answer, Vector::Ones(6));
}

}  // namespace ozd::benchmark
