// The cost of a problem's values, with the kinks of its norms rounded off by a
// logarithmic barrier. The rounding is set by a gap: the smoothed cost has its
// minimum where the true one is at most that much above its own.
//
// Its curvature is the primal-dual one, which keeps an estimate of each norm's
// slope at the minimum. Newton's method then needs few steps however sharp the
// kinks are (Chan, Golub and Mulet 1999; Andersen, Christiansen, Conn and
// Overton 2000).

#ifndef OZD_PLUGIN_STEPS_SMOOTHED_NORMS_H_
#define OZD_PLUGIN_STEPS_SMOOTHED_NORMS_H_

#include <vector>

#include "ozd_plugin/core/objective.h"
#include "ozd_plugin/steps/linear/block_jacobian.h"

namespace ozd::internal {

class SmoothedNorms {
 public:
  explicit SmoothedNorms(const Objective& objective);

  // Each value's loss is taken to keep this slope.
  void SetLossSlopes(const Vector& slopes) {
    loss_slopes_ = slopes.cwiseMax(0.0);
  }
  void set_gap(double gap) { barrier_ = gap / num_sides_; }

  // With no rounding.
  double ExactCost(const Vector& values) const;

  // Of the smoothed cost, in each value.
  Vector Slopes(const Vector& values) const;

  // Changes the rows of J so that J'J is the curvature at these values.
  void Weigh(const Vector& values, BlockJacobian* jacobian);

  // Renews the estimates from a Newton step away from the values last weighed,
  // which have these slopes.
  void Learn(const Vector& values, const Vector& slopes, const Vector& change);

 private:
  // Values under one length or one maximum. Each of an L1 norm's is a length.
  struct Group {
    int term;
    int first;
    int size;
    Norm norm;  // Not L1.

    bool is_maximum() const { return norm != Norm::L2; }
  };

  // The distances from a maximum's smoothed height down to each value and to
  // its negative, in widths of the rounding.
  struct Slacks {
    Eigen::ArrayXd above;
    Eigen::ArrayXd below;
    double width;
    double slope;  // Of the cost, in the height.
    double bend;   // The same, in slopes per width.
  };

  double Width(const Group& length) const {
    return barrier_ / loss_slopes_[length.first];
  }
  Slacks SlacksOf(const Group& group, const Vector& values) const;
  // Each returns the share of the curvature that is left along `directions_`.
  double WeighLength(const Group& group, const Vector& values);
  double WeighMaximum(const Group& group, const Vector& values);

  std::vector<Group> groups_;
  Vector is_square_;
  Vector floors_;  // A square is of the larger of its value and this.
  Vector loss_slopes_;
  double num_sides_ = 0.0;
  double barrier_ = 0.0;

  // The estimates. A length has its gradient in the first. A maximum has the
  // share of each value in the first, and of its negative in the second.
  Vector duals_;
  Vector negative_duals_;

  // A group's curvature is R (I - (1 - share) d d') R, for a diagonal R of
  // roots and a unit direction d.
  Vector roots_;
  Vector directions_;
  std::vector<double> shares_;
};

}  // namespace ozd::internal

#endif  // OZD_PLUGIN_STEPS_SMOOTHED_NORMS_H_
