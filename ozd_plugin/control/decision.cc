#include "ozd_plugin/control/decision.h"

#include <algorithm>
#include <array>

namespace ozd::internal {
namespace {

using Exact = const ExactEvidence&;
using Noisy = const NoisyEvidence&;

// On a sparse problem the other blocks go on, so one try at a wall will do.
bool NeedsRecovery(Exact e) {
  return e.is_on_plateau || (e.is_walled && !(e.is_sparse && e.specialist));
}

// L-BFGS certifies only the directions that it has come along, and Gauss-Newton
// with few residuals none. Newton's method is dear, so it interrupts a descent
// only while that has paid.
bool NeedsCertificate(Exact e) {
  if (!e.is_curved) {
    return !e.is_global && !e.specialist && !e.certifier;
  }
  return e.specialist != PhaseKind::NEWTON && !e.is_trusted &&
         !(e.specialist && e.was_on_plateau) &&
         (e.is_settled || (e.last_phase != PhaseKind::LBFGS &&
                           !e.was_ever_refuted && !e.is_global));
}

bool SawOnlyAPart(Exact e) {
  if (e.specialist) {
    return e.specialist != PhaseKind::NEWTON &&
           e.certifier != PhaseKind::WIDE_LEVENBERG_MARQUARDT;
  }
  return e.last_phase == PhaseKind::GLOBAL_CMA_ES ||
         (e.is_curved && e.certifier && !e.is_trusted);
}

bool IsCertified(Exact e) {
  return e.certifier && !e.is_walled &&
         (e.specialist == PhaseKind::NEWTON ||
          e.certifier == PhaseKind::WIDE_LEVENBERG_MARQUARDT ||
          (!e.is_curved && e.suits_fine_probes && !e.has_quanta));
}

// clang-format off
constexpr std::array<DecisionRule<ExactEvidence>, 16> kExactRules = {{
    {[](Exact e) { return e.is_exact_fit; },
     {Action::CONVERGE, "The cost is 0, or nothing beside its total decrease."}},
    {[](Exact e) { return e.can_recover && NeedsRecovery(e); },
     {Action::RECOVER, "The point is on a wall or a plateau, and a recovery phase is untried."}},
    {[](Exact e) { return e.is_walled && !e.is_sparse; },
     {Action::CONVERGE, "A wall blocks every descent."}},
    {[](Exact e) { return e.can_smooth; },
     {Action::SMOOTH, "The point lies among ripples, and smoothing is untried."}},
    {[](Exact e) { return e.has_gained && e.can_certify && NeedsCertificate(e); },
     {Action::CERTIFY, "The descent gained, and a model that could certify its end is untried."}},
    {[](Exact e) { return e.was_mistaken; },
     {Action::DESCEND, "The last survey had a scale or a trait wrong."}},
    {[](Exact e) { return e.has_gained && SawOnlyAPart(e); },
     {Action::DESCEND, "The gain was made by a phase that sees only some directions."}},
    {[](Exact e) { return e.is_descent_owed || (e.has_found_lower && e.is_settled); },
     {Action::DESCEND, "No full descent has followed a lower point or a detour."}},
    {[](Exact e) { return e.IsRefuted() && !e.has_quanta; },
     {Action::DESCEND, "The model failed to certify the point."}},
    {[](Exact e) { return !e.is_settled && e.has_quanta && !e.is_scalar && !e.is_sparse; },
     {Action::DESCEND, "The descent is unfinished, and its residuals have proved to be stepped."}},
    {[](Exact e) { return !e.is_settled && !e.is_walled; },
     {Action::GO_ON, "The descent has phases left."}},
    {[](Exact e) { return e.can_wake; },
     {Action::WAKE, "A saturated parameter may have switched the idle ones off."}},
    {[](Exact e) { return e.is_within_error && IsCertified(e); },
     {Action::CONVERGE, "The step that remains is under a tenth of a standard error."}},
    {IsCertified,
     {Action::CONVERGE, "A model of the cost certifies the point."}},
    {[](Exact e) { return e.can_recover; },
     {Action::RECOVER, "The cost has terraces or walls, and a recovery phase is untried."}},
    {[](Exact) { return true; },
     {Action::CONVERGE, "No phase gains anything more."}},
}};

constexpr std::array<DecisionRule<NoisyEvidence>, 8> kNoisyRules = {{
    {[](Noisy e) { return !e.spends_budget && e.is_exact_fit; },
     {Action::CONVERGE, "The cost and its noise are nothing beside the total decrease."}},
    {[](Noisy e) { return e.is_within_error && !e.is_walled && !e.is_on_plateau; },
     {Action::CONVERGE, "The step that remains is under a tenth of a standard error."}},
    {[](Noisy e) { return !e.spends_budget && e.is_stalled && e.can_recover && !e.has_cma_es_failed; },
     {Action::RECOVER, "Several descents in a row gained nothing, and CMA-ES was not among them."}},
    {[](Noisy e) { return !e.spends_budget && e.is_stalled; },
     {Action::CONVERGE, "Several descents in a row gained nothing."}},
    {[](Noisy e) { return e.can_recover && (!e.can_descend || e.is_on_plateau); },
     {Action::RECOVER, "Slopes are spent or mean nothing, and CMA-ES is untried."}},
    {[](Noisy e) { return e.can_recover && !e.was_cma_es && (!e.has_gained || e.is_walled); },
     {Action::RECOVER, "Slopes gained nothing or met a wall, and CMA-ES is untried."}},
    {[](Noisy e) { return e.can_descend || e.spends_budget; },
     {Action::DESCEND, "Slopes are untried since the last gain, or the budget is to be spent."}},
    {[](Noisy) { return true; },
     {Action::CONVERGE, "No phase gains anything more."}},
}};
// clang-format on

template <typename Rules, typename Evidence>
Decision Apply(const Rules& rules, const Evidence& evidence) {
  const Decision decision =
      std::find_if(rules.begin(), rules.end(), [&](const auto& rule) {
        return rule.applies(evidence);
      })->decision;
  return decision.action == Action::CONVERGE && evidence.is_flat
             ? Decision{Action::GIVE_UP, "The cost is flat in every parameter."}
             : decision;
}

}  // namespace

bool ExactEvidence::IsRefuted() const {
  return !certifier && (specialist == PhaseKind::NEWTON ||
                        specialist == PhaseKind::WIDE_LEVENBERG_MARQUARDT);
}

std::vector<DecisionRule<ExactEvidence>> ExactRules() {
  return {kExactRules.begin(), kExactRules.end()};
}

std::vector<DecisionRule<NoisyEvidence>> NoisyRules() {
  return {kNoisyRules.begin(), kNoisyRules.end()};
}

Decision Decide(const ExactEvidence& evidence) {
  return Apply(kExactRules, evidence);
}

Decision Decide(const NoisyEvidence& evidence) {
  return Apply(kNoisyRules, evidence);
}

}  // namespace ozd::internal
