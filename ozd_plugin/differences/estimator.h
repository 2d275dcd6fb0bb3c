// The paper's estimator of a gradient, from l directions p_i in d dimensions:
//
//   g = (d / l) sum_i s_i R^-1 p_i,   s_i = (f(x + R p_i) - f(x - R p_i)) / 2,
//
// where the diagonal R says how far each coordinate is probed. The methods
// differ only in how they come by the quotients s_i: from one side or both,
// around failures, or for many blocks with one evaluation.

#ifndef OZD_PLUGIN_DIFFERENCES_ESTIMATOR_H_
#define OZD_PLUGIN_DIFFERENCES_ESTIMATOR_H_

#include <cmath>
#include <functional>

#include "ozd/paper.h"
#include "ozd_plugin/core/types.h"

namespace ozd::internal {

// Adds one direction's term of the sum. `slope(i)` is the difference quotient
// of value i, and `gradients` has a column for each value. A value that failed
// on both sides has NaN for its quotient, and adds nothing.
template <typename Slope, typename Dual, typename Gradients>
void AddDirection(const Slope& slope, const Dual& dual, Gradients&& gradients) {
  for (Index i = 0; i < gradients.cols(); ++i) {
    if (const double quotient = slope(i); !std::isnan(quotient)) {
      gradients.col(i) += quotient * dual;
    }
  }
}

// The whole sum, over directions that are probed a few at a time. It adds them
// one by one, so its bits do not depend on how many that is.
class Estimator {
 public:
  // Given steps in columns, returns the difference quotients for a step of
  // each: a row for each value, and a column for each step.
  using Slopes = std::function<Matrix(const Matrix& steps)>;

  struct Setup {
    Index num_directions = 0;
    Index num_at_a_time = 0;
    Vector reach = {};  // The diagonal of R. Empty stands for ones.
  };

  // The sampler has drawn the directions; null stands for the axes.
  // `gradients` has a row for each coordinate, and is overwritten.
  void Estimate(const DirectionSampler* sampler, const Setup& setup,
                const Slopes& slopes, Eigen::Ref<Matrix> gradients);

 private:
  Matrix directions_;
};

}  // namespace ozd::internal

#endif  // OZD_PLUGIN_DIFFERENCES_ESTIMATOR_H_
