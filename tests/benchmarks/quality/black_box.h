// Small programs whose roughness comes from their own code. Each draws an
// instance with a known lowest cost.

#ifndef OZD_TESTS_BENCHMARKS_QUALITY_BLACK_BOX_H_
#define OZD_TESTS_BENCHMARKS_QUALITY_BLACK_BOX_H_

#include <functional>

#include "tests/benchmarks/quality/case.h"

namespace ozd::benchmark {

using internal::Random;

// A scalar case whose cost is lowest at `answer`.
Case WithAnswer(const std::function<double(const Vector&)>& cost,
                const Vector& answer, const Vector& start);

// Each entry, times a factor whose logarithm has this deviation.
Vector Scattered(const Vector& values, double deviation, Random* random);

// Pictures and maps.
Case HistogramRegistration(Random* random);
Case RenderedMask(Random* random);
Case TerrainLookUp(Random* random);
Case ErrorCount(Random* random);

// Simulations.
Case AdaptiveIntegrator(Random* random);
Case BouncingBall(Random* random);
Case SaturatingController(Random* random);
Case FixedPointFilter(Random* random);
Case Epidemic(Random* random);
Case TandemQueue(Random* random);

}  // namespace ozd::benchmark

#endif  // OZD_TESTS_BENCHMARKS_QUALITY_BLACK_BOX_H_
