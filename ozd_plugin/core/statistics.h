#ifndef OZD_PLUGIN_CORE_STATISTICS_H_
#define OZD_PLUGIN_CORE_STATISTICS_H_

#include <vector>

#include "ozd_plugin/core/types.h"

namespace ozd::internal {

// In standard errors: a difference that is likely to be real, and one that
// clearly is.
constexpr double kLikelyErrors = 2.0;
constexpr double kClearErrors = 4.0;

// Fewer draws cannot outvote one.
constexpr int kMinDraws = 4;

// The value that this share of the others lie below. There must be one.
double Quantile(std::vector<double> values, double share);

// The standard deviation of normal draws, judged by their middle half.
double RobustDeviation(const std::vector<double>& draws);

// The draws that are finite, less any that lie so far from the rest that no
// noise without heavy tails would explain them. Skewed noise keeps its mean.
void DropOutliers(std::vector<double>* draws);

struct Mean {
  // NaN without a draw; the error is infinite with fewer than two.
  explicit Mean(const std::vector<double>& draws);

  // Less the outliers.
  static Mean Typical(std::vector<double> draws) {
    DropOutliers(&draws);
    return Mean(draws);
  }

  double value;
  double deviation;  // Of one draw.
  double error;      // Of the value.
};

}  // namespace ozd::internal

#endif  // OZD_PLUGIN_CORE_STATISTICS_H_
