#include "ozd_plugin/core/statistics.h"

#include <algorithm>

namespace ozd::internal {
namespace {

constexpr double kDeviationsPerMedianDistance = 1.4826;

// In deviations. A lower limit would cut into skewed noise.
constexpr double kOutlierDistance = 8.0;

}  // namespace

double Quantile(std::vector<double> values, double share) {
  const double position = share * static_cast<double>(values.size() - 1);
  const auto below = values.begin() + static_cast<Index>(position);
  std::nth_element(values.begin(), below, values.end());
  const double part = position - std::floor(position);
  return part == 0.0 ? *below
                     : (1.0 - part) * *below +
                           part * *std::min_element(below + 1, values.end());
}

double RobustDeviation(const std::vector<double>& draws) {
  const double median = Quantile(draws, 0.5);
  std::vector<double> distances = draws;
  for (double& distance : distances) {
    distance = std::abs(distance - median);
  }
  return kDeviationsPerMedianDistance * Quantile(distances, 0.5);
}

void DropOutliers(std::vector<double>* draws) {
  const auto drop = [draws](const auto& is_bad) {
    draws->erase(std::remove_if(draws->begin(), draws->end(), is_bad),
                 draws->end());
  };
  drop([](double draw) { return !std::isfinite(draw); });
  if (draws->size() < kMinDraws) {
    return;
  }
  std::sort(draws->begin(), draws->end());
  const size_t count = draws->size();
  const double median = 0.5 * ((*draws)[(count - 1) / 2] + (*draws)[count / 2]);
  const double half_spread =
      0.5 * ((*draws)[count - 1 - count / 4] - (*draws)[count / 4]);
  // The middle of a few draws is often narrow by chance.
  const double doubt =
      std::max(1.0, std::pow(2.0 * kMinDraws / static_cast<double>(count), 2));
  // Counts and rounded values often tie, and then say nothing of the spread.
  if (const double limit =
          kOutlierDistance * kDeviationsPerMedianDistance * half_spread * doubt;
      limit > 0.0) {
    drop([&](double draw) { return std::abs(draw - median) > limit; });
  }
}

Mean::Mean(const std::vector<double>& draws) {
  const auto count = static_cast<double>(draws.size());
  const auto values =
      Eigen::ArrayXd::Map(draws.data(), static_cast<Index>(draws.size()));
  value = values.sum() / count;
  deviation = count > 1.0 ? (values - value).matrix().stableNorm() /
                                std::sqrt(count - 1.0)
                          : kInfinity;
  error = deviation / std::sqrt(count);
}

}  // namespace ozd::internal
