// Algorithm 1 of Rando, Molinari, Rosasco and Villa, "An Optimal Structured
// Zeroth-order Algorithm for Non-smooth Optimization":
//
//   g_k     = (d / l) sum_i (f(x_k + h_k p_i) - f(x_k - h_k p_i)) / (2 h_k) p_i
//   x_{k+1} = x_k - alpha_k g_k
//
// with l directions p_i in d dimensions. See docs/paper.md.

#ifndef OZD_PAPER_H_
#define OZD_PAPER_H_

#include <Eigen/Core>
#include <cstdint>
#include <functional>
#include <memory>
#include <optional>

#include "ozd/eigen_alignment.h"

namespace ozd {

struct Options;

enum class SamplerType {
  QR,           // Haar distributed. The theorems cover this one alone.
  HOUSEHOLDER,  // A product of num_reflectors reflectors.
  BUTTERFLY,
  GAUSSIAN,  // The paper's baselines, which are not orthogonal.
  SPHERICAL,
};

enum class SurrogateType {
  CENTRAL,       // 2 l evaluations.
  FORWARD,       // l + 1 evaluations.
  SINGLE_POINT,  // l evaluations.
};

enum class IterateType {
  BEST,
  LAST,
  AVERAGE,  // Weighted by the step sizes.
  RANDOM,   // Drawn with probability proportional to the step sizes.
};

// A source of directions. They are handed over one at a time, so that a sampler
// need not store them.
class DirectionSampler {
 public:
  virtual ~DirectionSampler() = default;

  // Chooses the directions of the next iteration. A run is repeatable if they
  // depend on the arguments alone.
  virtual void Draw(int dimension, int num_directions, std::uint64_t seed) = 0;

  // Writes the direction with this index, 0 <= index < num_directions.
  virtual void Direction(int index,
                         Eigen::Ref<Eigen::VectorXd> direction) const = 0;
};

// A sequence of positive numbers, indexed by the iteration k = 0, 1, ...
class Schedule {
 public:
  static Schedule Constant(double value);

  // initial * (k + 1)^-exponent.
  static Schedule PowerLaw(double initial, double exponent);

  static Schedule Function(std::function<double(std::int64_t k)> function);

  double operator()(std::int64_t k) const;

  // Empty for a Function.
  std::optional<double> exponent() const { return exponent_; }

 private:
  Schedule() = default;

  std::function<double(std::int64_t)> function_;
  std::optional<double> exponent_;
};

struct PaperOptions {
  // l, from 1 to d. Zero stands for d.
  int num_directions = 0;

  SamplerType sampler = SamplerType::QR;
  int num_reflectors = 1;

  // Takes the place of `sampler` if set. Do not share one between runs that
  // overlap in time.
  std::shared_ptr<DirectionSampler> custom_sampler;

  SurrogateType surrogate = SurrogateType::CENTRAL;

  Schedule step_size = Schedule::PowerLaw(0.1, 0.6);   // alpha_k
  Schedule smoothing = Schedule::PowerLaw(1e-3, 1.0);  // h_k

  IterateType result = IterateType::BEST;

  // L1, the Lipschitz constant of the gradient, if the cost is smooth. The
  // schedules are then checked against the assumptions of the smooth theorems
  // instead of the non-smooth ones.
  std::optional<double> gradient_lipschitz_constant;
};

enum class PaperSetting {
  NONSMOOTH_CONVEX,
  NONSMOOTH_NONCONVEX,
  SMOOTH_CONVEX,
  SMOOTH_NONCONVEX,
};

// What a corollary needs to know about a problem. Bounds from above will do.
struct Corollary {
  PaperSetting setting = PaperSetting::NONSMOOTH_CONVEX;
  int dimension = 0;
  int num_directions = 0;  // Zero stands for the dimension.

  // L0 in the non-smooth settings, L1 in the smooth ones.
  double lipschitz_constant = 0.0;

  // |x_0 - x*|.
  double distance_to_solution = 0.0;

  // The bound wanted on E[f - min f] in the convex settings, and on the
  // expected squared norm of the (smoothed) gradient in the others.
  double accuracy = 0.0;

  // h in NONSMOOTH_NONCONVEX, where it is the radius of the Goldstein
  // subdifferential. The default is accuracy / L0.
  std::optional<double> goldstein_radius;
};

// Options with the method, schedules, iteration count and result for which the
// corollary promises the accuracy. Throws std::invalid_argument, naming the
// field, if the corollary's figures are out of range.
Options OptionsFromCorollary(const Corollary& corollary);

}  // namespace ozd

#endif  // OZD_PAPER_H_
