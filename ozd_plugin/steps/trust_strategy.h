#ifndef OZD_PLUGIN_STEPS_TRUST_STRATEGY_H_
#define OZD_PLUGIN_STEPS_TRUST_STRATEGY_H_

#include <memory>

#include "ozd_plugin/steps/damped_model.h"
#include "ozd_plugin/steps/trust_region_options.h"

namespace ozd::internal {

// A phase gives up after so many steps that were cramped.
constexpr int kMaxCrampedSteps = 8;

// Proposes steps of a model, and hears how they went. On squares, each strategy
// takes the steps that its namesake in Ceres would, and so ends in the same
// minimum.
class TrustStrategy {
 public:
  // Of the model's values. Norms have a strategy of their own.
  enum class Outside { SQUARES, NORMS };
  static std::unique_ptr<TrustStrategy> Make(
      const TrustRegionOptions& options, Outside outside = Outside::SQUARES);

  virtual ~TrustStrategy() = default;

  virtual DampedModel::Proposal Propose(DampedModel* model) = 0;

  // `quality` is the decrease over the promised one.
  virtual void Accept(double quality) = 0;
  virtual void Reject() = 0;

  // Lets the next step go much further.
  virtual void Open() = 0;

  // What Ceres calls the trust region's radius.
  virtual double radius() const = 0;

  // The radius of damping that the next proposal will ask of the model.
  virtual double damping_radius() const = 0;

  // Whether the steps have become little more than steepest descent.
  virtual bool is_cramped() const = 0;
};

// The quality of steps that may go uphill for a while, after Conn, Gould and
// Toint. With no such steps allowed, it is the plain ratio.
class StepJudge {
 public:
  StepJudge(double cost, int max_num_nonmonotonic_steps)
      : limit_(max_num_nonmonotonic_steps),
        lowest_(cost),
        reference_{cost},
        peak_{cost} {}

  double Quality(double from, double to, double promised) const;
  void Accept(double cost, double promised);

 private:
  // An earlier cost, and the decreases that were promised since.
  struct Mark {
    double cost;
    double promised = 0.0;
  };

  int limit_;
  int num_steps_above_ = 0;
  double lowest_;
  Mark reference_;
  Mark peak_;  // The highest since the lowest.
};

}  // namespace ozd::internal

#endif  // OZD_PLUGIN_STEPS_TRUST_STRATEGY_H_
