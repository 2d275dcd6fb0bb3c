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
       4,
       PhaseKind::LBFGS},
      {{&E::is_curved, &E::has_gained, &E::can_certify},
       4,
       {},
       {},
       PhaseKind::NEWTON_FRAME},
      {{&E::has_gained, &E::can_certify}, 4},
      {{&E::is_settled, &E::was_mistaken}, 5, kCeres},
      {{&E::is_settled, &E::has_gained}, 6, {}, kCmaEs},
      {{&E::is_settled, &E::has_gained, &E::is_curved}, 6, PhaseKind::LBFGS},
      {{&E::is_settled, &E::has_gained}, 6, {}, {}, PhaseKind::GLOBAL_CMA_ES},
      {{&E::is_settled, &E::has_gained, &E::is_curved, &E::can_certify,
        &E::was_on_plateau},
       6,
       {},
       kCmaEs},
      {{&E::is_settled, &E::has_found_lower, &E::suits_fine_probes}, 7, kCeres},
      {{&E::is_settled, &E::is_descent_owed}, 7},
      {{&E::is_settled, &E::is_curved, &E::has_gained, &E::can_certify},
       8,
       {},
       kNewton},
      {{&E::is_settled}, 8, {}, kWide},
      {{&E::has_quanta}, 9},
      {{&E::has_quanta, &E::is_scalar}, 10},
      {{&E::has_found_lower}, 10},
      {{&E::is_curved, &E::has_gained, &E::can_certify}, 10},
      {{&E::is_curved, &E::has_gained, &E::can_certify, &E::was_ever_refuted},
       10,
       {},
       {},
       PhaseKind::NEWTON_FRAME},
      {{&E::has_gained, &E::can_certify, &E::saves_surveys}, 10},
      {{&E::is_settled, &E::has_gained, &E::suits_fine_probes, &E::is_trusted},
       11,
       kCeres},
      {{&E::is_settled, &E::has_gained, &E::is_curved, &E::can_certify,
        &E::can_recover},
       11,
       kNewton,
       kNewton},
      {{&E::is_settled, &E::has_gained, &E::can_recover}, 11, kWide, kWide},
      {{&E::is_settled, &E::can_recover, &E::has_quanta}, 12, {}, kNewton},
      {{&E::is_settled, &E::can_recover, &E::is_walled, &E::is_sparse},
       12,
       {},
       kCmaEs},
      {{&E::is_settled, &E::is_walled, &E::is_sparse}, 13, kWide},
      {{&E::is_settled}, 13}};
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
      {{&N::is_stalled, &N::can_recover, &N::can_descend}, 2},
      {{&N::is_stalled, &N::can_recover, &N::has_cma_es_failed}, 3},
      {{&N::is_stalled, &N::can_descend}, 3},
      {{&N::can_recover, &N::has_gained}, 4},
      {{&N::can_recover, &N::can_descend, &N::was_cma_es, &N::is_on_plateau},
       4},
      {{&N::can_recover, &N::can_descend}, 5},
      {{&N::can_recover, &N::can_descend, &N::has_gained, &N::is_walled}, 5},
      {{&N::can_recover, &N::can_descend, &N::has_gained}, 6},
      {{&N::can_recover, &N::can_descend, &N::was_cma_es}, 6},
      {{&N::spends_budget, &N::is_exact_fit, &N::is_stalled}, 6},
      {{&N::has_gained}, 7}};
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
          &E::saves_surveys,     &E::is_settled,      &E::has_gained,
          &E::is_trusted,        &E::was_on_plateau,  &E::was_mistaken,
          &E::has_found_lower,   &E::is_exact_fit,    &E::is_flat,
          &E::is_walled,         &E::is_on_plateau,   &E::has_quanta,
          &E::suits_fine_probes, &E::is_descent_owed, &E::was_ever_refuted,
          &E::can_certify,       &E::can_recover}) {
      e.*fact = random() % 3 == 0;
    }
    const std::array<std::optional<PhaseKind>, 4> kinds = {std::nullopt, kWide,
                                                           kNewton, kCmaEs};
    e.certifier = kinds[random() % 3];
    e.specialist = kinds[random() % 4];
    const Action action = Decide(e).action;
    ASSERT_TRUE(action != Action::RECOVER || e.can_recover);
    ASSERT_TRUE(action != Action::CERTIFY || e.can_certify);
    ASSERT_TRUE(action != Action::GO_ON || !e.is_settled);
    ASSERT_TRUE(action != Action::GIVE_UP || e.is_flat);
    if (action == Action::CONVERGE) {
      ASSERT_FALSE(e.is_flat);
      ASSERT_TRUE(e.is_exact_fit || e.is_walled ||
                  (e.is_settled && !e.was_mistaken && !e.has_found_lower));
    }
  }
}

template <typename Rules>
std::string Printed(const Rules& rules) {
  constexpr std::array kActions = {"Go on", "Descend", "Certify", "Recover",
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
