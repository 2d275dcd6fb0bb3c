#include <algorithm>
#include <exception>
#include <fstream>
#include <iostream>
#include <thread>

#include "adapters/flags/command_line.h"
#include "gflags/gflags.h"
#include "ozd_plugin/core/statistics.h"
#include "ozd_plugin/core/text.h"
#include "ozd_plugin/core/workers.h"
#include "tests/benchmarks/seeds.h"
#include "tests/benchmarks/stopping/default_solvers.h"
#include "tests/benchmarks/stopping/suites.h"
#include "tests/support/ceres_versions.h"

DEFINE_int32(first_seed, 1, "The first seed. The default is 1.");
DEFINE_int32(num_seeds, 3, "The number of seeds. The default is 3.");
DEFINE_string(suites, "",
              "Some of black_box, disguises, more_wild, fits, held_out_systems "
              "and held_out_fits. The default is all.");
DEFINE_string(problems, "",
              "Keeps the problems whose names hold this text, such as diode.");
DEFINE_bool(peers, true, "Runs NEWUOA, Subplex and CMA-ES too.");
DEFINE_string(runs, "", "A CSV file that receives a row for each run.");

namespace ozd::benchmark {
namespace {

using internal::Concat;

// In n + 1 evaluations: what ozd::Minimize allows itself.
constexpr int kLastResort = 10000;

struct Listing {
  std::string_view name;
  std::vector<JudgedCase> (*cases)(int seed);

  // O-ZD's targets over three seeds or more: the share of right answers, and
  // the geometric mean of the evaluations with residuals and with a scalar.
  int min_percent_right;
  int max_with_residuals;
  int max_with_scalar;
};

constexpr std::array<Listing, 6> kListings = {
    {{"black_box", JudgedBlackBoxes, 92, 0, 2600},
     {"disguises", JudgedDisguises, 97, 2300, 6200},
     {"more_wild", JudgedMoreWild, 96, 700, 1900},
     {"fits", JudgedFits, 96, 320, 1000},
     {"held_out_systems", JudgedHeldOutSystems, 98, 660, 1600},
     {"held_out_fits", JudgedHeldOutFits, 98, 350, 1050}}};

struct JudgedRun {
  std::string name;
  int seed = 0;
  Outcome outcome;
  bool is_right = false;
};

std::vector<JudgedRun> RunAll(const Listing& listing, const Solver& solver) {
  internal::Workers workers(
      std::max(1, static_cast<int>(std::thread::hardware_concurrency())));
  std::vector<JudgedRun> runs;
  for (int seed = FLAGS_first_seed; seed < FLAGS_first_seed + FLAGS_num_seeds;
       ++seed) {
    std::vector<JudgedCase> cases = listing.cases(seed);
    cases.erase(
        std::remove_if(cases.begin(), cases.end(),
                       [&solver](const JudgedCase& one) {
                         return !solver.Accepts(one.problem) ||
                                one.problem.name.find(FLAGS_problems) ==
                                    std::string::npos ||
                                (one.is_for_residuals_alone &&
                                 solver.interface == Solver::Interface::SCALAR);
                       }),
        cases.end());
    const size_t first = runs.size();
    runs.resize(first + cases.size());
    workers.ForEach(static_cast<Index>(cases.size()), [&](Index i, int) {
      const Outcome outcome =
          Run(solver, cases[i].problem,
              {kLastResort, static_cast<std::uint64_t>(seed),
               Protocol::Stopping::DEFAULT_TOLERANCES});
      runs[first + i] = {cases[i].problem.name, seed, outcome,
                         cases[i].is_right(outcome.x)};
    });
  }
  return runs;
}

// What a set of runs came to.
struct Bill {
  explicit Bill(const std::vector<JudgedRun>& runs);

  // The dearest phases, by their mean share of a run.
  std::string Phases() const;

