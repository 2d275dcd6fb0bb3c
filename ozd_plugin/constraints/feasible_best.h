#ifndef OZD_PLUGIN_CONSTRAINTS_FEASIBLE_BEST_H_
#define OZD_PLUGIN_CONSTRAINTS_FEASIBLE_BEST_H_

#include "ozd_plugin/constraints/feasibility.h"

namespace ozd::internal {

// The result of a run under restrictions: the best feasible point, or the least
// infeasible. It hears of every evaluation, until noise makes it go by means.
class FeasibleBest {
 public:
  // Under noise, the draws that screen a move.
  static constexpr int kNumScreeningDraws = 8;

  FeasibleBest(Evaluator* evaluator, const Feasibility* feasibility,
               const Sample& start);
  FeasibleBest(const FeasibleBest&) = delete;
  FeasibleBest& operator=(const FeasibleBest&) = delete;

  const Reading& reading() const { return best_; }
  const Sample& point() const { return best_.mean; }
  bool is_feasible() const { return feasibility_->Holds(best_); }

  // Makes the present point the rival, which only a gain of this margin can
  // replace.
  void Defend(double margin = 0.0);
  const Reading& rival() const { return rival_; }
  bool is_defended() const { return margin_ > 0.0; }
  bool HasMoved() const { return best_.mean.x != rival_.mean.x; }
  bool HasGained(double worth) const {
    return feasibility_->IsBetter(best_, rival_, worth);
  }

  // For where a descent stands. Under noise that is the result, unless the
  // rival is clearly better or has a margin.
  void Follow(const Reading& current);

  // Moves to x if it is better by the margin, and returns whether it has. Under
  // noise, draws at both decide.
  bool Challenge(const Vector& x, double margin);

  // The draws that made a point the best are likely to be lucky ones, so this
  // takes as many again in their place.
  void ForgetLuck() {
    if (is_noisy()) {
      Redraw(static_cast<std::int64_t>(best_.num_draws));
    }
  }

  void Replace(Reading reading) { best_ = std::move(reading); }

  // Returns to the origin each parameter that no value notices, unless that is
  // worse. Only those that are marked with a 1 are tried.
  void PutIdleBack(const Vector& suspects, const Vector& origin);

 private:
  bool is_noisy() const { return best_.num_draws > 1.0; }
  void Observe(const Batch& batch, Index column);
  void Redraw(std::int64_t num_draws);
  bool IsIdle(Index parameter, double origin);

  Evaluator* evaluator_;
  const Feasibility* feasibility_;
  Reading best_;
  Reading rival_;
  double margin_ = 0.0;
  bool takes_single_draws_ = true;
};

}  // namespace ozd::internal

#endif  // OZD_PLUGIN_CONSTRAINTS_FEASIBLE_BEST_H_
