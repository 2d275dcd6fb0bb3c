#include "ozd_plugin/core/objective.h"

namespace ozd::internal {
namespace {

// A norm counts as no smaller than this share of the cost for each value. Less
// follows a kink more closely, and pins a point to it.
constexpr double kLeastNormShare = 1e-2;

// A maximum has the weights of this norm, and none below this share of the
// largest.
constexpr double kMaxPower = 16.0;
constexpr double kLeastMaxWeight = 1e-4;

}  // namespace

Vector Objective::NormWeights(const ConstVectorRef& values) const {
  Vector weights = Vector::Ones(values.size());
  const double least = norms_.empty() ? 0.0
                                      : kLeastNormShare * Cost(values.data()) /
                                            num_cost_values();
  if (!(least > 0.0)) {
    return weights;
  }
  const Vector slopes = SlopesOfLosses(values);
  for (const NormTerm& own : norms_) {
    const Norm norm = own.norm;
    const auto sizes =
        values.segment(own.first_value, own.num_values).array().abs();
    auto out = weights.segment(own.first_value, own.num_values).array();
    const double slope = slopes[own.first_value];
    const bool is_squared = IsSquared(norm);
    const double share = least / (slope > 0.0 ? slope : 1.0);
    const double floor = is_squared ? std::sqrt(share) : share;
    if (norm == Norm::EXCESS) {
      out = (values.segment(own.first_value, own.num_values).array() > 0.0)
                .cast<double>();
    } else if (norm == Norm::L1) {
      out = sizes.max(floor).inverse();
    } else if (norm == Norm::L2) {
      out = 1.0 / std::max(sizes.matrix().norm(), floor);
    } else {
      const double size = std::max(sizes.maxCoeff(), floor);
      out = (sizes.max(floor) / size).pow(kMaxPower - 2.0).max(kLeastMaxWeight);
      out /= (is_squared ? 1.0 : size) * out.sum();
    }
  }
  return weights;
}

Vector Objective::SlopesOfLosses(const ConstVectorRef& values) const {
  Vector slopes = Vector::Ones(values.size());
  if (kind() == Kind::ROBUST_SQUARES) {
    LossSlopes(values.data(), slopes.data());
  }
  return slopes;
}

Vector Objective::Weights(const ConstVectorRef& values) const {
  Vector weights = SlopesOfLosses(values);
  if (!norms_.empty()) {
    weights.array() *= NormWeights(values).array();
  }
  return weights;
}

}  // namespace ozd::internal
