// Non-smooth functions, shifted and rotated so that no kink lies along an axis.
// The max-type and chained ones are those of Haarala, Miettinen and Mäkelä.

#include <algorithm>
#include <cmath>

#include "examples/paper/functions.h"
#include "ozd_plugin/core/hash.h"
#include "ozd_plugin/core/text.h"
#include "ozd_plugin/steps/samplers.h"
#include "tests/benchmarks/quality/case.h"

namespace ozd::benchmark {
namespace {

using internal::Random;

struct Family {
  const char* name;
  double (*cost)(const Vector& z);
  double minimizer = 0.0;  // Every coordinate's.
};

template <typename Link>
double Chained(const Vector& z, Link link) {
  double sum = 0.0;
  for (Index i = 0; i + 1 < z.size(); ++i) {
    sum += link(z[i], z[i + 1]);
  }
  return sum;
}

double MaxHilbert(const Vector& z) {
  double largest = 0.0;
  for (Index i = 0; i < z.size(); ++i) {
    const auto first = static_cast<double>(i + 1);
    const auto row = Eigen::ArrayXd::LinSpaced(
        z.size(), first, first + static_cast<double>(z.size() - 1));
    largest = std::max(largest, std::abs((z.array() / row).sum()));
  }
  return largest;
}

double ChainedLq(const Vector& z) {
  return Chained(z, [](double a, double b) {
    return -a - b + std::max(0.0, a * a + b * b - 1.0);
  });
}

double ChainedCb3(const Vector& z) {
  return Chained(z, [](double a, double b) {
    return std::max({std::pow(a, 4) + b * b,
                     std::pow(2.0 - a, 2) + std::pow(2.0 - b, 2),
                     2.0 * std::exp(b - a)});
  });
}

double Crescent(double a, double b) {
  return a * a + (b - 1.0) * (b - 1.0) - 1.0;
}

double ChainedCrescent(const Vector& z) {
  return Chained(z, [](double, double b) { return b; }) +
         std::abs(Chained(z, Crescent));
}

double ActiveFaces(const Vector& z) {
  return std::log1p(std::max(z.lpNorm<Eigen::Infinity>(), std::abs(z.sum())));
}

std::vector<Case> CasesOf(const std::vector<Family>& families) {
  std::vector<Case> cases;
  for (const Family& family : families) {
    for (const Index n : {5, 20, 50}) {
      const std::string name = internal::Concat(family.name, "_", n);
      Random random(internal::Hash().Add(name).value());
      const Matrix rotation = internal::HaarMatrix(n, n, &random);
      const Vector shift = random.NormalVector(n);
      const Function function = [family, rotation, shift](const Vector& x) {
        return Vector::Constant(
            1,
            family.cost((rotation * (x - shift)).array() + family.minimizer));
      };
      // Starts come in three styles, since a solver takes its scales from them.
      const size_t style = (cases.size() + cases.size() / 3) % 3;
      Case problem{name, function,
                   style == 0 ? random.NormalVector(n)
                              : Vector::Constant(n, style == 1 ? 0.0 : 1.0)};
      problem.is_scalar = true;
      problem.lowest = problem.TrueCost(shift);
      problem.peer_scales = Vector::Constant(n, 3.0);
      cases.push_back(problem);
    }
  }
  return cases;
}

}  // namespace

std::vector<Case> NonsmoothCases() {
  return CasesOf(
      {{"l1", paper::L1},
       {"infinity_norm", paper::InfinityNorm},
       {"total_variation", paper::TotalVariation},
       {"elastic_net", paper::ElasticNet},
       {"group_lasso", paper::GroupLasso},
       {"huber", paper::Huber},
       {"maxq", [](const Vector& z) { return z.cwiseAbs2().maxCoeff(); }},
       {"mxhilb", MaxHilbert},
       {"chained_lq", ChainedLq, std::sqrt(0.5)},
       {"chained_cb3", ChainedCb3, 1.0},
       {"chained_crescent", ChainedCrescent},
       {"active_faces", ActiveFaces}});
}

std::vector<Case> HeldOutNonsmoothCases() {
  return CasesOf(
      {{"weighted_l1",
        [](const Vector& z) {
          return z.cwiseProduct(Weights(z.size(), 30.0)).lpNorm<1>();
        }},
       {"elliptic_cone",
        [](const Vector& z) {
          return z.cwiseProduct(Weights(z.size(), 100.0)).norm();
        }},
       {"sharp_ridge",
        [](const Vector& z) {
          return z[0] * z[0] + 10.0 * z.tail(z.size() - 1).norm();
        }},
       {"goffin",
        [](const Vector& z) {
          return static_cast<double>(z.size()) * z.maxCoeff() - z.sum();
        }},
       {"pinball",
        [](const Vector& z) { return (0.8 * z).cwiseMax(-0.2 * z).sum(); }},
       {"crescent_links", [](const Vector& z) {
          return Chained(z, [](double a, double b) {
            return b + std::abs(Crescent(a, b));
          });
        }}});
}

}  // namespace ozd::benchmark
