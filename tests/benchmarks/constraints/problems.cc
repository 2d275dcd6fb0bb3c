#include <cmath>
#include <pagmo/problems/cec2006.hpp>

#include "ozd_plugin/core/text.h"
#include "tests/benchmarks/constraints/problem.h"

namespace ozd::benchmark {
namespace {

using std::pow;
using std::sqrt;

Vector List(const std::vector<double>& values) {
  return Vector::Map(values.data(), static_cast<Index>(values.size()));
}

ConstrainedValues PressureVessel(const Vector& x) {
  const double shell = x[0], head = x[1], radius = x[2], length = x[3];
  return {0.6224 * shell * radius * length + 1.7781 * head * radius * radius +
              shell * shell * (3.1661 * length + 19.84 * radius),
          List({0.0193 * radius - shell, 0.00954 * radius - head,
                1296000.0 -
                    M_PI * radius * radius * (length + 4.0 / 3.0 * radius)})};
}

ConstrainedValues CoilSpring(const Vector& x) {
  const double wire = x[0], coil = x[1], turns = x[2];
  return {(turns + 2.0) * coil * wire * wire,
          List({1.0 - pow(coil, 3) * turns / (71785.0 * pow(wire, 4)),
                coil * (4.0 * coil - wire) /
                        (12566.0 * pow(wire, 3) * (coil - wire)) +
                    1.0 / (5108.0 * wire * wire) - 1.0,
                1.0 - 140.45 * wire / (coil * coil * turns),
                (coil + wire) / 1.5 - 1.0})};
}

ConstrainedValues WeldedBeam(const Vector& x) {
  const double weld = x[0], length = x[1], height = x[2], width = x[3];
  constexpr double kLoad = 6000.0, kSpan = 14.0, kYoung = 30e6, kShear = 12e6;
  const double half = 0.5 * (weld + height);
  const double arm = std::hypot(0.5 * length, half);
  const double direct = kLoad / (M_SQRT2 * weld * length);
  const double twist =
      kLoad * (kSpan + 0.5 * length) * arm /
      (2.0 * M_SQRT2 * weld * length * (length * length / 12.0 + half * half));
  const double buckling =
      4.013 * kYoung * height * pow(width, 3) / (6.0 * kSpan * kSpan) *
      (1.0 - height / (2.0 * kSpan) * sqrt(kYoung / (4.0 * kShear)));
  const double bar = 0.04811 * height * width * (kSpan + length);
  return {
      1.10471 * weld * weld * length + bar,
      List({sqrt(direct * direct + direct * twist * length / arm +
                 twist * twist) -
                13600.0,
            6.0 * kLoad * kSpan / (width * height * height) - 30000.0,
            weld - width, 0.10471 * weld * weld + bar - 5.0, 0.125 - weld,
            4.0 * kLoad * pow(kSpan, 3) / (kYoung * pow(height, 3) * width) -
                0.25,
            kLoad - buckling})};
}

ConstrainedValues SpeedReducer(const Vector& x) {
  const double face = x[0], module = x[1], teeth = x[2];
  const double pitch = module * teeth;
  return {
      0.7854 * face * module * module *
              (3.3333 * teeth * teeth + 14.9334 * teeth - 43.0934) -
          1.508 * face * (x[5] * x[5] + x[6] * x[6]) +
          7.4777 * (pow(x[5], 3) + pow(x[6], 3)) +
          0.7854 * (x[3] * x[5] * x[5] + x[4] * x[6] * x[6]),
      List(
          {27.0 / (face * module * pitch), 397.5 / (face * pitch * pitch),
           1.93 * pow(x[3], 3) / (pitch * pow(x[5], 4)),
           1.93 * pow(x[4], 3) / (pitch * pow(x[6], 4)),
           sqrt(pow(745.0 * x[3] / pitch, 2) + 16.9e6) / (110.0 * pow(x[5], 3)),
           sqrt(pow(745.0 * x[4] / pitch, 2) + 157.5e6) / (85.0 * pow(x[6], 3)),
           pitch / 40.0, 5.0 * module / face, face / (12.0 * module),
           (1.5 * x[5] + 1.9) / x[3], (1.1 * x[6] + 1.9) / x[4]})
              .array() -
          1.0};
}

ConstrainedValues ThreeBarTruss(const Vector& x) {
  const double stiffness = M_SQRT2 * x[0] * x[0] + 2.0 * x[0] * x[1];
  return {100.0 * (2.0 * M_SQRT2 * x[0] + x[1]),
          List({2.0 * (M_SQRT2 * x[0] + x[1]) / stiffness - 2.0,
                2.0 * x[1] / stiffness - 2.0,
                2.0 / (x[0] + M_SQRT2 * x[1]) - 2.0})};
}

ConstrainedValues Cantilever(const Vector& x) {
  return {0.0624 * x.sum(),
          List({(List({61, 37, 19, 7, 1}).array() / x.array().cube()).sum() -
                1.0})};
}

ConstrainedValues TubularColumn(const Vector& x) {
  const double diameter = x[0], wall = x[1];
  return {9.8 * diameter * wall + 2.0 * diameter,
          List({2500.0 / (M_PI * diameter * wall * 500.0) - 1.0,
                8.0 * 2500.0 * 250.0 * 250.0 /
                        (pow(M_PI, 3) * 0.85e6 * diameter * wall *
                         x.squaredNorm()) -
                    1.0})};
}

}  // namespace

std::vector<ConstrainedProblem> Cec2006Problems() {
  std::vector<ConstrainedProblem> problems;
  for (unsigned number = 1; number <= 24; ++number) {
    const pagmo::cec2006 original(number);
    const auto function = [original](const Vector& x) -> ConstrainedValues {
      const Vector values = List(original.fitness({x.begin(), x.end()}));
      return {values[0], values.tail(original.get_nic()),
              values.segment(1, original.get_nec())};
    };
    if (number != 20) {
      problems.push_back({internal::Concat("g", number), function,
                          List(original.get_bounds().first),
                          List(original.get_bounds().second),
                          List(original.best_known())});
    }
  }
  return problems;
}

std::vector<ConstrainedProblem> DesignProblems() {
  return {
      {"pressure_vessel", PressureVessel, List({0.0625, 0.0625, 10, 10}),
       List({6.1875, 6.1875, 200, 200}),
       List({0.778168641375, 0.384649162628, 40.319618724099, 200})},
      {"coil_spring", CoilSpring, List({0.05, 0.25, 2}), List({2, 1.3, 15}),
       List({0.05168906, 0.3567177, 11.288966})},
      {"welded_beam", WeldedBeam, List({0.1, 0.1, 0.1, 0.1}),
       List({2, 10, 10, 2}),
       List({0.205729639786, 3.470488665628, 9.036623910358, 0.205729639786})},
      {"speed_reducer", SpeedReducer, List({2.6, 0.7, 17, 7.3, 7.3, 2.9, 5}),
       List({3.6, 0.8, 28, 8.3, 8.3, 3.9, 5.5}),
       List({3.5, 0.7, 17, 7.3, 7.7153199, 3.3502147, 5.2866545})},
      {"three_bar_truss", ThreeBarTruss, List({0.01, 0.01}), List({1, 1}),
       List({0.78867513, 0.40824829})},
      {"cantilever", Cantilever, Vector::Constant(5, 0.01),
       Vector::Constant(5, 100),
       List({6.016016, 5.309174, 4.494330, 3.501475, 2.152665})},
      {"tubular_column", TubularColumn, List({2, 0.2}), List({14, 0.8}),
       List({5.4511562, 0.2919655})}};
}

}  // namespace ozd::benchmark
