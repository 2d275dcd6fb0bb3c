#ifndef OZD_PLUGIN_SPARSE_TERM_NOISE_H_
#define OZD_PLUGIN_SPARSE_TERM_NOISE_H_

#include <vector>

#include "ozd_plugin/core/evaluator.h"
#include "ozd_plugin/core/random.h"
#include "ozd_plugin/sparse/sparsity.h"

namespace ozd::internal {

// The rounding or noise in each term of a sparse problem.
struct TermNoise {
  // The size of the error in each term's residuals; 0 where it is smooth.
  Vector errors;

  // The terms that no probe changed, up to the last rung, in order.
  std::vector<int> silent = {};

  // The share of the terms that fine probes would get wrong.
  double rough_share = 0.0;

  // A radius, relative to the scales, at which most rough terms responded.
  double radius = 0.0;

  bool random = false;
};

// Climbs the same ladder as MeasureRoughness, for all terms at once.
TermNoise MeasureTermNoise(Evaluator* evaluator, const Sparsity& sparsity,
                           const Sample& at, const Vector& scales,
                           Random* random);

}  // namespace ozd::internal

#endif  // OZD_PLUGIN_SPARSE_TERM_NOISE_H_
