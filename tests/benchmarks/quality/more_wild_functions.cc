#include "tests/benchmarks/quality/more_wild_functions.h"

#include <algorithm>
#include <cmath>
#include <complex>

namespace ozd::benchmark {
namespace {

using std::exp;
using std::pow;

// A residual's number, counted from 1 as in the literature, both ways.
struct Row {
  int i;
  double t;
  int m;
  const Tables& tables;

  double Data(const char* name) const { return tables.at(name)[i - 1]; }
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
  return row.Data("bard_y") - x[0] -
         row.t / (v * x[1] + std::min(row.t, v) * x[2]);
}

double KowalikOsborne(const Vector& x, const Row& row) {
  const double u = row.Data("kowalik_u");
  return row.Data("kowalik_y") -
         x[0] * u * (u + x[1]) / (u * (u + x[2]) + x[3]);
}

double Meyer(const Vector& x, const Row& row) {
  return x[0] * exp(x[1] / (45.0 + 5.0 * row.t + x[2])) - row.Data("meyer_y");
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
  return row.Data("osborne1_y") - x[0] - x[1] * exp(-t * x[3]) -
         x[2] * exp(-t * x[4]);
}

double Osborne2(const Vector& x, const Row& row) {
  const double t = 0.1 * (row.t - 1.0);
  double model = x[0] * exp(-t * x[4]);
  for (int peak = 1; peak <= 3; ++peak) {
    model += x[peak] * exp(-x[4 + peak] * pow(t - x[7 + peak], 2));
  }
  return row.Data("osborne2_y") - model;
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

Function MoreWildFunction(int number, int m, const Tables& tables) {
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
  return [residual = kResiduals.at(number - 1), m, tables](const Vector& x) {
    Vector residuals(m);
    for (int i = 1; i <= m; ++i) {
      residuals[i - 1] = residual(x, {i, static_cast<double>(i), m, tables});
    }
    return residuals;
  };
}

}  // namespace ozd::benchmark
