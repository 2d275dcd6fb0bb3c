#ifndef OZD_PLUGIN_VERDICT_EXAMINER_H_
#define OZD_PLUGIN_VERDICT_EXAMINER_H_

#include "ozd_plugin/phases/search.h"
#include "ozd_plugin/verdict/prober.h"

namespace ozd::internal {

// A prober that knows from the survey how far to go, and what is error.
class Examiner : public Prober {
 public:
  Examiner(Search* search, const Sample& at, double worth, int num_draws);

  // The draws that it takes to compare a probe with a model.
  static int NumDrawsForAModel(const Search& search, const Sample& at);

  // How far rounding or noise may move a probe's cost, and its values.
  double cost_error() const { return cost_error_; }
  const Vector& value_errors() const { return value_errors_; }

  double Rise(double fall) const;
  // Makes a gain that is nothing beside that fall count as none.
  void Overlook(double fall) { RaiseWorth(search_->NegligibleShare() * fall); }
  // The size of a large move in each coordinate, and how far probes may go.
  Vector Scales() const;
  Vector Caps() const;

 private:
  Search* search_;
  Vector value_errors_;
  double cost_error_;
};

}  // namespace ozd::internal

#endif  // OZD_PLUGIN_VERDICT_EXAMINER_H_
