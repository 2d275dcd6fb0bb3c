#ifndef OZD_PLUGIN_CONSTRAINTS_VIEW_H_
#define OZD_PLUGIN_CONSTRAINTS_VIEW_H_

#include "ozd_plugin/constraints/penalty.h"
#include "ozd_plugin/constraints/restrictions.h"

namespace ozd::internal {

// The user's values as the general phases see them: one cost, with the
// constraints folded in and no grid. It begins as the cost alone.
class View final : private Dispatcher {
 public:
  // The coordinates that are positive in `held` are hidden, and stay as they
  // are at the point where a cost is first shown.
  View(const Restrictions* restrictions, Vector held);
  View(const View&) = delete;
  View& operator=(const View&) = delete;

  Evaluator* evaluator() { return &evaluator_; }
  const StepSetup& setup() const { return setup_; }
  const Penalty& penalty() const { return penalty_; }
  const Vector& held() const { return held_; }

  // Shows another cost from now on, and makes the point the evaluator's best.
  // Where the user's cost equals `wall`, the view fails.
  void Show(Penalty penalty, const Sample& at, double wall = kNaN);

  // Until then, a scalar cost is shown as no lower than this.
  void set_floor(double floor) { floor_ = floor; }

  // From the view's coordinates to the problem's. The held ones take `rest`.
  Vector Expanded(const Vector& own, Vector rest) const;

  // Since then, in the user's values: the lowest point that breaks a constraint
  // or is close to one beside failures, and the lowest cost of the others.
  const Sample& lowest_outside() const { return lowest_outside_; }
  double lowest_inside() const { return lowest_inside_; }

 private:
  void Run(Jobs* jobs) override;
  int concurrency() const override {
    return static_cast<int>(restrictions_->evaluator->max_batch_size());
  }
  bool IsWorthRepeating();
  void Classify(Index column);

  const Restrictions* restrictions_;
  Vector held_;
  Domain domain_;
  Penalty penalty_;
  Shape shape_;
  StepSetup setup_;
  Evaluator evaluator_;
  Batch batch_;
  Vector repeated_;
  double wall_ = kNaN;
  double floor_ = -kInfinity;
  Sample lowest_outside_;
  double lowest_inside_ = kInfinity;
};

}  // namespace ozd::internal

#endif  // OZD_PLUGIN_CONSTRAINTS_VIEW_H_