  int num_right = 0;
  int num_wrongly_converged = 0;
  double geometric_mean = 0.0;
  double percentile_95 = 0.0;
  std::map<std::string, double> shares;
};

Bill::Bill(const std::vector<JudgedRun>& runs) {
  const auto num_runs = static_cast<double>(runs.size());
  std::vector<double> counts;
  double mean_log = 0.0;
  for (const JudgedRun& run : runs) {
    num_right += run.is_right ? 1 : 0;
    num_wrongly_converged += run.outcome.converged && !run.is_right ? 1 : 0;
    counts.push_back(run.outcome.num_evaluations);
    mean_log += std::log(counts.back()) / num_runs;
    for (const auto& [phase, count] : run.outcome.evaluations_by_phase) {
      shares[phase] += static_cast<double>(count) / counts.back() / num_runs;
    }
  }
  geometric_mean = std::exp(mean_log);
  percentile_95 = internal::Quantile(counts, 0.95);
}

std::string Bill::Phases() const {
  std::multimap<double, std::string, std::greater<>> by_share;
  for (const auto& [phase, share] : shares) {
    by_share.emplace(share, phase);
  }
  std::string text;
  for (const auto& [share, phase] : by_share) {
    if (share >= 0.05) {
      text += Concat(text.empty() ? "" : ", ", phase, " ",
                     std::lround(100.0 * share), "%");
    }
  }
  return text;
}

// Empty if the targets are met, or do not apply to these runs.
std::string Shortfall(const Listing& listing, const Solver& solver,
                      const Bill& bill, size_t num_runs) {
  const int most = solver.interface == Solver::Interface::SCALAR
                       ? listing.max_with_scalar
                       : listing.max_with_residuals;
  const bool is_ozd = !bill.shares.empty();
  const bool is_met = bill.geometric_mean <= most &&
                      100 * bill.num_right >= listing.min_percent_right *
                                                  static_cast<int>(num_runs);
  return is_met || !is_ozd || !FLAGS_problems.empty() || FLAGS_num_seeds < 3
             ? ""
             : Concat("MISSED: on ", listing.name, ", ", solver.name,
                      " must get ", listing.min_percent_right,
                      "% right, with a geometric mean of at most ", most,
                      ".\n");
}

void WriteRuns(std::string_view suite, const Solver& solver,
               const std::vector<JudgedRun>& runs, std::ostream* csv) {
  for (const JudgedRun& run : runs) {
    *csv << Concat(suite, ",", solver.name, ",", run.name, ",", run.seed, ",",
                   run.outcome.x.size(), ",", run.is_right, ",",
                   run.outcome.converged, ",", run.outcome.num_evaluations,
                   ",");
    for (const auto& [phase, count] : run.outcome.evaluations_by_phase) {
      *csv << Concat(phase, "=", count, ";");
    }
    *csv << "\n";
  }
}

std::vector<Listing> ChosenListings() {
  std::vector<Listing> chosen;
  for (const std::string_view name : internal::Split(FLAGS_suites, ",")) {
    const auto* const listing =
        std::find_if(kListings.begin(), kListings.end(),
                     [name](const Listing& one) { return one.name == name; });
    internal::Require(listing != kListings.end(), "--suites", name,
                      "see --help for the suites");
    chosen.push_back(*listing);
  }
  return chosen.empty() ? std::vector(kListings.begin(), kListings.end())
                        : chosen;
}

int Main() {
  RequireSeeds(FLAGS_first_seed, FLAGS_num_seeds);
  const std::vector<Listing> listings = ChosenListings();
  std::vector<Solver> solvers = DefaultSolvers();
  if (FLAGS_peers) {
    solvers.insert(
        solvers.end(),
        {SolverNamed("newuoa"), SolverNamed("subplex"), SolverNamed("cma_es")});
  }
  std::ofstream csv(FLAGS_runs);
  internal::Require(FLAGS_runs.empty() || csv.is_open(), "--runs", FLAGS_runs,
                    "it must be a file that can be written");
  csv << "suite,solver,problem,seed,parameters,right,converged,evaluations,"
         "phases\n";
  std::cout << "| Suite | Solver | Runs | Right | Wrong CONVERGENCE | "
               "Geometric mean | 95th percentile | Phases "
               "|\n|---|---|--:|--:|--:|--:|--:|---|\n";
  std::string shortfalls;
  for (const Listing& listing : listings) {
    for (const Solver& solver : solvers) {
      const std::vector<JudgedRun> runs = RunAll(listing, solver);
      if (runs.empty()) {
        continue;
      }
      const Bill bill(runs);
      std::cout << Concat("| ", listing.name, " | ", solver.name, " | ",
                          runs.size(), " | ", bill.num_right, " | ",
                          bill.num_wrongly_converged, " | ",
                          std::lround(bill.geometric_mean), " | ",
                          std::lround(bill.percentile_95), " | ", bill.Phases(),
                          " |")
                << std::endl;
      WriteRuns(listing.name, solver, runs, &csv);
      shortfalls += Shortfall(listing, solver, bill, runs.size());
    }
  }
  std::cout << shortfalls;
  return shortfalls.empty() ? 0 : 1;
}

}  // namespace
}  // namespace ozd::benchmark

int main(int argc, char** argv) try {
  ozd::internal::ParseCommandLine(
      argc, argv, __FILE__,
      "Counts the right answers to rough and noisy problems under default "
      "options, and the evaluations that they took.",
      ozd::internal::OptionFlagUse::NOT_OFFERED);
  ozd::testing::SilenceCeres(argv[0]);
  return ozd::benchmark::Main();
} catch (const std::exception& error) {
  std::cerr << error.what() << "\n";
  return 1;
}
