#include <algorithm>
#include <exception>
#include <iomanip>
#include <iostream>
#include <sstream>
#include <thread>

#include "adapters/flags/command_line.h"
#include "gflags/gflags.h"
#include "ozd_plugin/core/text.h"
#include "ozd_plugin/core/workers.h"
#include "tests/benchmarks/disguises/generator.h"
#include "tests/benchmarks/disguises/judge.h"
#include "tests/benchmarks/disguises/trial.h"
#include "tests/benchmarks/seeds.h"
#include "tests/support/ceres_versions.h"

DEFINE_int32(first_seed, 1, "The first seed. The default is 1.");
DEFINE_int32(num_seeds, 10,
             "Each seed runs each disguise and each pair on each interface. "
             "The default is 10.");
DEFINE_string(disguises, "",
              "Keeps the runs that hold any of these, such as wall,stairs. The "
              "default is all.");
DEFINE_string(interfaces, "",
              "Some of scalar,dense,sparse. The default is all.");
DEFINE_string(restrictions, "none",
              "Some of none,active,slack,equality,fine,coarse,switches,"
              "grid_active,grid_slack. Empty is all. The default is none.");
DEFINE_bool(verbose, false, "Describes each miss in a line on stderr.");
DEFINE_string(repeat, "",
              "Makes only the run with this id, such as 7:dense:units+wall, "
              "and prints its progress.");

namespace ozd::disguises {
namespace {

using internal::Concat;
using internal::Require;
using internal::ScientificText;

constexpr int kMinPercentRight = 97;
constexpr int kMinPercentRightRestricted = 95;  // In a single row.
constexpr int kMaxPercentWrongConvergence = 1;
constexpr double kMaxEvidenceRatio = 1.0;

struct Outcome {
  Run run;
  Judgement judgement;
  bool converged = false;
  std::int64_t num_evaluations = 0;
  double evidence_ratio = 0.0;
  std::string description;
};

std::string FixedText(double value, int decimals) {
  std::ostringstream text;
  text << std::fixed << std::setprecision(decimals) << value;
  return text.str();
}

// The upper median, or a dash.
std::string MedianText(std::vector<double> values, int decimals) {
  std::sort(values.begin(), values.end());
  return values.empty() ? "-" : FixedText(values[values.size() / 2], decimals);
}

struct Tally {
  void Add(const Outcome& outcome) {
    const bool is_right = outcome.judgement.IsRight();
    ++num_runs;
    num_right += is_right ? 1 : 0;
    num_converged += outcome.converged ? 1 : 0;
    num_wrongly_converged += outcome.converged && !is_right ? 1 : 0;
    num_noisy_above_start +=
        outcome.run.IsNoisy() && outcome.judgement.IsAboveStart() ? 1 : 0;
    evaluations.push_back(static_cast<double>(outcome.num_evaluations));
    if (is_right && outcome.run.IsRough() && outcome.run.restriction == NONE) {
      evidence_ratios.push_back(outcome.evidence_ratio);
    }
  }

  std::string Percent(std::int64_t count) const {
    return FixedText(
        100.0 * static_cast<double>(count) / static_cast<double>(num_runs), 1);
  }

  bool Passes(int min_percent_right) const {
    const auto num_dear =
        std::count_if(evidence_ratios.begin(), evidence_ratios.end(),
                      [](double ratio) { return ratio > kMaxEvidenceRatio; });
    const bool is_median_met =
        evidence_ratios.empty() ||
        2 * static_cast<size_t>(num_dear) < evidence_ratios.size();
    return 100 * num_right >= min_percent_right * num_runs &&
           100 * num_wrongly_converged <=
               kMaxPercentWrongConvergence * num_runs &&
           is_median_met;
  }

