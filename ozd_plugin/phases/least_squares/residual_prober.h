#ifndef OZD_PLUGIN_PHASES_LEAST_SQUARES_RESIDUAL_PROBER_H_
#define OZD_PLUGIN_PHASES_LEAST_SQUARES_RESIDUAL_PROBER_H_

#include "ozd_plugin/differences/stencil.h"
#include "ozd_plugin/phases/least_squares/residual_model.h"
#include "ozd_plugin/phases/phase.h"

namespace ozd::internal {

// Probes a residual vector for its Jacobian, and chooses the radius. FORWARD
// probes are as fine as the rounding allows. CENTRAL ones start wide and narrow
// as the steps shorten.
class ResidualProber {
 public:
  ResidualProber(Search* search, Differences differences, double wide_radius);

  void Fit(const Sample& at, ResidualModel* model);

  // Makes a wide radius follow a step of this length, in scales. Zero is a
  // failure.
  void FollowStep(double length);

  // The probes of the next Fit, if that is at x after a step of this length and
  // no random number is drawn until then.
  Matrix NextSteps(const Vector& x, double length) const;

  // Makes it balance the bias of the last probes against their random noise.
  void FollowNoise();

  double radius() const { return radius_; }
  bool is_fine() const { return differences_ == Differences::FORWARD; }

 private:
  double RadiusAfter(double length) const;

  Search* search_;
  Differences differences_;
  Stencil stencil_;
  Vector center_values_;
  double radius_;
  double max_radius_;
  double min_radius_;
};

}  // namespace ozd::internal

#endif  // OZD_PLUGIN_PHASES_LEAST_SQUARES_RESIDUAL_PROBER_H_
