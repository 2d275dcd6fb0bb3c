#ifndef OZD_PLUGIN_TARGET_H_
#define OZD_PLUGIN_TARGET_H_

#include <optional>

#include "ozd_plugin/constraints/feasibility.h"
#include "ozd_plugin/control/step_rule.h"

namespace ozd::internal {

// Ends a run, by throwing Stop, when it has reached Options::target_cost. A
// draw of a noisy cost that is only lucky does not count.
class Target {
 public:
  Target(double cost, Evaluator* evaluator, const Feasibility* feasibility,
         const StepRule* rule)
      : cost_(cost),
        evaluator_(evaluator),
        feasibility_(feasibility),
        rule_(rule) {}

  // The first point of an exact cost to meet the target ends the run at once.
  void Observe(const Sample& sample);

  // Between iterations. Unless the cost is known to be exact, a result that
  // seems to meet the target is drawn again.
  void Check(const Reading& seeming);

  // For a run that something else has ended, and can draw no more.
  bool IsMetInTheEnd(Reading result, double standard_error) const;

  // What ended the run, if the target did.
  const std::optional<Reading>& reached() const { return reached_; }

 private:
  bool IsMetBy(const Reading& reading) const;
  bool MayBeLucky() const;
  int NumTiesNeeded(double cost) const;
  bool Repeats(const Sample& sample);
  [[noreturn]] void StopAt(Reading reading);

  double cost_;
  Evaluator* evaluator_;
  const Feasibility* feasibility_;
  const StepRule* rule_;  // Null if nothing can move.
  std::optional<Reading> reached_;
  Vector lucky_point_;        // The last that seemed to meet it, under noise.
  bool has_scatter_ = false;  // Unless all draws so far were alike.
};

}  // namespace ozd::internal

#endif  // OZD_PLUGIN_TARGET_H_
