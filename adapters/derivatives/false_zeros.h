// A column or a row of zeros may hide a staircase whose steps are wider than
// any near probe. So zeros are followed far, as many at once as can be.

#ifndef OZD_ADAPTERS_DERIVATIVES_FALSE_ZEROS_H_
#define OZD_ADAPTERS_DERIVATIVES_FALSE_ZEROS_H_

#include <vector>

#include "adapters/derivatives/screen.h"

namespace ozd::internal {

// In sizes: how far a term's slope of 0 is followed before it is believed.
double SearchFor(const Linearization& given, int term);

// The terms with a value that has no slope in some coordinates, changes far
// along them, and has none there either. One that has is only stationary, or a
// hinge. A term may be listed twice.
std::vector<Suspect> FindFalseZeros(TermEvaluator* evaluator, const Vector& x,
                                    const Scope& scope,
                                    const Linearization& given, Random* random);

}  // namespace ozd::internal

#endif  // OZD_ADAPTERS_DERIVATIVES_FALSE_ZEROS_H_
