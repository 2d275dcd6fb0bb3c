#include "tests/benchmarks/quality/more_wild_functions.h"

#include <algorithm>
#include <cmath>
#include <complex>

namespace ozd::benchmark {
namespace {

using std::exp;
using std::pow;

// The published measurements that five of the functions fit.
constexpr std::array<double, 15> kBardY = {0.14, 0.18, 0.22, 0.25, 0.29,
                                           0.32, 0.35, 0.39, 0.37, 0.58,
                                           0.73, 0.96, 1.34, 2.1,  4.39};
constexpr std::array<double, 11> kKowalikU = {
    4, 2, 1, 0.5, 0.25, 0.167, 0.125, 0.1, 0.0833, 0.0714, 0.0625};
constexpr std::array<double, 11> kKowalikY = {0.1957, 0.1947, 0.1735, 0.16,
                                              0.0844, 0.0627, 0.0456, 0.0342,
                                              0.0323, 0.0235, 0.0246};
constexpr std::array<double, 16> kMeyerY = {
    34780, 28610, 23650, 19630, 16370, 13720, 11540, 9744,
    8261,  7030,  6005,  5147,  4427,  3820,  3307,  2872};
constexpr std::array<double, 33> kOsborne1Y = {
    0.844, 0.908, 0.932, 0.936, 0.925, 0.908, 0.881, 0.85,  0.818,
    0.784, 0.751, 0.718, 0.685, 0.658, 0.628, 0.603, 0.58,  0.558,
    0.538, 0.522, 0.506, 0.49,  0.478, 0.467, 0.457, 0.448, 0.438,
    0.431, 0.424, 0.42,  0.414, 0.411, 0.406};
constexpr std::array<double, 65> kOsborne2Y = {
    1.366, 1.191, 1.112, 1.013, 0.991, 0.885, 0.831, 0.847, 0.786, 0.725, 0.746,
    0.679, 0.608, 0.655, 0.616, 0.606, 0.602, 0.626, 0.651, 0.724, 0.649, 0.649,
    0.694, 0.644, 0.624, 0.661, 0.612, 0.558, 0.533, 0.495, 0.5,   0.423, 0.395,
    0.375, 0.372, 0.391, 0.396, 0.405, 0.428, 0.429, 0.523, 0.562, 0.607, 0.653,
    0.672, 0.708, 0.633, 0.668, 0.645, 0.632, 0.591, 0.559, 0.597, 0.625, 0.739,
    0.71,  0.729, 0.72,  0.636, 0.581, 0.428, 0.292, 0.162, 0.098, 0.054};

// A residual's number, counted from 1 as in the literature, both ways.
struct Row {
  int i;
  double t;
  int m;
};

double WeightedSum(const Vector& x, Index first, Index last) {
  double sum = 0.0;
  for (Index j = first; j <= last; ++j) {
    sum += static_cast<double>(j) * x[j - 1];
  }
  return sum;
}

double LinearFullRank(const Vector& x, const Row& row) {
  return (row.i <= x.size() ? x[row.i - 1] : 0.0) - 2.0 * x.sum() / row.m - 1.0;
}

double LinearRankOne(const Vector& x, const Row& row) {
  return row.t * WeightedSum(x, 1, x.size()) - 1.0;
}

double LinearRankOneWithZeros(const Vector& x, const Row& row) {
  return row.i == row.m ? -1.0
                        : (row.t - 1.0) * WeightedSum(x, 2, x.size() - 1) - 1.0;
}

double Rosenbrock(const Vector& x, const Row& row) {
  return row.i == 1 ? 10.0 * (x[1] - x[0] * x[0]) : 1.0 - x[0];
}

double HelicalValley(const Vector& x, const Row& row) {
  const double turn = x[0] == 0.0 ? 0.25
                                  : std::atan(x[1] / x[0]) / (2.0 * M_PI) +
                                        (x[0] < 0.0 ? 0.5 : 0.0);
  return std::array{10.0 * (x[2] - 10.0 * turn),
                    10.0 * (std::hypot(x[0], x[1]) - 1.0), x[2]}[row.i - 1];
}

double PowellSingular(const Vector& x, const Row& row) {
  return std::array{x[0] + 10.0 * x[1], std::sqrt(5.0) * (x[2] - x[3]),
                    pow(x[1] - 2.0 * x[2], 2),
                    std::sqrt(10.0) * pow(x[0] - x[3], 2)}[row.i - 1];
}

double FreudensteinRoth(const Vector& x, const Row& row) {
  return row.i == 1 ? x[0] - 13.0 + ((5.0 - x[1]) * x[1] - 2.0) * x[1]
                    : x[0] - 29.0 + ((1.0 + x[1]) * x[1] - 14.0) * x[1];
}

double Bard(const Vector& x, const Row& row) {
  const double v = 16.0 - row.t;
  return kBardY[row.i - 1] - x[0] -
         row.t / (v * x[1] + std::min(row.t, v) * x[2]);
}

double KowalikOsborne(const Vector& x, const Row& row) {
  const double u = kKowalikU[row.i - 1];
  return kKowalikY[row.i - 1] - x[0] * u * (u + x[1]) / (u * (u + x[2]) + x[3]);
}

double Meyer(const Vector& x, const Row& row) {
  return x[0] * exp(x[1] / (45.0 + 5.0 * row.t + x[2])) - kMeyerY[row.i - 1];
}

double Watson(const Vector& x, const Row& row) {
  if (row.i > 29) {
    return row.i == 30 ? x[0] : x[1] - x[0] * x[0] - 1.0;
  }
  double value = 0.0;
  double slope = 0.0;
  for (Index j = x.size() - 1; j >= 0; --j) {
    slope = slope * row.t / 29.0 + value;
    value = value * row.t / 29.0 + x[j];
  }
  return slope - value * value - 1.0;
}

double Box(const Vector& x, const Row& row) {
  const double t = 0.1 * row.t;
  return exp(-t * x[0]) - exp(-t * x[1]) - x[2] * (exp(-t) - exp(-row.t));
}

double JennrichSampson(const Vector& x, const Row& row) {
  return 2.0 + 2.0 * row.t - exp(row.t * x[0]) - exp(row.t * x[1]);
}

double BrownDennis(const Vector& x, const Row& row) {
  const double t = row.t / 5.0;
  return pow(x[0] + t * x[1] - exp(t), 2) +
         pow(x[2] + std::sin(t) * x[3] - std::cos(t), 2);
}

double Chebyquad(const Vector& x, const Row& row) {
  double sum = 0.0;
  for (const double value : x) {
    const double z = 2.0 * value - 1.0;
    double previous = 1.0;
    double current = z;
    for (int degree = 1; degree < row.i; ++degree) {
      previous = 2.0 * z * current - previous;
      std::swap(previous, current);
    }
    sum += current;
  }
  return sum / static_cast<double>(x.size()) +
         (row.i % 2 == 0 ? 1.0 / (row.t * row.t - 1.0) : 0.0);
}

double BrownAlmostLinear(const Vector& x, const Row& row) {
  return row.i == row.m ? x.prod() - 1.0
                        : x[row.i - 1] + x.sum() - (row.m + 1.0);
}

double Osborne1(const Vector& x, const Row& row) {
  const double t = 10.0 * (row.t - 1.0);
  return kOsborne1Y[row.i - 1] - x[0] - x[1] * exp(-t * x[3]) -
         x[2] * exp(-t * x[4]);
}

double Osborne2(const Vector& x, const Row& row) {
  const double t = 0.1 * (row.t - 1.0);
  double model = x[0] * exp(-t * x[4]);
  for (int peak = 1; peak <= 3; ++peak) {
    model += x[peak] * exp(-x[4 + peak] * pow(t - x[7 + peak], 2));
  }
  return kOsborne2Y[row.i - 1] - model;
}

double Bdqrtic(const Vector& x, const Row& row) {
  const int half = row.m / 2;
  if (row.i <= half) {
    return 3.0 - 4.0 * x[row.i - 1];
  }
  return x.segment<4>(row.i - half - 1)
             .cwiseAbs2()
             .dot(Eigen::Vector4d(1, 2, 3, 4)) +
         5.0 * pow(x[x.size() - 1], 2);
}

double Cube(const Vector& x, const Row& row) {
  return row.i == 1 ? x[0] - 1.0 : 10.0 * (x[row.i - 1] - pow(x[row.i - 2], 3));
}

double Mancino(const Vector& x, const Row& row) {
  const double own = x[row.i - 1];
  double sum = 1400.0 * own + pow(row.t - 50.0, 3);
  for (int j = 1; j <= row.m; ++j) {
    const double v = std::sqrt(own * own + row.t / j);
    sum += v * (pow(std::sin(std::log(v)), 5) + pow(std::cos(std::log(v)), 5));
  }
  return sum;
}

// The dipole's equations are four complex moments.
double Heart8(const Vector& x, const Row& row) {
  using Complex = std::complex<double>;
  constexpr std::array<double, 8> kTargets = {-0.69, -0.044, -1.57, -1.31,
                                              -2.65, 2.0,    -12.6, 9.48};
  Complex first(x[0], x[2]);
  Complex second(x[1], x[3]);
  for (int power = 0; power < (row.i - 1) / 2; ++power) {
    first *= Complex(x[4], x[6]);
    second *= Complex(x[5], x[7]);
  }
  const Complex moment = first + second;
  return (row.i % 2 == 1 ? moment.real() : moment.imag()) - kTargets[row.i - 1];
}

}  // namespace

Function MoreWildFunction(int number, int m) {
  constexpr std::array kResiduals = {LinearFullRank,
                                     LinearRankOne,
                                     LinearRankOneWithZeros,
                                     Rosenbrock,
                                     HelicalValley,
                                     PowellSingular,
                                     FreudensteinRoth,
                                     Bard,
                                     KowalikOsborne,
                                     Meyer,
                                     Watson,
                                     Box,
                                     JennrichSampson,
                                     BrownDennis,
                                     Chebyquad,
                                     BrownAlmostLinear,
                                     Osborne1,
                                     Osborne2,
                                     Bdqrtic,
                                     Cube,
                                     Mancino,
                                     Heart8};
  return [residual = kResiduals.at(number - 1), m](const Vector& x) {
    Vector residuals(m);
    for (int i = 1; i <= m; ++i) {
      residuals[i - 1] = residual(x, {i, static_cast<double>(i), m});
    }
    return residuals;
  };
}

Vector MoreWildStart(int number, int n) {
  switch (number) {
    case 4:
      return Vector{{-1.2, 1.0}};
    case 5:
      return Vector{{-1.0, 0.0, 0.0}};
    case 6:
      return Vector{{3.0, -1.0, 0.0, 1.0}};
    case 7:
      return Vector{{0.5, -2.0}};
    case 9:
      return Vector{{0.25, 0.39, 0.415, 0.39}};
    case 10:
      return Vector{{0.02, 4000.0, 250.0}};
    case 11:
    case 16:
    case 20:
      return Vector::Constant(n, 0.5);
    case 12:
      return Vector{{0.0, 10.0, 20.0}};
    case 13:
      return Vector{{0.3, 0.4}};
    case 14:
      return Vector{{25.0, 5.0, -5.0, -1.0}};
    case 15:
      return Vector::LinSpaced(n, 1.0, n) / (n + 1.0);
    case 17:
      return Vector{{0.5, 1.5, 1.0, 0.01, 0.02}};
    case 18:
      return Vector{{1.3, 0.65, 0.65, 0.7, 0.6, 3.0, 5.0, 7.0, 2.0, 4.5, 5.5}};
    case 21:
      return -8.710996e-4 * MoreWildFunction(number, n)(Vector::Zero(n));
    case 22:
      return Vector{{-0.3, -0.39, 0.3, -0.344, -1.2, 2.69, 1.59, -1.5}};
    default:
      return Vector::Ones(n);
  }
}

}  // namespace ozd::benchmark
