// The quick half of the check: all the terms at once, along one random
// direction through the manifolds' Plus. It clears nearly every correct term
// for two evaluations. A sharp bend or rounding may make it suspect one.

#ifndef OZD_ADAPTERS_DERIVATIVES_SCREEN_H_
#define OZD_ADAPTERS_DERIVATIVES_SCREEN_H_

#include <vector>

#include "adapters/derivatives/term_evaluator.h"
#include "ozd_plugin/core/random.h"

namespace ozd::internal {

struct Suspect {
  int term;
  double doubt;  // About the share of a change that it missed.
};

// What a screen looks at.
struct Scope {
  bool Has(Index coordinate) const {
    return coordinates.empty() || coordinates[coordinate];
  }

  const TermList& terms;
  std::vector<bool> coordinates = {};  // Empty for all of them.
};

// What a probe's reach is measured by: the parameter's magnitude, or 1 if that
// is less or the coordinate is curved.
double SizeOf(const Domain& domain, const Vector& x, Index coordinate);

// The terms that it does not clear, the most doubtful first. `given` is that of
// these terms at x.
std::vector<Suspect> Screen(TermEvaluator* evaluator, const Vector& x,
                            const Scope& scope, const Linearization& given,
                            Random* random);

}  // namespace ozd::internal

#endif  // OZD_ADAPTERS_DERIVATIVES_SCREEN_H_
