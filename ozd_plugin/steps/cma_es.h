#ifndef OZD_PLUGIN_STEPS_CMA_ES_H_
#define OZD_PLUGIN_STEPS_CMA_ES_H_

#include "ozd_plugin/core/random.h"
#include "ozd_plugin/core/types.h"

namespace ozd::internal {

// A center and a frame A that learn from the ranks of probes at center +- A z,
// where the z are orthogonal directions with the lengths of normal vectors. No
// single value can dominate a step, so tails, terraces and failures do no harm.
// It is CMA-ES (Hansen and Ostermeier) with mirrored orthogonal sampling.
class CmaEs {
 public:
  // The center starts at 0, and A at this diagonal. It moves by this share of
  // the step that the ranks point to.
  CmaEs(const Vector& widths, double step_share);

  // The pairs of probes that suit a cost without noise.
  static int BaseNumPairs(Index dimension);

  // The points to evaluate, one in each column.
  Matrix Ask(int num_pairs, Random* random);

  // Takes their costs, with infinity for a failure. If most of them tie, it
  // widens the frame and returns true.
  bool Tell(const Vector& costs);

  // The length of the steps since the last call, over that of as many random
  // ones.
  double TakeDrift();

  void Scale(double factor) { frame_ *= factor; }

  const Vector& center() const { return center_; }

  // How far the probes reach in each coordinate.
  Vector Reach() const { return frame_.rowwise().norm(); }

 private:
  Vector NextDirection(Random* random);

  double step_share_;
  Vector center_;
  Matrix frame_;
  Matrix directions_;  // The z of the last Ask.
  Matrix offsets_;     // A z.
  Vector drift_;
  double drift_variance_ = 0.0;
  Vector size_path_;
  Vector shape_path_;
  Matrix rotation_;
  Index num_used_ = 0;  // Of its columns.
};

}  // namespace ozd::internal

#endif  // OZD_PLUGIN_STEPS_CMA_ES_H_
