// The quick half of the check: all the terms at once, along one random
// direction through the manifolds' Plus. It clears nearly every correct term
// for two evaluations. A kink or a sharp bend may make it suspect one.

#ifndef OZD_ADAPTERS_DERIVATIVES_SCREEN_H_
#define OZD_ADAPTERS_DERIVATIVES_SCREEN_H_

#include <vector>

#include "adapters/derivatives/term_evaluator.h"
#include "ozd_plugin/core/random.h"

namespace ozd::internal {

// What a probe's reach is measured by: the parameter's magnitude, or 1 if that
// is less or the coordinate is curved.
double SizeOf(const Domain& domain, const Vector& x, Index coordinate);

// In sizes: how far a term's slope of 0 is followed before it is believed.
double SearchFor(const Linearization& given, int term);

// The terms that it does not clear. `given` is that of these terms at x.
TermList Screen(TermEvaluator* evaluator, const Vector& x,
                const TermList& terms, const Linearization& given,
                Random* random);

}  // namespace ozd::internal

#endif  // OZD_ADAPTERS_DERIVATIVES_SCREEN_H_
