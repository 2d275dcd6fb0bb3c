// The demo's problems: one curve fit, seen through four kinds of cost.

#ifndef OZD_EXAMPLES_DEMO_PROBLEMS_H_
#define OZD_EXAMPLES_DEMO_PROBLEMS_H_

#include <Eigen/Core>
#include <functional>
#include <string>
#include <vector>

#include "ceres/cost_function.h"

namespace ozd::demo {

constexpr int kNumParameters = 3;
using Parameters = Eigen::Matrix<double, kNumParameters, 1>;

// A damped wave: amplitude, decay rate and frequency.
template <typename T>
T Curve(const T* p, double t) {
  using std::cos;
  using std::exp;
  return p[0] * exp(-p[1] * t) * cos(p[2] * t);
}

enum class Flaw { ROUNDED, NOISY, L1, NONE };

struct Problem {
  // Ceres's usual choice: automatic derivatives where the cost allows them, and
  // central differences where not. It tells `on_call` each point that it is
  // given.
  ceres::CostFunction* MakeCost(
      const std::function<void(const Parameters&)>& on_call) const;

  // Without the rounding or the noise.
  double TrueCost(const Parameters& p) const;

  std::string name;
  std::string description;
  Flaw flaw;
  Parameters start;
  std::vector<double> times;
  std::vector<double> data;
};

// Throws std::invalid_argument for an unknown name.
Problem ProblemNamed(const std::string& name);

}  // namespace ozd::demo

#endif  // OZD_EXAMPLES_DEMO_PROBLEMS_H_
