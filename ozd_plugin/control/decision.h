// From evidence to what a run does next. Nothing here evaluates or remembers.
// docs/methods.md prints the two tables.

#ifndef OZD_PLUGIN_CONTROL_DECISION_H_
#define OZD_PLUGIN_CONTROL_DECISION_H_

#include <optional>
#include <vector>

#include "ozd_plugin/control/phase_kind.h"

namespace ozd::internal {

// What is known of a cost without noise when a descent has settled or has been
// interrupted, and the survey has been renewed.
struct ExactEvidence {
  // Whether a phase that ran alone to certify the point has failed to.
  bool IsRefuted() const;

  // The problem. See Search.
  bool is_scalar = false;
  bool is_curved = false;
  bool is_sparse = false;
  bool is_global = false;

  // The descent.
  PhaseKind last_phase = PhaseKind::LBFGS;
  bool is_settled = false;
  std::optional<PhaseKind> certifier;   // The phase that certified its end.
  std::optional<PhaseKind> specialist;  // If it was that phase alone.
  bool is_within_error = false;
  bool has_gained = false;  // Since the survey before.
  bool is_trusted = false;  // Its Jacobian stood in for a survey.
  bool was_on_plateau = false;

  // The survey.
  bool was_mistaken = false;
  bool has_found_lower = false;
  bool is_exact_fit = false;
  bool is_flat = false;  // In every parameter, and not at a cost of 0.
  bool is_walled = false;
  bool is_on_plateau = false;
  bool has_quanta = false;
  bool suits_fine_probes = false;  // In every coordinate.

  // The run so far.
  bool is_descent_owed = false;  // After recovery or a detour.
  bool was_ever_refuted = false;
  bool can_certify = false;  // There is a model that suits the problem.
  bool can_recover = false;  // There is an untried recovery phase that does.
  bool can_smooth = false;   // See Detours.
  bool can_wake = false;
};

// The same for a noisy cost, from fresh draws.
struct NoisyEvidence {
  bool spends_budget = false;
  bool is_exact_fit = false;
  bool is_flat = false;
  bool is_walled = false;
  bool is_on_plateau = false;

  bool was_cma_es = false;       // The last descent.
  bool is_within_error = false;  // And the survey bore it out.
  bool has_gained = false;
  bool is_stalled = false;         // Several descents in a row have not.
  bool has_cma_es_failed = false;  // Among those.

  bool can_descend = false;  // Slopes suit the cost, and are untried.
  bool can_recover = false;  // CMA-ES does, and is.
};

enum class Action {
  GO_ON,    // With the descent's next phase.
  DESCEND,  // Afresh.
  CERTIFY,
  RECOVER,
  SMOOTH,
  WAKE,
  CONVERGE,
  GIVE_UP,
};

struct Decision {
  Action action;
  const char* reason;  // For people alone.
};

// The first rule of a table that applies decides. The last always does.
template <typename Evidence>
struct DecisionRule {
  bool (*applies)(const Evidence&);
  Decision decision;
};
std::vector<DecisionRule<ExactEvidence>> ExactRules();
std::vector<DecisionRule<NoisyEvidence>> NoisyRules();

// By those tables, except that a flat cost never converges.
Decision Decide(const ExactEvidence& evidence);
Decision Decide(const NoisyEvidence& evidence);

}  // namespace ozd::internal

#endif  // OZD_PLUGIN_CONTROL_DECISION_H_
