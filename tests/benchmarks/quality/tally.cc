#include "tests/benchmarks/quality/tally.h"

#include <algorithm>
#include <iostream>
#include <thread>

#include "ozd_plugin/core/text.h"

namespace ozd::benchmark {

double Tally::Count(const std::function<bool(const Entry&)>& test) const {
  return static_cast<double>(
             std::count_if(entries.begin(), entries.end(), test)) /
         num_seeds;
}

double Tally::Solved(double tolerance, std::optional<Kind> kind) const {
  return Count([&](const Entry& entry) {
    return entry.problem->kind == kind.value_or(entry.problem->kind) &&
           entry.problem->IsSolvedAt(entry.outcome.x, tolerance);
  });
}

double Tally::ShareOfTargets() const {
  double sum = 0.0;
  for (const Entry& entry : entries) {
    sum += entry.problem->TargetsMetAt(entry.outcome.x);
  }
  return sum / static_cast<double>(entries.size());
}

Runner::Runner(int num_seeds, std::ostream* csv)
    : num_seeds_(num_seeds),
      csv_(csv),
      workers_(
          std::max(static_cast<int>(std::thread::hardware_concurrency()), 1)) {
  *csv_ << "suite,problem,kind,solver,seed,budget,tolerances,failure_share,"
           "relative_noise,"
           "evaluations,converged,initial_cost,final_cost,lowest_cost\n";
}

Tally Runner::Run(const Suite& suite, const Solver& solver,
                  const Protocol& protocol) {
  Tally tally{{}, num_seeds_};
  for (const Case& problem : suite.cases) {
    for (int seed = 1; seed <= num_seeds_; ++seed) {
      tally.entries.push_back({&problem, protocol, {}});
      tally.entries.back().protocol.seed = seed;
    }
  }
  std::cerr << "." << std::flush;
  workers_.ForEach(
      static_cast<Index>(tally.entries.size()), [&](Index i, int /*worker*/) {
        Tally::Entry& entry = tally.entries[i];
        entry.outcome = benchmark::Run(solver, *entry.problem, entry.protocol);
      });
  for (const auto& [problem, run, outcome] : tally.entries) {
    *csv_ << internal::Concat(
        suite.name, ",", problem->name, ",", KindName(problem->kind), ",",
        solver.name, ",", run.seed, ",", run.budget, ",",
        run.stopping == Protocol::Stopping::BUDGET_ONLY ? "zero" : "default",
        ",", run.hostility.failure_share, ",", run.hostility.relative_noise,
        ",", outcome.num_evaluations, ",", outcome.converged, ",",
        problem->TrueCost(problem->start), ",", problem->TrueCost(outcome.x),
        ",", problem->lowest, "\n");
  }
  return tally;
}

}  // namespace ozd::benchmark
