#include "tests/benchmarks/quality/black_box.h"

#include <cmath>

#include "ozd_plugin/core/hash.h"
#include "ozd_plugin/core/text.h"

namespace ozd::benchmark {
namespace {

constexpr int kNumInstances = 5;

// The weight of a beam of five segments. One whose tip sags too far is refused.
Case RefusedBeam(Random* random) {
  const Eigen::ArrayXd loads =
      Scattered(Vector{{61.0, 37.0, 19.0, 7.0, 1.0}}, 0.3, random);
  const auto weight = [loads](const Vector& sides) {
    return sides.minCoeff() > 0.0 &&
                   (loads / sides.array().cube()).sum() <= 1.0 + 1e-12
               ? sides.sum()
               : internal::kNaN;
  };
  // By Lagrange's condition.
  const Vector roots = loads.pow(0.25);
  const Vector answer = std::cbrt(roots.sum()) * roots;
  return WithAnswer(weight, answer,
                    Vector::Constant(5, 1.3 * answer.maxCoeff()));
}

// The fuel that a flight takes, by the speed on each of six legs. A plan that
// arrives late gets a flat penalty.
Case RefusedSchedule(Random* random) {
  const Eigen::ArrayXd lengths =
      Scattered(Vector::Constant(6, 300.0), 0.5, random);
  const Eigen::ArrayXd drags =
      Scattered(Vector::Constant(6, 1e-5), 0.7, random);
  const double deadline = lengths.sum() / 500.0;
  const auto fuel = [=](const Vector& speeds) {
    return speeds.minCoeff() > 0.0 &&
                   (lengths / speeds.array()).sum() <= (1.0 + 1e-12) * deadline
               ? (lengths * drags * speeds.array().square()).sum()
               : 1e9;
  };
  const Eigen::ArrayXd shares = drags.pow(-1.0 / 3.0);
  return WithAnswer(fuel, shares * (lengths / shares).sum() / deadline,
                    Vector::Constant(6, 700.0));
}

}  // namespace

Case WithAnswer(const std::function<double(const Vector&)>& cost,
                const Vector& answer, const Vector& start) {
  Case problem = ScalarCase("", cost);
  problem.start = start;
  problem.lowest = cost(answer);
  return problem;
}

Vector Scattered(const Vector& values, double deviation, Random* random) {
  return values.array() *
         (deviation * random->NormalVector(values.size())).array().exp();
}

std::vector<Case> BlackBoxCases() {
  std::vector<Case> cases;
  for (const auto& [family, draw] :
       std::vector<std::pair<const char*, Case (*)(Random*)>>{
           {"registration", HistogramRegistration},
           {"mask", RenderedMask},
           {"terrain", TerrainLookUp},
           {"error_count", ErrorCount},
           {"integrator", AdaptiveIntegrator},
           {"bounces", BouncingBall},
           {"controller", SaturatingController},
           {"filter", FixedPointFilter},
           {"epidemic", Epidemic},
           {"queue", TandemQueue},
           {"beam", RefusedBeam},
           {"schedule", RefusedSchedule}}) {
    for (int instance = 1; instance <= kNumInstances; ++instance) {
      const std::string name = internal::Concat(family, "_", instance);
      Random random(internal::Hash().Add(name).value());
      cases.push_back(draw(&random));
      cases.back().name = name;
    }
  }
  return cases;
}

}  // namespace ozd::benchmark
