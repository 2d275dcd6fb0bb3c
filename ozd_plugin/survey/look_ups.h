// The residuals that are level under fine probes and yet move under wide ones,
// as a table's nearest entry does. They are judged apart from the others, so a
// prior's slope cannot hide them.

#ifndef OZD_PLUGIN_SURVEY_LOOK_UPS_H_
#define OZD_PLUGIN_SURVEY_LOOK_UPS_H_

#include <optional>

#include "ozd_plugin/core/evaluator.h"
#include "ozd_plugin/steps/linear/block_jacobian.h"

namespace ozd::internal {

struct LookUps {
  // Notes whether this Jacobian of fine probes has lost many of the smooth
  // residuals. One that is printed to a few digits is smooth only near 0.
  void Review(const BlockJacobian& fine, const Vector& values);

  Vector rows;     // 1 for each such residual.
  Sparsity terms;  // It probes only those that hold any.

  Vector smooth_rows;  // 1 for each other one that had a slope.
  bool is_outdated = false;

  // For each coordinate that moves them in steps: the reach at which their
  // slopes are surest. It is 0 for the others.
  Vector reach;

  // Whether their steps are high enough to trap a descent.
  bool are_coarse = false;

  // What the last polls among their steps gained. As much again is only luck.
  double luck = 0.0;
};

struct LookUpSearch {
  Vector fine_reach;
  // How far a residual that has other slopes is followed. One that has none,
  // and is not 0, is followed much further.
  Vector scales;
  Vector lone_priors;  // So is one that these coordinates leave level.
  bool takes_bare;     // Those beside which no smooth term moves.
};

// Empty too if the survey of whole coordinates does better: where no smooth
// term shares them, and the steps are low or all come at once.
std::optional<LookUps> FindLookUps(Evaluator* evaluator,
                                   const Sparsity& sparsity, const Sample& at,
                                   const LookUpSearch& search);

}  // namespace ozd::internal

#endif  // OZD_PLUGIN_SURVEY_LOOK_UPS_H_
