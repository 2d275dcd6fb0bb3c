#ifndef OZD_PLUGIN_VERDICT_PROBER_H_
#define OZD_PLUGIN_VERDICT_PROBER_H_

#include "ozd_plugin/noise/reading.h"

namespace ozd::internal {

// A model's probes are to raise the cost by this share. More sees further, and
// meets more of the bend that a model leaves out.
constexpr double kRiseShare = 0.01;

// In scales. A smooth cost may have been probed no further than its descent
// went, and its code may not survive going far.
constexpr double kSmoothCap = 0.1;

// What a test of a point has found.
struct TestResult {
  enum class Outcome {
    HOLDS,
    LOWER,  // It saw a point that is lower by a gain worth having.
    WRONG,  // The model did not predict what it saw.
  };

  Outcome outcome;
  Sample lowest;  // Of those that it saw.
};

// Probes around the point of a test, and keeps the lowest that it sees. Under
// noise each probe is the mean of a few draws.
class Prober {
 public:
  // A lower cost counts from `worth` on. With multipliers, every cost is the
  // Lagrangian's.
  Prober(Evaluator* evaluator, const Sample& at, double worth, int num_draws,
         Vector multipliers = {});

  const Sample& at() const { return at_; }
  const Room& room() const { return room_; }
  bool is_averaging() const { return evaluator_->num_repeats() > 1; }
  double worth() const { return worth_; }

  // By how much a model's probes are to raise a cost that has fallen so far,
  // and has this error.
  enum class Compared { ONE_EXACT_VALUE, OTHER };
  double Rise(Compared compared, double fall, double error) const;

  Batch Probe(const Matrix& steps);
  // For probes that were made elsewhere.
  void Note(const Sample& sample);

  bool has_found_lower() const { return lowest_.cost < at_.cost - worth_; }
  // LOWER if it has, and otherwise as given.
  TestResult Result(TestResult::Outcome outcome) const {
    return {has_found_lower() ? TestResult::Outcome::LOWER : outcome, lowest_};
  }

 protected:
  void MoveCenter(Sample at);
  void RaiseWorth(double least) { worth_ = std::max(worth_, least); }

 private:
  Evaluator* evaluator_;
  ScopedRepeats repeats_;
  Vector multipliers_;
  Sample at_;
  Sample lowest_;
  Room room_;
  double worth_;
};

}  // namespace ozd::internal

#endif  // OZD_PLUGIN_VERDICT_PROBER_H_
