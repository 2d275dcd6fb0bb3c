// A judge that needs no known answer. A result is refuted if the descent of
// descent.h lowers its clean cost by 1%, and right if it is feasible and not
// refuted. A second call gains if it lowers that cost by as much.

#include <algorithm>
#include <cmath>
#include <exception>
#include <iomanip>
#include <iostream>
#include <map>
#include <optional>
#include <thread>

#include "adapters/flags/command_line.h"
#include "gflags/gflags.h"
#include "ozd_plugin/core/text.h"
#include "ozd_plugin/core/workers.h"
#include "tests/benchmarks/refute/descent.h"
#include "tests/benchmarks/refute/draw.h"
#include "tests/benchmarks/refute/peers.h"
#include "tests/benchmarks/seeds.h"
#include "tests/support/ceres_versions.h"

DEFINE_int32(first_seed, 1, "The first seed. The default is 1.");
DEFINE_int32(num_seeds, 1000,
             "Each seed draws one program. The default is 1000.");
DEFINE_bool(kept_out, false,
            "Draws programs with the parts that no tuning may use.");
DEFINE_string(part, "",
              "Keeps the programs that have this part, such as lasso.");
DEFINE_string(without, "", "Leaves out those that have this one.");
DEFINE_string(solver, "ozd",
              "One of ozd, bobyqa and slsqp. The two peers see the scalar "
              "cost, and skip the programs that they cannot take.");
DEFINE_bool(floors, false,
            "Fails if over 1% of CONVERGENCEs are refuted, a second call gains "
            "on over 2%, or under 95% of right results say CONVERGENCE.");
DEFINE_bool(verbose, false, "Describes each miss in a line on stderr.");
DEFINE_bool(trace, false, "Prints the progress and the report of each run.");

namespace ozd::refute {
namespace {

using internal::Concat;
using internal::ScientificText;

constexpr double kGain = 0.01;
constexpr double kViolation = 1e-6;
constexpr const char* kAll = "~~ all";

struct Outcome {
  std::vector<std::string> rows;  // Of the table. Empty if it was not run.
  bool converged = false;
  bool is_refuted = false;
  bool is_right = false;
  bool second_call_gains = false;
  double num_evaluations = 0.0;
  double over_reaching = 0.0;  // 0 unless the program is smooth and solved.
  std::string description;
};

std::string KindOf(const Program& program) {
  if (program.flaws.noise > 0.0) {
    return "noisy";
  }
  if (!program.is_smooth || program.granularity.size() > 0) {
    return "rough";
  }
  return Concat(program.flaws.any() ? "smooth, rounded" : "smooth",
                !program.constraints.empty() ? ", constrained"
                : program.lower.size() > 0   ? ", bounded"
                                             : "");
}

// Empty for ozd itself.
std::optional<Peer> ChosenPeer() {
  if (FLAGS_solver == "ozd") {
    return std::nullopt;
  }
  internal::Require(FLAGS_solver == "bobyqa" || FLAGS_solver == "slsqp",
                    "--solver", FLAGS_solver,
                    "it must be ozd, bobyqa or slsqp");
  return FLAGS_solver == "bobyqa" ? Peer::BOBYQA : Peer::SLSQP;
}

Options FirstOptions() {
  Options options;
  if (FLAGS_trace) {
    options.callback = [](const Iteration& state) {
      std::cout << state.num_evaluations << " " << state.phase << " "
                << ScientificText(state.cost, 9) << " at "
                << state.parameters
                       .head(std::min<Index>(state.parameters.size(), 6))
                       .transpose()
                << "\n";
      return CallbackAction::CONTINUE;
    };
  }
  return options;
}

Outcome Attempt(int seed, std::optional<Peer> peer) {
  const Program program =
      DrawProgram(seed, FLAGS_kept_out ? Use::KEPT_OUT : Use::TUNED);
  const std::vector<std::string>& parts = program.parts;
  const auto has = [&parts](const std::string& part) {
    return std::count(parts.begin(), parts.end(), part) > 0;
  };
  if ((!FLAGS_part.empty() && !has(FLAGS_part)) || has(FLAGS_without) ||
      (peer && !Takes(*peer, program))) {
    return {};
  }
  const auto solve = [&](const Vector& start, const Options& options) {
    return peer ? RunPeer(*peer, program, start)
                : RunTrial(program, start, options);
  };
  const Trial trial = solve(program.start, FirstOptions());
  const double cost = program.CleanCost(trial.x);
  const bool is_feasible = program.Violation(trial.x) <= kViolation;
  const auto gains = [&](const Vector& x) {
    return is_feasible && program.Violation(x) <= kViolation &&
           cost - program.CleanCost(x) >
               std::max(kGain * cost, program.least_cost);
  };
  const Vector lower = Descend(program, trial.x, Effort::FULL);
  const Vector again = solve(trial.x, {}).x;

  Outcome outcome;
  outcome.rows = parts;
  outcome.rows.insert(outcome.rows.end(), {"~ " + KindOf(program), kAll});
  outcome.converged =
      trial.summary.termination_type == TerminationType::CONVERGENCE;
  outcome.is_right = is_feasible && !gains(lower);
  outcome.is_refuted = outcome.converged && !outcome.is_right;
  outcome.second_call_gains = gains(again);
  outcome.num_evaluations = static_cast<double>(trial.summary.num_evaluations);
  if (KindOf(program).find("smooth") == 0 && outcome.is_right &&
      trial.num_evaluations_to_reach > 0) {
    outcome.over_reaching = outcome.num_evaluations /
                            static_cast<double>(trial.num_evaluations_to_reach);
  }
  outcome.description =
      Concat(seed, outcome.is_refuted ? " REFUTED" : "", " (");
  for (const std::string& part : parts) {
    outcome.description += part + (&part == &parts.back() ? "): " : ", ");
  }
  outcome.description +=
      Concat(TerminationTypeToString(trial.summary.termination_type), " in ",
             trial.summary.num_evaluations, " at ", ScientificText(cost, 3),
             "; descent ", ScientificText(program.CleanCost(lower), 3),
             ", second call ", ScientificText(program.CleanCost(again), 3),
             ". ", trial.summary.message);
  if (FLAGS_trace) {
    std::cout << trial.summary.FullReport() << outcome.description
              << "\nThe descent moved by " << (lower - trial.x).transpose()
              << "\n";
  }
  return outcome;
}

class GeometricMean {
 public:
  void Add(double value) {
    if (value > 0.0) {
      sum_ += std::log(value);
      ++count_;
    }
  }
  double value() const { return std::exp(sum_ / count_); }

