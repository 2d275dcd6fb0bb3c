#ifndef OZD_TESTS_SUPPORT_SEARCH_BENCH_H_
#define OZD_TESTS_SUPPORT_SEARCH_BENCH_H_

#include <optional>

#include "ozd_plugin/phases/search.h"
#include "tests/support/bench.h"

namespace ozd::testing {

// A search that has had its first survey and nothing else. More than one value
// are residuals.
struct SearchBench {
  SearchBench(const Vector& x, const Bench::Function& values, int seed = 1)
      : bench(x, values) {
    if (bench.size > 1) {
      bench.TakeAsResiduals();
    }
    shape.emplace(bench.domain, bench, internal::LinearSolverOptions(),
                  kInfinity);
    Options options;
    options.seed = seed;
    search.emplace(&bench.evaluator, options, internal::StoppingRules(),
                   internal::StepSetup{&*shape, {}}, bench.start);
    search->survey.Begin(bench.start, internal::Survey::Coverage::SUSPECTS,
                         &search->random);
  }

  void SurveyAll() {
    search->survey.Renew(bench.start, Vector::Ones(search->dimension()),
                         std::abs(bench.start.cost), &search->random);
  }

  Bench bench;
  std::optional<internal::Shape> shape;
  std::optional<internal::Search> search;
};

}  // namespace ozd::testing

#endif  // OZD_TESTS_SUPPORT_SEARCH_BENCH_H_
