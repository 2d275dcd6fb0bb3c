#ifndef OZD_PLUGIN_SPARSE_SPARSE_PROBER_H_
#define OZD_PLUGIN_SPARSE_SPARSE_PROBER_H_

#include <cstdint>

#include "ozd_plugin/sparse/block_jacobian.h"
#include "ozd_plugin/sparse/term_noise.h"

namespace ozd::internal {

// Builds the Jacobians of a sparse problem, choosing a radius for each
// coordinate from the rounding, noise and curvature that its block sees.
class SparseProber {
 public:
  static double Bytes(const Domain& domain, const Sparsity& sparsity);

  // Measures the terms' noise at the start.
  SparseProber(Evaluator* evaluator, const Sparsity* sparsity,
               const Sample& start, std::uint64_t seed);

  const BlockJacobian& Probe(const Sample& at);

  // Makes the next probes wide. The ones after narrow again.
  void Widen();

  // The size of a large change in each coordinate.
  Vector ScalesAt(const Vector& x) const;

  // The error to expect in the cost of these residuals.
  double CostNoise(const Vector& values) const;

  bool is_random() const { return noise_.random; }
  double radius() const { return radius_; }

 private:
  void ProbeAsFarAs(const Sample& at, const Vector& reach,
                    Differences differences);
  Vector FineScalesAt(const Vector& x) const;
  void ProbeFine(const Sample& at);
  bool RaiseSilentFloors();
  bool RaiseScaleFloors(const Sample& at);
  bool WidenFlatBlocks(const Sample& at);
  void ProbeRough(const Sample& at);
  Vector RoughReach(const Vector& x);

  Evaluator* evaluator_;
  const Sparsity* sparsity_;
  Random random_;
  BlockJacobian jacobian_;
  Vector half_widths_;
  Vector scale_floors_;
  Vector scale_ceilings_;
  TermNoise noise_;
  Vector block_noise_;
  Vector reach_;
  Vector reach_limits_;
  bool is_rough_ = false;

  double wide_radius_ = 0.0;
  double radius_ = 0.0;
};

}  // namespace ozd::internal

#endif  // OZD_PLUGIN_SPARSE_SPARSE_PROBER_H_