 private:
  double sum_ = 0.0;
  int count_ = 0;
};

struct Tally {
  void Add(const Outcome& outcome) {
    ++num_runs;
    num_converged += outcome.converged ? 1 : 0;
    num_refuted += outcome.is_refuted ? 1 : 0;
    num_right += outcome.is_right ? 1 : 0;
    num_second_gains += outcome.second_call_gains ? 1 : 0;
    evaluations.Add(outcome.num_evaluations);
    over_reaching.Add(outcome.over_reaching);
  }

  double PercentRefuted() const { return 100.0 * num_refuted / num_converged; }
  double PercentSecondGains() const {
    return 100.0 * num_second_gains / num_runs;
  }
  double PercentOfRightConverged() const {
    return 100.0 * (num_converged - num_refuted) / num_right;
  }

  bool MeetsFloors() const {
    return PercentRefuted() <= 1.0 && PercentSecondGains() <= 2.0 &&
           PercentOfRightConverged() >= 95.0;
  }

  int num_runs = 0;
  int num_converged = 0;
  int num_refuted = 0;
  int num_right = 0;
  int num_second_gains = 0;
  GeometricMean evaluations;
  GeometricMean over_reaching;
};

void PrintTable(const std::map<std::string, Tally>& tallies) {
  std::cout << "| Part or kind | Runs | % right | % of CONVERGENCE refuted | % "
               "that a second call improves | % of right that say CONVERGENCE "
               "| Evaluations | Over those to reach |\n"
               "|---|--:|--:|--:|--:|--:|--:|--:|\n"
            << std::fixed;
  for (const auto& [name, tally] : tallies) {
    std::cout << "| " << name.substr(name.find_first_not_of("~ ")) << " | "
              << tally.num_runs;
    for (const auto& [value, decimals] :
         {std::pair(100.0 * tally.num_right / tally.num_runs, 1),
          {tally.PercentRefuted(), 2},
          {tally.PercentSecondGains(), 1},
          {tally.PercentOfRightConverged(), 1},
          {tally.evaluations.value(), 0},
          {tally.over_reaching.value(), 1}}) {
      std::cout << " | " << std::setprecision(decimals);
      if (!std::isnan(value)) {
        std::cout << value;
      }
    }
    std::cout << " |\n";
  }
}

int Main() {
  benchmark::RequireSeeds(FLAGS_first_seed, FLAGS_num_seeds);
  const std::optional<Peer> peer = ChosenPeer();
  internal::Workers workers(
      FLAGS_trace
          ? 1
          : std::max(1, static_cast<int>(std::thread::hardware_concurrency())));
  std::vector<Outcome> outcomes(FLAGS_num_seeds);
  workers.ForEach(FLAGS_num_seeds, [&](Index i, int) {
    outcomes[i] = Attempt(FLAGS_first_seed + static_cast<int>(i), peer);
  });

  // The marks before a row's name sort the kinds after the parts.
  std::map<std::string, Tally> tallies;
  for (const Outcome& outcome : outcomes) {
    for (const std::string& row : outcome.rows) {
      tallies[row].Add(outcome);
    }
    if (FLAGS_verbose && !outcome.rows.empty() &&
        (!outcome.is_right || !outcome.converged ||
         outcome.second_call_gains)) {
      std::cerr << outcome.description << "\n";
    }
  }
  internal::Require(!tallies.empty(), "--part", FLAGS_part,
                    "it must be a part that some program has");
  PrintTable(tallies);
  if (FLAGS_floors && !tallies.at(kAll).MeetsFloors()) {
    std::cerr << "The last row misses a floor. See --help.\n";
    return 1;
  }
  return 0;
}

}  // namespace
}  // namespace ozd::refute

int main(int argc, char** argv) try {
  ozd::internal::ParseCommandLine(
      argc, argv, __FILE__,
      "Solves programs that are composed from parts, and tries to refute each "
      "CONVERGENCE by a local descent.",
      ozd::internal::OptionFlagUse::NOT_OFFERED);
  ozd::testing::SilenceCeres(argv[0]);
  return ozd::refute::Main();
} catch (const std::exception& error) {
  std::cerr << error.what() << "\n";
  return 1;
}
