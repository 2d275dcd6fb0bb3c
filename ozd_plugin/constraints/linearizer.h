#ifndef OZD_PLUGIN_CONSTRAINTS_LINEARIZER_H_
#define OZD_PLUGIN_CONSTRAINTS_LINEARIZER_H_

#include "ozd_plugin/differences/block_probe.h"
#include "ozd_plugin/noise/reading.h"
#include "ozd_plugin/survey/scales.h"

namespace ozd::internal {

// Finds the slopes of a cost and its constraints together. Their units have
// nothing in common, so each value's error is measured by itself, and the
// probes reach as far as the roughest one that matters needs.
class Linearizer {
 public:
  // A coordinate with a quantum is probed by whole steps of it.
  Linearizer(Evaluator* evaluator, const Sparsity* sparsity, Vector quanta,
             Vector origin, Random* random);

  // Measures the rounding, with probes on a ray, and looks for random noise.
  void MeasureErrors(const Sample& at, const Vector& scales, double first_ray);

  // Takes the noise from fresh draws.
  void NoteNoise(const Reading& reading);

  // `least_cost_size` stands in for the cost's slope where that vanishes.
  void Linearize(const Sample& at, const Vector& scales, double least_cost_size,
                 BlockJacobian* jacobian);

  // A parameter that only happens to be near zero has little effect over its
  // scale. This widens such scales until the effect is the median.
  void WidenFaint(BlockJacobian jacobian, const Vector& now,
                  Scales* scales) const;

  // Takes the sizes from a Jacobian again, in other scales.
  void Rescale(const Sample& at, const Vector& scales,
               const BlockJacobian& jacobian);

  // How a smooth value is probed along a coordinate with a quantum.
  void set_grid_differences(Differences differences) {
    grid_differences_ = differences;
  }

  bool is_random() const { return noises_.any(); }
  bool IsSmooth() const;

  // The rounding error of each value, and the deviation of one draw.
  Vector roundings() const { return measured_.cwiseMax(arithmetic_); }
  const Vector& noises() const { return noises_; }

  // How much each value changes over a move of one scale.
  const Vector& sizes() const { return sizes_; }

  // Of the last probes, in scales.
  double radius() const { return radius_; }

 private:
  Vector RayAt(const Vector& x, const Vector& scales, double radius);
  double Resolution(const Sample& at, double least_cost_size) const;

  Evaluator* evaluator_;
  BlockProbe probe_;
  Vector quanta_;
  Vector origin_;
  Random* random_;
  Vector measured_;
  Vector arithmetic_;
  Vector noises_;
  Vector sizes_;
  Differences grid_differences_ = Differences::CENTRAL;
  double resolution_ = kEpsilon;
  double radius_ = 0.0;
};

}  // namespace ozd::internal

#endif  // OZD_PLUGIN_CONSTRAINTS_LINEARIZER_H_
