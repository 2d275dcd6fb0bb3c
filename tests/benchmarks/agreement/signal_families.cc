// The families that fit sensors, images, splines and curves.

#include <algorithm>
#include <array>
#include <cmath>

#include "ceres/cubic_interpolation.h"
#include "tests/benchmarks/agreement/instance.h"

namespace ozd::benchmark {
namespace {

using Eigen::Vector2d;
using Eigen::Vector3d;
using std::cos;
using std::exp;
using std::sin;
using std::sqrt;

// An accelerometer at rest shows only the length of gravity, so a gain of
// either sign fits. Half of the instances start from gains of 1.
void ImuCalibration(Instance* in) {
  const double counts_per_g = in->Uniform(1000.0, 8000.0);
  const double nominal_gain = 9.8 / counts_per_g;
  const Vector3d middle = Vector3d::Constant(in->Chance(0.7) ? 32768.0 : 0.0);
  const Vector3d true_bias = middle + in->InBox(3, 0.1 * counts_per_g);
  const Vector3d true_gain = nominal_gain * (1.0 + in->InBox(3, 0.03).array());
  const Vector3d first_gain =
      Vector3d::Constant(in->Chance(0.5) ? 1.0 : nominal_gain);
  const int skew = in->AddBlock("skew", Vector::Zero(3), Vector::Zero(3), 1.0);
  const int gain = in->AddBlock("gain", true_gain, first_gain, in->Unit());
  const int bias = in->AddBlock("bias", true_bias, middle, in->Unit());
  for (int pose = in->Integer(25, 60); pose > 0; --pose) {
    const Vector3d gravity = 9.8 * in->Normal(3, 1.0).normalized();
    const Vector3d reading = true_bias + gravity.cwiseQuotient(true_gain);
    in->Measure({skew, gain, bias}, 1, 0.007, [reading](auto x, auto* y) {
      const auto axis = [&](int i) { return x[1][i] * (reading[i] - x[2][i]); };
      const auto a = axis(0) + x[0][0] * axis(1) + x[0][1] * axis(2);
      const auto b = axis(1) + x[0][2] * axis(2);
      y[0] = sqrt(a * a + b * b + axis(2) * axis(2));
    });
  }
}

// A grid that is low on the walls of a rectangular room about (0, 0).
class RoomGrid {
 public:
  explicit RoomGrid(const Vector2d& half_size)
      : cells_(kNumCells, kNumCells),
        grid_(cells_.data(), 0, kNumCells, 0, kNumCells),
        interpolator_(grid_) {
    for (int i = 0; i < kNumCells; ++i) {
      for (int j = 0; j < kNumCells; ++j) {
        const Vector2d place = kCellSize * (Vector2d(i, j).array() - kMiddle);
        const double gap = (place.cwiseAbs() - half_size).maxCoeff() / kBlur;
        cells_(i, j) = 1.0 - 0.9 * exp(-0.5 * gap * gap);
      }
    }
  }

  template <typename T>
  void Evaluate(const T& x, const T& y, T* value) const {
    interpolator_.Evaluate(x / kCellSize + kMiddle, y / kCellSize + kMiddle,
                           value);
  }

 private:
  static constexpr int kNumCells = 100;
  static constexpr double kMiddle = 0.5 * kNumCells;
  static constexpr double kCellSize = 0.1;
  static constexpr double kBlur = 0.15;
  using Grid = ceres::Grid2D<double, 1, /*kRowMajor=*/false>;

