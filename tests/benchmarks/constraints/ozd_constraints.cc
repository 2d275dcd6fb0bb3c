#include <algorithm>
#include <exception>
#include <iostream>

#include "adapters/flags/command_line.h"
#include "gflags/gflags.h"
#include "ozd_plugin/core/text.h"
#include "tests/benchmarks/constraints/trial.h"

DEFINE_uint64(first_seed, 101, "Each seed draws a start. The default is 101.");
DEFINE_int32(num_seeds, 5,
             "Counts are means over this many seeds. The default is 5.");
DEFINE_bool(verbose, false, "Also gives each problem's counts.");

namespace ozd::benchmark {
namespace {

using internal::Concat;
using Scores = Eigen::Array4d;  // By guise.

// O-ZD's own counts must reach these, on the default seeds.
Scores FloorsOf(SearchScope scope) {
  return scope == SearchScope::LOCAL ? Scores(24.2, 23.2, 17.2, 20.0)
                                     : Scores(27.0, 26.2, 19.6, 22.8);
}

std::string Row(const std::string& title, const Scores& scores) {
  std::string row = "| " + title + " |";
  for (const double score : scores) {
    row += Concat(" ", std::round(10.0 * score) / 10.0, " |");
  }
  return row + "\n";
}

Scores Score(const ConstrainedSolver& solver,
             const ConstrainedProblem& problem) {
  Scores scores = Scores::Zero();
  for (const Guise guise : kGuises) {
    for (int k = 0; k < FLAGS_num_seeds; ++k) {
      Trial trial(problem, guise, FLAGS_first_seed + k);
      if (trial.IsSolvedAt(solver.solve(&trial, solver.scope))) {
        scores[static_cast<Index>(guise)] += 1.0 / FLAGS_num_seeds;
      }
    }
  }
  return scores;
}

// The median on the smooth designs, in n + 1 evaluations.
double TimeToComeNear(const ConstrainedSolver& solver) {
  std::vector<double> times;
  for (const ConstrainedProblem& design : DesignProblems()) {
    for (int k = 0; k < FLAGS_num_seeds; ++k) {
      Trial trial(design, Guise::SMOOTH, FLAGS_first_seed + k);
      solver.solve(&trial, solver.scope);
      times.push_back(trial.num_to_come_near() /
                      static_cast<double>(trial.start().size() + 1));
    }
  }
  std::sort(times.begin(), times.end());
  return times[times.size() / 2];
}

int Main() {
  internal::Require(FLAGS_num_seeds >= 1, "--num_seeds", FLAGS_num_seeds,
                    "it must be at least 1");
  std::vector<ConstrainedProblem> problems = Cec2006Problems();
  for (const ConstrainedProblem& design : DesignProblems()) {
    internal::Require(
        Trial(design, Guise::SMOOTH, 1).IsSolvedAt(design.best_known),
        "best known point of", design.name, "it must be feasible");
    problems.push_back(design);
  }
  std::cout
      << "| Solved, of " << problems.size()
      << " | Smooth | Six digits | Noisy | Kinked |\n|---|---|---|---|---|\n";
  Scores own = Scores::Zero();
  bool is_ahead = true;
  bool meets_floors = true;
  for (const ConstrainedSolver& solver : ConstrainedSolvers()) {
    Scores total = Scores::Zero();
    for (const ConstrainedProblem& problem : problems) {
      const Scores scores = Score(solver, problem);
      total += scores;
      if (FLAGS_verbose) {
        std::cout << Row(Concat(solver.name, " on ", problem.name), scores);
      }
    }
    std::cout << Row(solver.name, total) << std::flush;
    // Each of O-ZD's rows comes before its peers'.
    if (std::string_view(solver.name).substr(0, 3) == "ozd") {
      own = total;
      meets_floors =
          meets_floors && (own + 1e-9 >= FloorsOf(solver.scope)).all();
      std::cout << Row("Its floors", FloorsOf(solver.scope));
    } else {
      is_ahead = is_ahead && own[0] + 1.0 >= total[0] &&
                 (own.tail(3) > total.tail(3)).all();
    }
  }
  std::cout << "\n| Smooth designs | Median Jacobians to come within 1% "
               "|\n|---|---|\n";
  for (const ConstrainedSolver& solver : ConstrainedSolvers()) {
    if (solver.scope == SearchScope::LOCAL) {
      std::cout << Concat("| ", solver.name, " | ",
                          std::round(10.0 * TimeToComeNear(solver)) / 10.0,
                          " |\n");
    }
  }
  std::cout << "\nTarget " << (is_ahead ? "met" : "MISSED")
            << ": within one of each peer when smooth, and ahead of each "
               "otherwise.\nFloors "
            << (meets_floors ? "met" : "MISSED") << ".\n";
  return is_ahead && meets_floors ? 0 : 1;
}

}  // namespace
}  // namespace ozd::benchmark

int main(int argc, char** argv) try {
  ozd::internal::ParseCommandLine(
      argc, argv, __FILE__,
      "Counts the constrained problems that O-ZD, COBYLA and SLSQP solve.",
      ozd::internal::OptionFlagUse::NOT_OFFERED);
  return ozd::benchmark::Main();
} catch (const std::exception& error) {
  std::cerr << error.what() << "\n";
  return 1;
}
