#include "tests/benchmarks/stopping/suites.h"

#include <memory>

#include "tests/benchmarks/disguises/generator.h"
#include "tests/benchmarks/disguises/judge.h"

namespace ozd::benchmark {
namespace {

JudgedCase ByDecrease(const Case& problem, double tolerance) {
  return {problem, [problem, tolerance](const Vector& x) {
            return problem.IsSolvedAt(x, tolerance);
          }};
}

std::vector<JudgedCase> RoughKinds(const std::vector<Case>& cases) {
  std::vector<JudgedCase> judged;
  for (const Case& problem : cases) {
    if (problem.kind != Kind::SMOOTH && problem.kind != Kind::L1) {
      judged.push_back(ByDecrease(problem, 1e-3));
      judged.back().problem.name += std::string(":") + KindName(problem.kind);
    }
  }
  return judged;
}

JudgedCase Disguised(const disguises::Run& run) {
  const auto instance =
      std::make_shared<const disguises::Instance>(disguises::Generate(run));
  Case problem{
      run.Id(),
      [instance, draws = internal::Random(instance->noise_seed)](
          const Vector& x) mutable {
        return Vector(instance->Show(0, instance->Clean(0, x), &draws));
      },
      instance->start};
  problem.is_scalar = run.interface == disguises::SCALAR;
  return {problem,
          [instance, judge = disguises::Judge(instance.get())](
              const Vector& x) { return judge.Assess(x).IsRight(); },
          !problem.is_scalar};
}

}  // namespace

std::vector<JudgedCase> JudgedBlackBoxes(int /*seed*/) {
  std::vector<JudgedCase> judged;
  for (const Case& problem : BlackBoxCases()) {
    judged.push_back(ByDecrease(problem, 1e-2));
  }
  return judged;
}

std::vector<JudgedCase> JudgedDisguises(int seed) {
  std::vector<JudgedCase> judged;
  for (const disguises::Run& run : disguises::RunsOfSeed(seed)) {
    if (run.interface != disguises::SPARSE &&
        (run.IsRough() || run.IsNoisy())) {
      judged.push_back(Disguised(run));
    }
  }
  return judged;
}

std::vector<JudgedCase> JudgedMoreWild(int /*seed*/) {
  return RoughKinds(MoreWildCases());
}

std::vector<JudgedCase> JudgedHeldOutSystems(int /*seed*/) {
  return RoughKinds(HeldOutResidualCases());
}

}  // namespace ozd::benchmark
