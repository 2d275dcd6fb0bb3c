#include "ozd_plugin/core/lookahead.h"

#include <algorithm>

namespace ozd::internal {
namespace {

// So many batches' worth wait to be asked for. Older ones seldom are.
constexpr Index kNumBatchesHeld = 16;

}  // namespace

std::vector<Sample>::iterator Lookahead::Find(const ConstVectorRef& x) {
  return std::find_if(samples_.begin(), samples_.end(),
                      [&x](const Sample& sample) { return sample.x == x; });
}

Index Lookahead::Answer(Batch* batch, Index batch_size,
                        const std::function<void(Batch*)>& evaluate) {
  std::vector<Sample> answers(batch->size());
  std::vector<Vector> points;
  Index num_successes = 0;
  for (Index i = 0; i < batch->size(); ++i) {
    if (const auto found = Find(batch->points.col(i));
        found != samples_.end()) {
      answers[i] = std::move(*found);
      samples_.erase(found);
      num_successes += answers[i].ok() ? 1 : 0;
    } else {
      points.emplace_back(batch->points.col(i));
    }
  }
  for (Vector& guess :
       points.empty() ? std::vector<Vector>() : std::exchange(guesses_, {})) {
    if (points.size() % batch_size != 0 && Find(guess) == samples_.end() &&
        std::find(points.begin(), points.end(), guess) == points.end() &&
        !(batch->points.colwise() - guess)
             .cwiseEqual(0.0)
             .colwise()
             .all()
             .any()) {
      points.push_back(std::move(guess));
    }
  }
  Batch filled{Matrix(batch->points.rows(), points.size()), {}, {}};
  for (Index k = 0; k < filled.size(); ++k) {
    filled.points.col(k) = points[k];
  }
  if (!points.empty() || answers.empty()) {
    evaluate(&filled);
  }
  Index next = 0;
  batch->costs.resize(batch->size());
  for (Index i = 0; i < batch->size(); ++i) {
    const Sample answer =
        answers[i].x.size() > 0 ? answers[i] : filled.sample(next++);
    batch->values.resize(answer.values.size(), batch->size());
    batch->values.col(i) = answer.values;
    batch->costs[i] = answer.cost;
  }
  for (; next < filled.size(); ++next) {
    samples_.push_back(filled.sample(next));
  }
  samples_.erase(samples_.begin(),
                 samples_.end() - std::min(static_cast<Index>(samples_.size()),
                                           kNumBatchesHeld * batch_size));
  return num_successes;
}

}  // namespace ozd::internal
