#ifndef OZD_PLUGIN_SURVEY_FINE_REACH_H_
#define OZD_PLUGIN_SURVEY_FINE_REACH_H_

#include "ozd_plugin/core/domain.h"
#include "ozd_plugin/differences/stencil.h"
#include "ozd_plugin/steps/linear/block_jacobian.h"

namespace ozd::internal {

// The shortest reach at which a difference along each coordinate is likely to
// mean something, judging only by the point and any scales that the user gave.
// It grows with the root of a large magnitude, which may be only an offset.
Vector FirstReach(const Domain& domain, const Vector& x, const Vector& scales);

// How far to probe each axis of smooth residuals. The error of a difference is
//
//   resolution / reach + reach / straightness,
//
// where the resolution is the move that changes the residuals by their rounding
// error, and the straightness is the distance over which they bend. Each
// Jacobian gives both anew, in a way that depends on neither units nor origin.
class FineReach {
 public:
  // `errors` are the rounding errors that the values showed at `start`.
  FineReach(const Domain* domain, const Vector& start, Vector first_reach,
            Vector errors);

  // The reach for the next Jacobian.
  Vector Next(Differences differences) const;

  // Learns from a Jacobian that was probed as far as `reach`. Returns the reach
  // at which to probe again the columns that were much too short or long, and 0
  // for the others.
  Vector Read(const BlockJacobian& jacobian, const Sample& at,
              const Vector& reach, Differences differences);

  // For a coordinate whose scale has been measured, and may be far larger than
  // its magnitude.
  void Allow(Index j, double scale);

  // 1 for the columns that stood clear of rounding error, and 0 for the rest.
  const Vector& responds() const { return responds_; }

  // The move that would change a coordinate's residuals by the size that they
  // had at first. Infinite until it responds.
  const Vector& spans() const { return spans_; }

  // The relative error of a typical column.
  double Error(Differences differences) const {
    return differences == Differences::FORWARD
               ? forward_error_
               : std::pow(forward_error_, 4.0 / 3.0);
  }

  // The rounding error of each value.
  const Vector& value_errors() const { return value_errors_; }

 private:
  void EstimateValueErrors(const BlockJacobian& jacobian, const Sample& at,
                           const Vector& magnitudes);

  const Domain* domain_;
  Vector start_magnitudes_;
  Vector first_reach_;
  Vector start_errors_;
  double start_size_ = 0.0;

  Vector value_errors_;
  Vector responds_;
  Vector first_sizes_;  // Of the residuals that each coordinate moves.
  Vector spans_;
  Vector forward_;
  Vector central_;
  double forward_error_ = 0.0;
  int num_reads_ = 0;
};

}  // namespace ozd::internal

#endif  // OZD_PLUGIN_SURVEY_FINE_REACH_H_
