#ifndef OZD_PLUGIN_STEPS_ROOT_EVIDENCE_H_
#define OZD_PLUGIN_STEPS_ROOT_EVIDENCE_H_

#include "ozd_plugin/core/types.h"

namespace ozd::internal {

// A least-squares problem can only hold the term |u| as the residual sqrt|u|,
// which has a cusp just where the solution lies. This tells such roots from
// plain residuals, by which form has predicted the trial steps better.
class RootEvidence {
 public:
  using Mask = Eigen::Array<bool, Eigen::Dynamic, 1>;

  explicit RootEvidence(Index num_values);

  // A residual that is ever negative is no root. Returns whether any may be
  // one.
  bool RuleOut(const Vector& values);

  // Scores a step from `residuals`, which a linear model expected to change by
  // `changes`, and which gave `values`.
  void Score(const Vector& residuals, const Vector& changes,
             const Vector& values);

  const Mask& roots() const { return roots_; }

 private:
  Mask roots_;
  Mask never_negative_;
  Vector evidence_;  // As a log ratio of errors. Empty until the first score.
};

}  // namespace ozd::internal

#endif  // OZD_PLUGIN_STEPS_ROOT_EVIDENCE_H_
