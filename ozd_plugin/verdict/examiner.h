#ifndef OZD_PLUGIN_VERDICT_EXAMINER_H_
#define OZD_PLUGIN_VERDICT_EXAMINER_H_

#include "ozd_plugin/phases/search.h"

namespace ozd::internal {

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
class Examiner {
 public:
  // A lower cost counts from `worth` on.
  Examiner(Search* search, const Sample& at, double worth, int num_draws);

  // The draws that it takes to compare a probe with a model.
  static int NumDrawsForAModel(const Search& search, const Sample& at);

  const Sample& at() const { return at_; }
  const Room& room() const { return room_; }
  double worth() const { return worth_; }

  // How far rounding or noise may move a probe's cost, and its values.
  double cost_error() const { return cost_error_; }
  const Vector& value_errors() const { return value_errors_; }

  // By how much a model's probes are to raise the cost, if it has fallen so
  // far.
  double Rise(double fall) const;
  // Makes a gain that is nothing beside that fall count as none.
  void Overlook(double fall) {
    worth_ = std::max(worth_, search_->NegligibleShare() * fall);
  }
  // The size of a large move in each coordinate, and how far they may go.
  Vector Scales() const;
  Vector Caps() const;

  Batch Probe(const Matrix& steps);
  // For probes that were made elsewhere.
  void Note(const Sample& sample);

  bool has_found_lower() const { return lowest_.cost < at_.cost - worth_; }
  // LOWER if it has, and otherwise as given.
  TestResult Result(TestResult::Outcome outcome) const {
    return {has_found_lower() ? TestResult::Outcome::LOWER : outcome, lowest_};
  }

 private:
  Search* search_;
  ScopedRepeats repeats_;
  Sample at_;
  Sample lowest_;
  Room room_;
  Vector value_errors_;
  double cost_error_;
  double worth_;
};

}  // namespace ozd::internal

#endif  // OZD_PLUGIN_VERDICT_EXAMINER_H_
