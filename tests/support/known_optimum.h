#ifndef OZD_TESTS_SUPPORT_KNOWN_OPTIMUM_H_
#define OZD_TESTS_SUPPORT_KNOWN_OPTIMUM_H_

#include <algorithm>
#include <cmath>
#include <cstdint>

#include "ozd/minimize.h"
#include "ozd_plugin/core/random.h"
#include "ozd_plugin/steps/samplers.h"

namespace ozd::testing {

// A random constrained problem that is built around its solution, with units
// that differ by decades. Its Lagrangian is convex, so there is no other.
struct KnownOptimum {
  using Vector = Eigen::VectorXd;
  using Matrix = Eigen::MatrixXd;

  KnownOptimum(int n, std::uint64_t seed) {
    internal::Random random(seed);
    const auto decades = [&random](Eigen::Index size, double spread) -> Vector {
      return Eigen::pow(
          10.0, spread * (2.0 * random.UniformVector(size).array() - 1.0));
    };
    const int num_active = 1 + static_cast<int>(random() % n);
    num_equalities = static_cast<int>(random() % (num_active / 2 + 2)) *
                     (seed % 3 == 0 ? 0 : 1);
    num_equalities = std::min(num_equalities, num_active);
    const int m = num_active + 1 + n / 2;
    units = decades(n, seed % 2 == 0 ? 0.0 : 2.0);
    solution = units.cwiseProduct(2.0 * random.NormalVector(n));
    start = solution + units.cwiseProduct(random.NormalVector(n));
    root = decades(n, 0.6).asDiagonal() * internal::HaarMatrix(n, n, &random);
    normals.resize(m, n);
    random.FillNormal(normals);
    normals.rowwise().normalize();
    bends = 0.5 * random.UniformVector(m);
    bends.head(num_equalities) *= 0.03;
    slacks = 0.3 + random.UniformVector(m).array();
    slacks.head(num_active).setZero();
    gradient = -normals.topRows(num_active).transpose() *
               (0.3 + random.UniformVector(num_active).array()).matrix();
    sizes = decades(m, 3.0);
    cost_size = decades(1, 3.0)[0];
  }

  // The constraints without their sizes.
  Vector Distances(const Vector& x) const {
    const Vector z = (x - solution).cwiseQuotient(units);
    return normals * z + z.squaredNorm() * bends - slacks;
  }

  // Above the lowest, without the cost's size.
  double Excess(const Vector& x) const {
    const Vector z = (x - solution).cwiseQuotient(units);
    return gradient.dot(z) + 0.5 * (root * z).squaredNorm() +
           kinks * (root * z).head((z.size() + 1) / 2).lpNorm<1>();
  }

  double Violation(const Vector& x) const {
    Vector distances = Distances(x);
    distances.head(num_equalities) = distances.head(num_equalities).cwiseAbs();
    return std::max(distances.maxCoeff(), 0.0);
  }

  ConstrainedValues operator()(const Vector& x) const {
    const Vector values = sizes.cwiseProduct(Distances(x));
    return {cost_size * (1.0 + Excess(x)),
            values.tail(values.size() - num_equalities),
            values.head(num_equalities)};
  }

  double kinks =
      0.0;  // The weight of an L1 term, which vanishes at the solution.
  int num_equalities;
  Vector units;
  Vector solution;
  Vector start;
  Matrix root;
  Matrix normals;
  Vector bends;
  Vector slacks;
  Vector gradient;
  Vector sizes;
  double cost_size;
};

}  // namespace ozd::testing

#endif  // OZD_TESTS_SUPPORT_KNOWN_OPTIMUM_H_
