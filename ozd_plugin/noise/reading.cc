#include "ozd_plugin/noise/reading.h"

#include <algorithm>
#include <utility>
#include <vector>

#include "ozd_plugin/core/statistics.h"

namespace ozd::internal {
namespace {

// The draws are averaged in groups, whose spread gives the errors. More groups
// know those better, and take more memory.
constexpr std::int64_t kMaxGroups = 16;

}  // namespace

Reading Reading::Exact(Sample sample) {
  const Index size = sample.values.size();
  return {std::move(sample), Vector::Zero(size)};
}

Reading Reading::Draw(Evaluator* evaluator, const Vector& x,
                      std::int64_t num_draws) {
  const std::int64_t num_groups =
      std::clamp<std::int64_t>(num_draws, 2, kMaxGroups);
  const int group_size =
      static_cast<int>(std::max<std::int64_t>(num_draws / num_groups, 1));
  Batch batch{x.replicate(1, num_groups), {}, {}};
  {
    const ScopedRepeats repeats(evaluator, group_size);
    evaluator->Evaluate(&batch);
  }
  const auto mean_of = [](const auto& draws) {
    std::vector<double> kept(draws.begin(), draws.end());
    DropOutliers(&kept);
    return Mean(kept);
  };
  Reading reading = Exact(batch.sample(0));
  reading.num_draws = static_cast<double>(num_groups * group_size);
  for (Index i = 0; i < batch.values.rows(); ++i) {
    // The mean of equal values may differ from them by rounding.
    if ((batch.values.row(i).array() != batch.values(i, 0)).any()) {
      const Mean mean = mean_of(batch.values.row(i));
      reading.mean.values[i] = mean.value;
      reading.errors[i] = mean.error;
    }
  }
  const Mean cost = mean_of(batch.costs);
  const bool is_known = std::isfinite(cost.value) && reading.errors.allFinite();
  reading.mean.cost =
      is_known ? evaluator->CostOf(reading.mean.values) : kInfinity;
  reading.cost_error =
      reading.errors.head(evaluator->objective().num_cost_values()).any()
          ? cost.error
          : 0.0;
  return reading;
}

}  // namespace ozd::internal
