// The 28 functions of the CEC 2013 competition on real-parameter optimization,
// as pagmo has them.

#include <pagmo/problems/cec2013.hpp>

#include "ozd_plugin/core/hash.h"
#include "ozd_plugin/core/random.h"
#include "ozd_plugin/core/text.h"
#include "tests/benchmarks/quality/case.h"

namespace ozd::benchmark {

std::vector<Case> Cec2013Cases() {
  std::vector<Case> cases;
  for (int number = 1; number <= 28; ++number) {
    for (const int n : {5, 10, 20}) {
      const pagmo::cec2013 function(number, n);
      Case problem = ScalarCase(
          internal::Concat("cec", number, "_", n), [function](const Vector& x) {
            return function.fitness({x.begin(), x.end()})[0];
          });
      // The minima go from -1400 to 1400 in hundreds, leaving out 0.
      problem.lowest = 100.0 * (number - (number <= 14 ? 15 : 14));
      internal::Random random(internal::Hash().Add(problem.name).value());
      problem.PlaceInBox(Vector::Map(function.get_bounds().first.data(), n),
                         Vector::Map(function.get_bounds().second.data(), n),
                         &random);
      cases.push_back(problem);
    }
  }
  return cases;
}

}  // namespace ozd::benchmark
