#ifndef OZD_PLUGIN_NOISE_AVERAGING_H_
#define OZD_PLUGIN_NOISE_AVERAGING_H_

#include "ozd_plugin/core/evaluator.h"

namespace ozd::internal {

// Probes stay wide enough for a slope or a bend of this many deviations.
constexpr double kSignalPerNoise = 20.0;

// The repeats from which further accuracy may cost too much, under the default
// tolerances and under finer ones.
constexpr double kSettledRepeats = 16.0;
constexpr double kFloorRepeats = 40.0;

// Tracks the random noise of a cost, and has the evaluator average more and
// more evaluations as the steps sink into it. All its figures are 0 until
// Refresh.
class Averaging {
 public:
  explicit Averaging(Evaluator* evaluator) : evaluator_(evaluator) {}

  // Evaluates the sample's point afresh, as the mean of twice `weight` results.
  // The draw that got a step accepted is likely to be a lucky one.
  void Refresh(Sample* sample, int weight);

  // Whether a decrease of this size could not be told from noise.
  bool Hides(double decrease) const;

  // Whether a cost is higher than another by more than noise would explain.
  bool IsWorse(double cost, double than) const;

  // Notes a step whose gain was hidden, and its cosine with the one before.
  // Steps that turn back are mostly noise, so they are shortened and more is
  // averaged (Kesten's rule).
  void CountBlindStep(double cosine);

  // The share of such a step that is to be taken.
  double share() const { return share_; }
  double repeats() const { return repeats_; }

  // Goes back to single evaluations, for a new phase. A deviation stands for
  // ripples, which are noise to wide probes but which no repeat would lessen.
  void Reset(double ripple_deviation = 0.0);

  // Has the evaluator average as much as this says.
  void Apply() const;

  // Whether two draws of one point ever differed far more than the rest, or a
  // whole phase's than typical ones do.
  bool has_seen_tails() const { return has_seen_tails_; }
  void NoteTails() { has_seen_tails_ = true; }

  // Standard deviations of one averaged result: its cost, and its values' norm.
  double cost_noise() const;
  double value_noise() const;

 private:
  Evaluator* evaluator_;
  double repeats_ = 1.0;
  double share_ = 1.0;
  bool is_of_ripples_ = false;
  int num_refreshes_ = 0;
  bool has_seen_tails_ = false;
  double cost_variance_ = 0.0;  // Both of a single evaluation.
  double value_variance_ = 0.0;
  double peak_variance_ = 0.0;
};

}  // namespace ozd::internal

#endif  // OZD_PLUGIN_NOISE_AVERAGING_H_
