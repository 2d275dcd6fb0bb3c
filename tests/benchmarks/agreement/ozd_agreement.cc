#include <exception>
#include <iostream>

#include "adapters/flags/command_line.h"
#include "gflags/gflags.h"
#include "ozd_plugin/core/text.h"
#include "tests/benchmarks/agreement/judge.h"
#include "tests/benchmarks/seeds.h"
#include "tests/support/ceres_versions.h"

DEFINE_int32(first_seed, 1, "The first seed of each family. The default is 1.");
DEFINE_int32(num_seeds, 50, "The runs of each family. The default is 50.");
DEFINE_string(families, "",
              "Rows of the table, such as pnp,icp. The default is all.");
DEFINE_bool(verbose, false, "Describes each miss in a line on stderr.");

namespace ozd::benchmark {
namespace {

using internal::Concat;
using internal::ScientificText;

constexpr int kRequiredPercent = 98;

struct Tally {
  void Add(const Judgement& judgement) {
    ++num_runs;
    num_agreed += judgement.misses.none() ? 1 : 0;
    ++by_standard[judgement.standard];
    for (int miss = 0; miss < NUM_MISSES; ++miss) {
      by_miss[miss] += judgement.misses[miss] ? 1 : 0;
    }
  }

  std::int64_t num_runs = 0;
  std::int64_t num_agreed = 0;
  std::array<std::int64_t, NUM_STANDARDS> by_standard{};
  std::array<std::int64_t, NUM_MISSES> by_miss{};
};

void PrintHeader() {
  std::string rule = "|---|--:|--:|--:|--:|";
  std::cout << "| family | runs | agreed |";
  for (const char* const name : kMissNames) {
    std::cout << " " << name << " |";
    rule += "--:|";
  }
  std::cout << " Ceres at limit | Ceres fell short |\n" << rule << "\n";
}

void PrintRow(const std::string& name, const Tally& tally) {
  std::cout << Concat("| ", name, " | ", tally.num_runs, " | ",
                      tally.num_agreed, " |");
  for (const std::int64_t count : tally.by_miss) {
    std::cout << " " << count << " |";
  }
  std::cout << Concat(" ", tally.by_standard[AT_LIMIT], " | ",
                      tally.by_standard[FELL_SHORT], " |")
            << std::endl;
}

std::string DescribeOptions(const Instance& instance) {
  const ceres::Solver::Options& options = instance.options();
  const std::string method =
      instance.structure() == Structure::GRADIENT_PROBLEM
          ? "LBFGS"
          : Concat(ceres::TrustRegionStrategyTypeToString(
                       options.trust_region_strategy_type),
                   " ",
                   ceres::LinearSolverTypeToString(options.linear_solver_type));
  return Concat(instance.Start().size(), " parameters, ", method, ", limit ",
                options.max_num_iterations,
                options.function_tolerance == 0.0 ? ", tolerances 0" : "");
}

std::string DescribeOutcome(const Outcome& outcome) {
  return Concat(ceres::TerminationTypeToString(outcome.verdict), " in ",
                outcome.num_iterations, " at ",
                ScientificText(outcome.cost, 6));
}

std::string DescribeWorst(const Instance& instance, const Worst& worst) {
  const Block& block = instance.BlockOf(worst.parameter);
  return Concat("x[", worst.parameter, "] = ", block.name, "[",
                worst.parameter - block.offset, "] (unit ",
                ScientificText(block.unit, 1), ", ",
                ScientificText(worst.ratio, 1), " allowances)");
}

std::string DescribeMiss(const Instance& instance, const Trial& trial,
                         const Judgement& judgement) {
  std::string text = "missed";
  for (int miss = 0; miss < NUM_MISSES; ++miss) {
    text += judgement.misses[miss] ? Concat(" ", kMissNames[miss]) : "";
  }
  const Index j = judgement.result.parameter;
  text += Concat("; ", DescribeOptions(instance), "; Ceres ",
                 DescribeOutcome(trial.ceres),
                 judgement.standard == FELL_SHORT ? " (fell short)" : "",
                 ", ozd ", DescribeOutcome(trial.ozd), ", minimum ",
                 ScientificText(trial.minimum.cost, 6), "; worst ",
                 DescribeWorst(instance, judgement.result), ": start ",
                 instance.Start()[j], ", Ceres ", trial.ceres.x[j], ", ozd ",
                 trial.ozd.x[j]);
  if (judgement.misses[REACH]) {
    const Index k = judgement.reach.parameter;
    text += Concat("; furthest ", DescribeWorst(instance, judgement.reach),
                   ": Ceres ", trial.ceres.lowest[k], " to ",
                   trial.ceres.highest[k], ", ozd ", trial.ozd.lowest[k],
                   " to ", trial.ozd.highest[k]);
  }
  return text;
}

int Main() {
  RequireSeeds(FLAGS_first_seed, FLAGS_num_seeds);
  const std::vector<Family> families = ChosenFamilies(FLAGS_families);
  PrintHeader();
  Tally total;
  for (const Family& family : families) {
    Tally tally;
    for (int seed = FLAGS_first_seed; seed < FLAGS_first_seed + FLAGS_num_seeds;
         ++seed) {
      const Instance instance = Generate(family, seed);
      const Trial trial = RunTrial(instance);
      const Judgement judgement = Judge(instance, trial);
      tally.Add(judgement);
      total.Add(judgement);
      if (FLAGS_verbose && judgement.misses.any()) {
        std::cerr << Concat(family.name, " seed ", seed, ": ",
                            DescribeMiss(instance, trial, judgement), "\n");
      }
    }
    PrintRow(family.name, tally);
  }
  PrintRow("total", total);
  const std::int64_t per_mille = 1000 * total.num_agreed / total.num_runs;
  std::cout << Concat(
      "\n", per_mille / 10, ".", per_mille % 10, "% agreed, and ",
      kRequiredPercent, "% must. A run can miss in several ways.\n",
      total.num_runs - total.by_standard[CONVERGED],
      " runs, those in the last two columns, were judged by a weaker rule.\n");
  return per_mille >= 10 * kRequiredPercent ? 0 : 1;
}

}  // namespace
}  // namespace ozd::benchmark

int main(int argc, char** argv) try {
  ozd::internal::ParseCommandLine(
      argc, argv, __FILE__,
      "Solves generated programs with Ceres and with ozd, and counts the runs "
      "that agree.",
      ozd::internal::OptionFlagUse::NOT_OFFERED);
  ozd::testing::SilenceCeres(argv[0]);
  return ozd::benchmark::Main();
} catch (const std::exception& error) {
  std::cerr << error.what() << "\n";
  return 1;
}
