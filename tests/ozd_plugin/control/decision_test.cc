#include <array>
#include <set>
#include <string>

#include "ozd_plugin/control/decision.h"
#include "ozd_plugin/core/random.h"
#include "tests/support/testing.h"

namespace ozd::testing {
namespace {

using internal::Action;
using internal::Decide;
using internal::ExactEvidence;
using internal::NoisyEvidence;
using internal::PhaseKind;
using E = ExactEvidence;
using N = NoisyEvidence;

// The facts that hold, and the row of the table that must decide, from 1.
struct ExactCase {
  std::vector<bool E::*> facts;
  size_t row;
  std::optional<PhaseKind> certifier = {};
  std::optional<PhaseKind> specialist = {};
  PhaseKind last_phase = PhaseKind::LBFGS;
};

struct NoisyCase {
  std::vector<bool N::*> facts;
  size_t row;
};

template <typename Evidence>
Evidence With(const std::vector<bool Evidence::*>& facts) {
  Evidence evidence;
  for (bool Evidence::*const fact : facts) {
    evidence.*fact = true;
  }
  return evidence;
}

constexpr PhaseKind kCeres = PhaseKind::LEVENBERG_MARQUARDT;
constexpr PhaseKind kWide = PhaseKind::WIDE_LEVENBERG_MARQUARDT;
constexpr PhaseKind kNewton = PhaseKind::NEWTON;
constexpr PhaseKind kCmaEs = PhaseKind::CMA_ES;

TEST(Decision, OnAnExactCost) {
  const std::vector<ExactCase> cases = {
      {{&E::is_exact_fit, &E::was_mistaken, &E::is_walled, &E::can_recover}, 1},
      {{&E::is_on_plateau, &E::can_recover}, 2},
      {{&E::is_walled, &E::can_recover}, 2, {}, kCmaEs},
      {{&E::is_walled, &E::can_recover, &E::is_sparse}, 2},
      {{&E::is_walled, &E::was_mistaken}, 3},
      {{&E::is_curved, &E::has_gained, &E::can_certify, &E::is_settled},
       5,
       PhaseKind::LBFGS},
      {{&E::is_curved, &E::has_gained, &E::can_certify},
       5,
       {},
       {},
       PhaseKind::NEWTON_FRAME},
      {{&E::has_gained, &E::can_certify}, 5},
      {{&E::is_settled, &E::was_mistaken}, 6, kCeres},
      {{&E::is_settled, &E::has_gained}, 7, {}, kCmaEs},
      {{&E::is_settled, &E::has_gained, &E::is_curved}, 7, PhaseKind::LBFGS},
      {{&E::is_settled, &E::has_gained}, 7, {}, {}, PhaseKind::GLOBAL_CMA_ES},
      {{&E::is_settled, &E::has_gained, &E::is_curved, &E::can_certify,
        &E::was_on_plateau},
       7,
       {},
       kCmaEs},
      {{&E::is_settled, &E::has_found_lower, &E::suits_fine_probes}, 8, kCeres},
      {{&E::is_settled, &E::is_descent_owed}, 8},
      {{&E::is_settled, &E::is_curved, &E::has_gained, &E::can_certify},
       9,
       {},
       kNewton},
      {{&E::is_settled}, 9, {}, kWide},
      {{&E::has_quanta}, 10},
      {{&E::has_quanta, &E::is_scalar}, 11},
      {{&E::has_found_lower}, 11},
      {{&E::is_curved, &E::has_gained, &E::can_certify}, 11},
      {{&E::is_curved, &E::has_gained, &E::can_certify, &E::was_ever_refuted},
       11,
       {},
       {},
       PhaseKind::NEWTON_FRAME},
      {{&E::has_gained, &E::can_certify, &E::is_global}, 11},
      {{&E::is_settled, &E::has_gained, &E::suits_fine_probes, &E::is_trusted},
       14,
       kCeres},
      {{&E::is_settled, &E::has_gained, &E::is_curved, &E::can_certify,
        &E::can_recover},
       14,
       kNewton,
       kNewton},
      {{&E::is_settled, &E::has_gained, &E::can_recover}, 14, kWide, kWide},
      {{&E::is_settled, &E::can_recover, &E::has_quanta}, 15, {}, kNewton},
      {{&E::is_settled, &E::can_recover, &E::is_walled, &E::is_sparse},
       15,
       {},
       kCmaEs},
      {{&E::is_settled, &E::is_walled, &E::is_sparse}, 16, kWide},
      {{&E::can_smooth, &E::has_gained, &E::can_certify}, 4},
      {{&E::is_settled, &E::can_wake, &E::suits_fine_probes}, 12, kCeres},
      {{&E::is_settled, &E::is_within_error, &E::can_recover}, 13, kWide},
      {{&E::is_settled, &E::is_within_error, &E::can_recover, &E::has_quanta},
       15,
       PhaseKind::WIDE_GAUSS_NEWTON},
      {{&E::is_settled}, 16}};
  const auto rules = internal::ExactRules();
  std::set<size_t> rows;
  for (const ExactCase& one : cases) {
    E evidence = With(one.facts);
    evidence.certifier = one.certifier;
    evidence.specialist = one.specialist;
    evidence.last_phase = one.last_phase;
    EXPECT_STREQ(Decide(evidence).reason, rules.at(one.row - 1).decision.reason)
        << "case " << &one - cases.data();
    rows.insert(one.row);
  }
  EXPECT_EQ(rows.size(), rules.size());
}

TEST(Decision, OnANoisyCost) {
  const std::vector<NoisyCase> cases = {
      {{&N::is_exact_fit, &N::can_descend}, 1},
      {{&N::is_stalled, &N::can_recover, &N::can_descend}, 3},
      {{&N::is_stalled, &N::can_recover, &N::has_cma_es_failed}, 4},
      {{&N::is_stalled, &N::can_descend}, 4},
      {{&N::can_recover, &N::has_gained}, 5},
      {{&N::can_recover, &N::can_descend, &N::was_cma_es, &N::is_on_plateau},
       5},
      {{&N::can_recover, &N::can_descend}, 6},
      {{&N::can_recover, &N::can_descend, &N::has_gained, &N::is_walled}, 6},
      {{&N::can_recover, &N::can_descend, &N::has_gained}, 7},
      {{&N::can_recover, &N::can_descend, &N::was_cma_es}, 7},
      {{&N::spends_budget, &N::is_exact_fit, &N::is_stalled}, 7},
      {{&N::is_within_error, &N::can_recover, &N::can_descend}, 2},
      {{&N::is_within_error, &N::can_recover, &N::is_walled}, 5},
      {{&N::has_gained}, 8}};
  const auto rules = internal::NoisyRules();
  std::set<size_t> rows;
  for (const NoisyCase& one : cases) {
    EXPECT_STREQ(Decide(With(one.facts)).reason,
                 rules.at(one.row - 1).decision.reason)
        << "case " << &one - cases.data();
    rows.insert(one.row);
  }
  EXPECT_EQ(rows.size(), rules.size());
}

TEST(Decision, KeepsItsPromisesOnAnyEvidence) {
  internal::Random random(1);
  for (int trial = 0; trial < 20000; ++trial) {
    E e;
    for (bool E::*const fact :
         {&E::is_scalar,         &E::is_curved,       &E::is_sparse,
          &E::is_global,         &E::is_settled,      &E::has_gained,
          &E::is_trusted,        &E::was_on_plateau,  &E::was_mistaken,
          &E::has_found_lower,   &E::is_exact_fit,    &E::is_flat,
          &E::is_walled,         &E::is_on_plateau,   &E::has_quanta,
          &E::suits_fine_probes, &E::is_descent_owed, &E::was_ever_refuted,
          &E::can_certify,       &E::can_recover,     &E::can_smooth,
          &E::can_wake,          &E::is_within_error}) {
      e.*fact = random() % 3 == 0;
    }
    const std::array<std::optional<PhaseKind>, 4> kinds = {std::nullopt, kWide,
                                                           kNewton, kCmaEs};
    e.certifier = kinds[random() % 3];
    e.specialist = kinds[random() % 4];
    const Action action = Decide(e).action;
    ASSERT_TRUE(action != Action::RECOVER || e.can_recover);
    ASSERT_TRUE(action != Action::CERTIFY || e.can_certify);
    ASSERT_TRUE(action != Action::SMOOTH || e.can_smooth);
    ASSERT_TRUE(action != Action::WAKE || e.can_wake);
    ASSERT_TRUE(action != Action::GO_ON || !e.is_settled);
    ASSERT_TRUE(action != Action::GIVE_UP || e.is_flat);
    if (action == Action::CONVERGE) {
      ASSERT_FALSE(e.is_flat);
      ASSERT_TRUE(e.is_exact_fit || e.is_walled ||
                  (e.is_settled && !e.was_mistaken && !e.has_found_lower &&
                   !e.can_smooth && !e.can_wake));
    }
  }
}

template <typename Rules>
std::string Printed(const Rules& rules) {
  constexpr std::array kActions = {"Go on",        "Descend", "Certify",
                                   "Recover",      "Smooth",  "Wake",
                                   "`CONVERGENCE`"};
  std::string table = "|---|---|\n";
  for (const auto& rule : rules) {
    table += std::string("| ") + rule.decision.reason + " | " +
             kActions.at(static_cast<size_t>(rule.decision.action)) + " |\n";
  }
  return table + "\n";
}

TEST(Decision, TheManualPrintsBothTables) {
  EXPECT_THAT(ReadFile(OZD_TEST_DATA "/../../docs/methods.md"),
              AllOf(HasSubstr(Printed(internal::ExactRules())),
                    HasSubstr(Printed(internal::NoisyRules()))));
}

}  // namespace
}  // namespace ozd::testing
