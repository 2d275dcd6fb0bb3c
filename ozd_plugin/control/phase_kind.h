#ifndef OZD_PLUGIN_CONTROL_PHASE_KIND_H_
#define OZD_PLUGIN_CONTROL_PHASE_KIND_H_

namespace ozd::internal {

enum class PhaseKind {
  LEVENBERG_MARQUARDT,
  WIDE_LEVENBERG_MARQUARDT,
  UNFOLDING,
  LOOK_UP,
  FINE_GAUSS_NEWTON,
  WIDE_GAUSS_NEWTON,
  LBFGS,
  NEWTON_FRAME,
  R_ALGORITHM,
  SUBGRADIENT,
  MOMENTUM,
  CMA_ES,
  WALL,
  NEWTON,
  AVERAGED,
  FITTED,
  SMOOTHING,       // The Newton frame, with ripples taken for noise.
  WAKING,          // A descent from where a saturated parameter has an effect.
  GENERAL_CMA_ES,  // Over all the coordinates, and not only those in trouble.
  GLOBAL_CMA_ES,   // Over all the coordinates, and far beyond their basin.
  SQP,
  BUNDLE,
  NEIGHBORS,
  REFITS,
};

// These see the constraints and the grid as they are. The others, the general
// phases, see one cost with no restriction but the bounds.
inline bool IsExplicit(PhaseKind kind) { return kind >= PhaseKind::SQP; }

// These measure the cost for themselves, and do not wait for a survey.
inline bool FindsItsOwnReach(PhaseKind kind) {
  return kind == PhaseKind::UNFOLDING || kind == PhaseKind::LOOK_UP;
}

// These follow the point with their scales, however far it has moved from the
// survey.
inline bool KeepsUpWithThePoint(PhaseKind kind) {
  return kind == PhaseKind::LEVENBERG_MARQUARDT ||
         kind == PhaseKind::MOMENTUM || kind == PhaseKind::SMOOTHING ||
         FindsItsOwnReach(kind) || IsExplicit(kind);
}

// The others' models are alike, and after one has failed at a point, another
// could only pass by luck.
inline bool HasADifferentModel(PhaseKind kind) {
  return kind == PhaseKind::NEWTON || kind == PhaseKind::UNFOLDING ||
         kind == PhaseKind::WIDE_LEVENBERG_MARQUARDT;
}

}  // namespace ozd::internal

#endif  // OZD_PLUGIN_CONTROL_PHASE_KIND_H_