  Matrix cells_;
  Grid grid_;
  ceres::BiCubicInterpolator<Grid> interpolator_;
};

// A laser scan against the grid, tied loosely to where it started.
void ScanMatching(Instance* in) {
  const Vector2d half_size = in->InBox(2, 1.0).array() + 3.0;
  const auto room = std::make_shared<const RoomGrid>(half_size);
  const Vector2d origin = in->Origin(2, 500.0);
  const Vector2d robot = in->InBox(2, 1.0);
  const double heading = in->Uniform(-M_PI, M_PI);
  const int position =
      in->AddBlockNear("position", origin + robot, 0.04, in->Unit());
  const int angle =
      in->AddScalar("angle", heading, heading + in->Uniform(-0.02, 0.02), 1.0);
  const int num_hits = in->Integer(40, 150);
  std::vector<Vector2d> hits(num_hits);
  for (Vector2d& hit : hits) {
    const Vector2d ray = in->Normal(2, 1.0);
    const Vector2d p = half_size.cwiseProduct(ray / ray.cwiseAbs().maxCoeff()) -
                       robot + in->Normal(2, 0.03);
    hit = {cos(heading) * p.x() + sin(heading) * p.y(),
           cos(heading) * p.y() - sin(heading) * p.x()};
  }
  in->Penalize({position, angle}, num_hits, [=](auto x, auto* y) {
    const auto c = cos(x[1][0]);
    const auto s = sin(x[1][0]);
    for (const Vector2d& hit : hits) {
      room->Evaluate(x[0][0] + c * hit.x() - s * hit.y() - origin.x(),
                     x[0][1] + s * hit.x() + c * hit.y() - origin.y(), y++);
    }
  });
  const double tie = in->Uniform(3.0, 10.0) * sqrt(num_hits);
  const Vector start = in->Start();
  const Vector2d guess = in->block(position).start;
  in->Penalize({position, angle}, 3, [=](auto x, auto* y) {
    y[0] = tie * (x[0][0] - guess.x());
    y[1] = tie * (x[0][1] - guess.y());
    y[2] = 4.0 * tie * (x[1][0] - start[2]);
  });
}

// The texture is a sum of waves, so other minima lie a few pixels away.
void PatchTracking(Instance* in) {
  std::array<Vector3d, 8> waves;  // A wave vector and a phase.
  for (Vector3d& wave : waves) {
    wave = {in->Uniform(-0.7, 0.7), in->Uniform(-0.7, 0.7),
            in->Uniform(-M_PI, M_PI)};
  }
  const Vector2d feature{in->Uniform(20.0, 730.0), in->Uniform(20.0, 460.0)};
  const int position = in->AddBlockNear("position", feature, 0.7, in->Unit());
  const int gain = in->AddScalar("gain", in->Uniform(0.9, 1.1), 1.0, 1.0);
  const double true_bias = in->Uniform(-8.0, 8.0);
  const int bias = in->AddScalar("bias", true_bias, 0.0, in->Unit());
  if (in->Chance(0.5)) {
    in->HoldAtTruth(gain);
    in->HoldAtTruth(bias);
  }
  const int radius = in->Integer(2, 5);
  const int size = (2 * radius + 1) * (2 * radius + 1);
  in->Measure({position, gain, bias}, size, 2.0, [=](auto x, auto* y) {
    for (int i = -radius; i <= radius; ++i) {
      for (int j = -radius; j <= radius; ++j, ++y) {
        *y = x[2][0] + 128.0 * x[1][0];
        for (const Vector3d& wave : waves) {
          *y += 15.0 * x[1][0] *
                sin(wave[0] * (x[0][0] + 1.0 * i) +
                    wave[1] * (x[0][1] + 1.0 * j) + wave[2]);
        }
      }
    }
  });
}

constexpr double kKnotSpacing = 0.1;  // In seconds.

// A uniform cubic B-spline of four 3-D control points, at 0 <= u <= 1.
template <typename T>
void EvaluateSpline(T const* const* controls, const T& u, T* point) {
  const T v = 1.0 - u;
  const auto inner = [](const T& s) { return 4.0 + s * s * (3.0 * s - 6.0); };
  for (int i = 0; i < 3; ++i) {
    point[i] = (v * v * v * controls[0][i] + inner(u) * controls[1][i] +
                inner(v) * controls[2][i] + u * u * u * controls[3][i]) /
               6.0;
  }
}

// Two sensors follow one path. The second's clock is late by a few
// milliseconds, and that delay starts at 0.
void AddSpline(int num_controls, Instance* in) {
  const double metre = in->Unit();
  Vector3d place = in->Origin(3, 200.0);
  for (int i = 0; i < num_controls; ++i) {
    place += in->Normal(3, 0.2);
    in->AddBlockNear("control", place, 0.03, metre);
  }
  const double true_delay = in->Uniform(-0.005, 0.005);
  const int delay = in->AddScalar("delay", true_delay, 0.0, in->Unit());
  for (int i = 0; i + 3 < num_controls; ++i) {
    for (const double u : {0.1, 0.5, 0.9}) {
      in->Measure({i, i + 1, i + 2, i + 3}, 3, 0.002, [u](auto x, auto* y) {
        EvaluateSpline(x, static_cast<std::remove_pointer_t<decltype(y)>>(u),
                       y);
      });
    }
    const double u = in->Uniform(0.2, 0.8);
    in->Measure({i, i + 1, i + 2, i + 3, delay}, 3, 0.002,
                [u](auto x, auto* y) {
                  EvaluateSpline(x, u + x[4][0] / kKnotSpacing, y);
                });
  }
}

void ShortSpline(Instance* in) { AddSpline(in->Integer(8, 20), in); }

void LongSpline(Instance* in) { AddSpline(in->Integer(68, 90), in); }

// A start that is off by up to this share.
int AddGuess(const char* name, double truth, double error, Instance* in) {
  const double start = truth * (1.0 + in->Uniform(-error, error));
  return in->AddScalar(name, truth, start, in->Unit());
}

// A Gaussian peak on a level background, somewhere along an axis.
void AddPeak(Instance* in) {
  const double origin = in->Origin(1, 1000.0)[0];
  const std::vector<int> blocks{
      AddGuess("height", in->Uniform(2.0, 10.0), 0.3, in),
      AddGuess("width", in->Uniform(0.7, 1.5), 0.3, in),
      AddGuess("level", in->Uniform(0.5, 2.0), 0.5, in),
      in->AddScalar("place", origin + in->Uniform(-0.4, 0.4), origin, 1.0)};
  in->block(blocks[3]).unit = in->block(blocks[1]).unit;
  const int num_samples = in->Integer(30, 100);
  for (int i = 0; i < num_samples; ++i) {
    const double t = origin - 5.0 + 10.0 * i / num_samples;
    in->Measure(blocks, 1, 0.1, [t](auto x, auto* y) {
      const auto z = (t - x[3][0]) / x[1][0];
      y[0] = x[0][0] * exp(-0.5 * z * z) + x[2][0];
    });
  }
}

void RobustCurve(Instance* in) {
  in->UseRobustLoss(0.15);
  if (in->Chance(0.5)) {
    AddPeak(in);
    return;
  }
  const std::vector<int> blocks{
      AddGuess("amount", in->Uniform(2.0, 10.0), 0.5, in),
      AddGuess("rate", in->Uniform(0.5, 2.0), 0.5, in),
      AddGuess("level", in->Uniform(0.5, 2.0), 1.0, in)};
  for (int i = in->Integer(30, 100); i > 0; --i) {
    const double t = in->Uniform(0.0, 5.0);
    in->Measure(blocks, 1, 0.05, [t](auto x, auto* y) {
      y[0] = x[0][0] * exp(-t * x[1][0]) + x[2][0];
    });
  }
}

// Some of the bounds stand between the start and the truth.
void BoundedCurve(Instance* in) {
  AddPeak(in);
  for (int i = 0; i < 3; ++i) {
    Block& block = in->block(i);
    const double truth = block.truth[0];
    const double start = block.start[0];
    block.lower_bound = 0.1 * truth;
    if (in->Chance(0.25)) {
      (start > truth ? block.lower_bound : block.upper_bound) =
          truth + 0.3 * (start - truth);
    }
  }
}

// Ranges to beacons, where a subset manifold holds the receiver's height.
void HeldHeight(Instance* in) {
  const double metre = in->Unit();
  const Vector3d origin = in->Origin(3, 1e4);
  const int position = in->AddBlockNear("position", origin, 2.0, metre);
  in->block(position).start[2] = origin.z();
  in->block(position).manifold =
      std::make_shared<ceres::SubsetManifold>(3, std::vector{2});
  const int bias = in->AddScalar("bias", in->Uniform(-1.0, 1.0), 0.0, metre);
  for (int i = in->Integer(8, 30); i > 0; --i) {
    const Vector3d beacon = origin + in->InBox(3, 40.0);
    in->Measure({position, bias}, 1, 0.1, [beacon](auto x, auto* y) {
      const auto gap = [&](int j) { return x[0][j] - beacon[j]; };
      y[0] =
          sqrt(gap(0) * gap(0) + gap(1) * gap(1) + gap(2) * gap(2)) + x[1][0];
    });
  }
}

// A flat survey kept in 3-vectors, whose heights no term reads. Of two offsets
// in the ranges, only the sum is seen.
void AddSurvey(int num_stations, Instance* in) {
  const double metre = in->Unit();
  const Vector3d origin = in->Origin(3, 300.0);
  for (int i = 0; i < num_stations; ++i) {
    const Vector3d place = origin + Vector3d(4.0 * i, 5.0 * (i % 2), 0.0);
    in->AddBlockNear("station", place + in->InBox(3, 1.0), 0.3, metre);
    if (in->Chance(0.3)) {
      in->block(i).start[2] = 0.0;
    }
    in->Measure({i}, 2, 0.1, [](auto x, auto* y) { std::copy_n(x[0], 2, y); });
  }
  const int offsets =
      in->AddBlockNear("offsets", in->InBox(2, 1.0), 0.3, metre);
  for (int i = 1; i < num_stations; ++i) {
    for (int j = std::max(i - 2, 0); j < i; ++j) {
      in->Measure({i, j, offsets}, 1, 0.02, [](auto x, auto* y) {
        const auto gap = [&](int k) { return x[0][k] - x[1][k]; };
        y[0] = sqrt(gap(0) * gap(0) + gap(1) * gap(1)) + x[2][0] + x[2][1];
      });
    }
  }
}

void SmallIdle(Instance* in) { AddSurvey(in->Integer(5, 12), in); }

void LargeIdle(Instance* in) { AddSurvey(in->Integer(68, 90), in); }

// A regression through a sigmoid, of which the solvers see only the total cost.
void ScalarRegression(Instance* in) {
  const int size = in->Integer(2, 10);
  const Vector truth = in->Normal(size, 0.5);
  const int weights =
      in->AddBlock("weights", truth, Vector::Zero(size), in->Unit());
  for (int i = in->Integer(40, 80); i > 0; --i) {
    const Vector features = in->Normal(size, 1.0);
    in->Measure({weights}, 1, 0.05, [features](auto x, auto* y) {
      auto score = features[0] * x[0][0];
      for (Index j = 1; j < features.size(); ++j) {
        score += features[j] * x[0][j];
      }
      y[0] = score / sqrt(1.0 + score * score);
    });
  }
}

}  // namespace

std::vector<Family> SignalFamilies() {
  return {{"imu_calibration", Structure::DENSE, ImuCalibration},
          {"scan_matching", Structure::DENSE, ScanMatching},
          {"patch_tracking", Structure::DENSE, PatchTracking},
          {"short_spline", Structure::DENSE, ShortSpline},
          {"long_spline", Structure::SPARSE, LongSpline},
          {"robust_curve", Structure::DENSE, RobustCurve},
          {"bounded_curve", Structure::DENSE, BoundedCurve},
          {"held_height", Structure::DENSE, HeldHeight},
          {"small_idle", Structure::DENSE, SmallIdle},
          {"large_idle", Structure::SPARSE, LargeIdle},
          {"gradient_problem", Structure::GRADIENT_PROBLEM, ScalarRegression}};
}

}  // namespace ozd::benchmark