  std::int64_t num_runs = 0;
  std::int64_t num_right = 0;
  std::int64_t num_converged = 0;
  std::int64_t num_wrongly_converged = 0;
  std::int64_t num_noisy_above_start = 0;
  std::vector<double> evaluations;
  std::vector<double> evidence_ratios;  // Of the rough runs that are right.
};

void PrintRow(const char* name, const Tally& tally) {
  if (tally.num_runs > 0) {
    std::cout << Concat("| ", name, " | ", tally.num_runs, " | ",
                        tally.Percent(tally.num_right), " | ",
                        tally.Percent(tally.num_wrongly_converged), " | ",
                        tally.Percent(tally.num_converged), " | ",
                        MedianText(tally.evaluations, 0), " | ",
                        MedianText(tally.evidence_ratios, 2), " |\n");
  }
}

template <size_t kSize>
void PrintTable(const char* heading,
                const std::array<const char*, kSize>& names,
                const std::array<Tally, kSize>& tallies) {
  std::cout << "| " << heading
            << " | runs | % right | % wrong CONVERGENCE | % CONVERGENCE | "
               "median evaluations | after / before |\n"
               "|---|--:|--:|--:|--:|--:|--:|\n";
  for (size_t i = 0; i < kSize; ++i) {
    PrintRow(names[i], tallies[i]);
  }
}

// Names each row that misses a target.
template <size_t kSize>
bool RowsPass(const std::array<const char*, kSize>& names,
              const std::array<Tally, kSize>& tallies, int min_percent_right) {
  bool all_pass = true;
  for (size_t i = 0; i < kSize; ++i) {
    if (!tallies[i].Passes(min_percent_right)) {
      std::cerr << "The row " << names[i] << " misses a target.\n";
      all_pass = false;
    }
  }
  return all_pass;
}

void PrintTotal(const Tally& total) {
  PrintRow("total", total);
  std::cout << Concat(
      "\n", total.Percent(total.num_right), "% are right, and at least ",
      kMinPercentRight, "% must be.\n",
      total.Percent(total.num_wrongly_converged),
      "% are wrong and say CONVERGENCE, and at most ",
      kMaxPercentWrongConvergence, "% may, in any interface or restriction.\n",
      total.num_noisy_above_start, " noisy runs ended above their start.\n",
      total.evidence_ratios.size(),
      " rough deterministic runs are right. Their median ratio of evaluations "
      "after reaching the answer to those before is ",
      MedianText(total.evidence_ratios, 2), ", and may be at most ",
      kMaxEvidenceRatio, ".\n");
}

std::string Describe(const Instance& instance, const Summary& summary,
                     const Judgement& judgement) {
  std::string text = Concat(instance.run.Id(), " (", instance.variants,
                            "): ", instance.start.size(), " parameters, ",
                            TerminationTypeToString(summary.termination_type),
                            " in ", summary.num_iterations, " iterations and ",
                            summary.num_evaluations, " evaluations, excess ",
                            ScientificText(judgement.excess, 1), " against ",
                            ScientificText(judgement.allowance, 1));
  if (judgement.num_blocks_astray > 0) {
    text += Concat(", ", judgement.num_blocks_astray, " of ",
                   instance.blocks.size(), " blocks on a plateau or wall");
  }
  if (judgement.num_broken > 0) {
    text += Concat(", ", judgement.num_broken, " constraints broken");
  }
  if (judgement.num_idle_moved > 0) {
    text += Concat(", ", judgement.num_idle_moved, " idle moved");
  }
  return text;
}

Outcome Attempt(const Run& run) {
  const Instance instance = Generate(run);
  const Judge judge(&instance);
  const Trial trial = RunTrial(instance, judge, nullptr);
  const Judgement judgement = judge.Assess(trial.x);
  return {run,
          judgement,
          trial.summary.termination_type == TerminationType::CONVERGENCE,
          trial.summary.num_evaluations,
          trial.evidence_ratio,
          Describe(instance, trial.summary, judgement)};
}

// Those of `names` that `list` holds, or all if it is empty.
template <size_t kSize>
std::bitset<kSize> Chosen(const char* flag, const std::string& list,
                          const std::array<const char*, kSize>& names) {
  std::string rule = "the names are";
  for (const char* const name : names) {
    rule += Concat(" ", name);
  }
  std::bitset<kSize> chosen;
  for (const std::string_view name : internal::Split(list, ",")) {
    const auto found = std::find(names.begin(), names.end(), name);
    Require(found != names.end(), flag, name, rule);
    chosen.set(found - names.begin());
  }
  return chosen.none() ? ~chosen : chosen;
}

std::vector<Run> RunsOf(int seed, std::bitset<NUM_RESTRICTIONS> restrictions) {
  std::vector<Run> runs;
  for (int i = 0; i < NUM_RESTRICTIONS; ++i) {
    if (restrictions[i]) {
      const std::vector<Run> some =
          RunsOfSeed(seed, static_cast<Restriction>(i));
      runs.insert(runs.end(), some.begin(), some.end());
    }
  }
  return runs;
}

Run RunWithId(const std::string& id) {
  const auto seed = internal::ParseNumber<int>(id.substr(0, id.find(':')));
  const std::vector<Run> runs =
      RunsOf(seed.value_or(0), ~std::bitset<NUM_RESTRICTIONS>());
  const auto found = std::find_if(
      runs.begin(), runs.end(), [&](const Run& run) { return run.Id() == id; });
  Require(
      found != runs.end(), "--repeat", id,
      "it must be an id as --verbose prints it, such as 7:dense:units+wall");
  return *found;
}

int Repeat(const Run& run) {
  const Instance instance = Generate(run);
  const Judge judge(&instance);
  std::cout << "| iteration | evaluations | cost | step | radius | excess |\n"
               "|--:|--:|--:|--:|--:|--:|\n";
  const auto print = [&judge](const Iteration& state) {
    std::cout << Concat(
        "| ", state.iteration, " | ", state.num_evaluations, " | ",
        ScientificText(state.cost, 9), " | ",
        ScientificText(state.step_norm, 1), " | ",
        ScientificText(state.radius, 1), " | ",
        ScientificText(judge.Assess(state.parameters).excess, 1), " |\n");
    return CallbackAction::CONTINUE;
  };
  const Trial trial = RunTrial(instance, judge, print);
  const Judgement judgement = judge.Assess(trial.x);
  std::cout << Concat("\n", trial.summary.FullReport(), "\n",
                      judgement.IsRight() ? "Right: " : "Not right: ",
                      Describe(instance, trial.summary, judgement),
                      ", after / before ", FixedText(trial.evidence_ratio, 2),
                      "\n");
  return judgement.IsRight() ? 0 : 1;
}

std::vector<Run> ChosenRuns(int seed) {
  const auto disguises = Chosen("--disguises", FLAGS_disguises, kDisguiseNames);
  const auto interfaces =
      Chosen("--interfaces", FLAGS_interfaces, kInterfaceNames);
  std::vector<Run> runs;
  for (const Run& run : RunsOf(
           seed,
           Chosen("--restrictions", FLAGS_restrictions, kRestrictionNames))) {
    if ((run.has & disguises).any() && interfaces[run.interface]) {
      runs.push_back(run);
    }
  }
  return runs;
}

int Main() {
  if (!FLAGS_repeat.empty()) {
    return Repeat(RunWithId(FLAGS_repeat));
  }
  benchmark::RequireSeeds(FLAGS_first_seed, FLAGS_num_seeds);
  internal::Workers workers(
      std::max(1, static_cast<int>(std::thread::hardware_concurrency())));
  std::array<Tally, NUM_DISGUISES> by_disguise;
  std::array<Tally, NUM_INTERFACES> by_interface;
  std::array<Tally, NUM_RESTRICTIONS> by_restriction;
  Tally total;
  for (int seed = FLAGS_first_seed; seed < FLAGS_first_seed + FLAGS_num_seeds;
       ++seed) {
    const std::vector<Run> runs = ChosenRuns(seed);
    std::vector<Outcome> outcomes(runs.size());
    workers.ForEach(static_cast<Index>(runs.size()),
                    [&](Index i, int) { outcomes[i] = Attempt(runs[i]); });
    for (const Outcome& outcome : outcomes) {
      for (int disguise = 0; disguise < NUM_DISGUISES; ++disguise) {
        if (outcome.run.has[disguise]) {
          by_disguise[disguise].Add(outcome);
        }
      }
      by_interface[outcome.run.interface].Add(outcome);
      by_restriction[outcome.run.restriction].Add(outcome);
      total.Add(outcome);
      if (FLAGS_verbose && !outcome.judgement.IsRight()) {
        std::cerr << outcome.description << "\n";
      }
    }
  }
  PrintTable("disguise", kDisguiseNames, by_disguise);
  std::cout << "\n";
  PrintTable("restriction", kRestrictionNames, by_restriction);
  std::cout << "\n";
  PrintTable("interface", kInterfaceNames, by_interface);
  PrintTotal(total);
  const int min_percent_right = by_restriction[NONE].num_runs == total.num_runs
                                    ? kMinPercentRight
                                    : kMinPercentRightRestricted;
  const bool interfaces_pass =
      RowsPass(kInterfaceNames, by_interface, min_percent_right);
  const bool restrictions_pass =
      RowsPass(kRestrictionNames, by_restriction, min_percent_right);
  return interfaces_pass && restrictions_pass && total.Passes(kMinPercentRight)
             ? 0
             : 1;
}

}  // namespace
}  // namespace ozd::disguises

int main(int argc, char** argv) try {
  ozd::internal::ParseCommandLine(
      argc, argv, __FILE__,
      "Solves easy problems in disguise, and judges each result by the known "
      "answer.",
      ozd::internal::OptionFlagUse::NOT_OFFERED);
  ozd::testing::SilenceCeres(argv[0]);
  return ozd::disguises::Main();
} catch (const std::exception& error) {
  std::cerr << error.what() << "\n";
  return 1;
}
