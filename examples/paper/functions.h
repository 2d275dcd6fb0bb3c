// The six further functions of the paper's last appendix. Each is lowest, at 0,
// at the origin.

#ifndef OZD_EXAMPLES_PAPER_FUNCTIONS_H_
#define OZD_EXAMPLES_PAPER_FUNCTIONS_H_

#include <Eigen/Core>
#include <algorithm>

namespace ozd::paper {

// Three groups of three. The paper does not say which; these are the first.
inline double GroupLasso(const Eigen::VectorXd& x) {
  double sum = 0.0;
  for (Eigen::Index first = 0; first < std::min<Eigen::Index>(9, x.size());
       first += 3) {
    sum += x.segment(first, std::min<Eigen::Index>(3, x.size() - first)).norm();
  }
  return sum;
}

inline double Huber(const Eigen::VectorXd& x) {
  constexpr double kDelta = 0.5;
  return x.norm() <= kDelta ? 0.5 * x.squaredNorm()
                            : kDelta * (x.norm() - 0.5 * kDelta);
}

inline double ElasticNet(const Eigen::VectorXd& x) {
  return 0.5 * x.lpNorm<1>() + 0.25 * x.squaredNorm();
}

inline double L1(const Eigen::VectorXd& x) { return x.lpNorm<1>(); }

inline double InfinityNorm(const Eigen::VectorXd& x) {
  return x.lpNorm<Eigen::Infinity>();
}

inline double TotalVariation(const Eigen::VectorXd& x) {
  return (x.tail(x.size() - 1) - x.head(x.size() - 1)).lpNorm<1>();
}

}  // namespace ozd::paper

#endif  // OZD_EXAMPLES_PAPER_FUNCTIONS_H_
