#include "ozd_plugin/survey/sharp_losses.h"

#include <algorithm>

namespace ozd::internal {
namespace {

// A loss is tried at this share of the mean residual. It must cost less than
// the second share of the mean term there, which bounds what its bend can hide.
constexpr double kSharpReach = 1e-4;
constexpr double kMaxHiddenShare = 1e-3;

// Over a tenfold length, a sharp loss grows by a factor between these. A
// square's is 100.
constexpr double kLeastSharpGrowth = 2.0;
constexpr double kMostSharpGrowth = 20.0;

constexpr double kSecantShare = 1e-5;

}  // namespace

std::vector<SharpLoss> FindSharpLosses(const Objective& objective,
                                       const Sample& at) {
  std::vector<SharpLoss> found;
  if (objective.kind() != Objective::Kind::ROBUST_SQUARES ||
      objective.sparsity() == nullptr) {
    return found;
  }
  const std::vector<Sparsity::Term>& terms = objective.sparsity()->terms();
  std::vector<bool> is_norm(terms.size());
  for (const NormTerm& norm : objective.norms()) {
    is_norm[norm.term] = true;
  }
  const double reach = kSharpReach * at.values.cwiseAbs().mean();
  const double most =
      kMaxHiddenShare * std::abs(at.cost) / static_cast<double>(terms.size());
  Vector values = Vector::Zero(at.values.size());
  for (int t = 0; t < static_cast<int>(terms.size()); ++t) {
    if (is_norm[t]) {
      continue;
    }
    const auto cost_at = [&](double length) {
      values[terms[t].first_value] = length;
      return objective.TermCost(t, values.data());
    };
    const double zero = cost_at(0.0);
    const double rise = cost_at(reach) - zero;
    const double growth = (cost_at(10.0 * reach) - zero) / rise;
    if (!(rise > 0.0 && rise < most && growth > kLeastSharpGrowth &&
          growth < kMostSharpGrowth)) {
      continue;
    }
    const double length = std::max(
        at.values.segment(terms[t].first_value, terms[t].num_values).norm(),
        reach);
    const double step = kSecantShare * length;
    found.push_back(
        {t, std::max((cost_at(length + step) - cost_at(length - step)) /
                         (2.0 * step),
                     0.0)});
  }
  return found;
}

}  // namespace ozd::internal
