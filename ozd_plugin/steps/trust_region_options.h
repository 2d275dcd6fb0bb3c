#ifndef OZD_PLUGIN_STEPS_TRUST_REGION_OPTIONS_H_
#define OZD_PLUGIN_STEPS_TRUST_REGION_OPTIONS_H_

namespace ozd::internal {

// How Gauss-Newton steps are held back. The meanings and the defaults are those
// of ceres::Solver::Options.
struct TrustRegionOptions {
  enum class Strategy { LEVENBERG_MARQUARDT, DOGLEG };
  enum class Scaling { JACOBI, NONE };

  Strategy strategy = Strategy::LEVENBERG_MARQUARDT;
  Scaling scaling = Scaling::JACOBI;
  double initial_radius = 1e4;
  double max_radius = 1e16;
  double min_radius = 1e-32;
  double min_relative_decrease = 1e-3;
  double min_diagonal = 1e-6;
  double max_diagonal = 1e32;
  int max_num_nonmonotonic_steps = 0;
};

}  // namespace ozd::internal

#endif  // OZD_PLUGIN_STEPS_TRUST_REGION_OPTIONS_H_
