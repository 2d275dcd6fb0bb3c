#include <array>
#include <cmath>

#include "ozd_plugin/core/text.h"
#include "tests/benchmarks/quality/reports.h"

namespace ozd::benchmark {
namespace {

// The least that one of O-ZD's scores may be.
struct Floor {
  const char* suite;
  const char* solver;
  int budget;
  double tolerance;  // 0 for the percentage of targets, in a budget of n each.
  double least;
};

constexpr std::array<Floor, 8> kFloors = {{
    {"more_wild", "ozd_residual", 200, 1e-5, 236},
    {"more_wild", "ozd_scalar", 200, 1e-5, 225},
    {"more_wild", "ozd_residual", 20, 1e-3, 230},
    {"more_wild", "ozd_scalar", 20, 1e-3, 204},
    {"nist", "ozd_residual", 200, 1e-5, 52},
    {"nonsmooth", "ozd_scalar", 200, 1e-5, 33},
    {"rugged", "ozd_scalar", 2000, 0.0, 85},
    {"black_box", "ozd_scalar", 200, 1e-2, 53},
}};

// The same under default options.
struct DefaultFloor {
  const char* suite;
  const char* solver;
  double min_solved;
  double max_false;
  double max_median_evaluations;
};

constexpr std::array<DefaultFloor, 8> kDefaultFloors = {{
    {"more_wild", "ozd_residual", 240, 2, 400},
    {"more_wild", "ozd_scalar", 233, 2, 1100},
    {"nist", "ozd_residual", 45, 1, 72},
    {"nist", "ozd_scalar", 40, 1, 230},
    {"nonsmooth", "ozd_scalar", 33, 1, 6800},
    {"held_out", "ozd_residual", 57, 1, 320},
    {"held_out", "ozd_scalar", 57, 1, 920},
    {"held_out_nonsmooth", "ozd_scalar", 15, 1, 12500},
}};

double Score(const Floor& floor, const Suite& suite, Runner* runner) {
  Protocol protocol{floor.budget};
  if (floor.tolerance == 0.0) {
    protocol.unit = Protocol::Unit::PARAMETERS;
  }
  const Tally tally = runner->Run(suite, SolverNamed(floor.solver), protocol);
  return floor.tolerance == 0.0 ? 100.0 * tally.ShareOfTargets()
                                : tally.Solved(floor.tolerance);
}

void AddRow(const Suite& suite, const char* solver, const std::string& figure,
            double score, double floor, bool is_met, Report* report) {
  report->is_sound = report->is_sound && is_met;
  report->table +=
      internal::Concat("| ", suite.name, " | ", solver, " | ", figure, " | ",
                       std::round(10.0 * score) / 10.0, " | ", floor,
                       is_met ? " |\n" : ", MISSED |\n");
}

void AddDefaultRows(const DefaultFloor& floor, const Suite& suite,
                    Runner* runner, Report* report) {
  const DefaultScores scores =
      ScoreDefaults(suite, SolverNamed(floor.solver), runner);
  AddRow(suite, floor.solver, "By default: solved", scores.num_solved,
         floor.min_solved, scores.num_solved >= floor.min_solved, report);
  AddRow(suite, floor.solver, "By default: false CONVERGENCE", scores.num_false,
         floor.max_false, scores.num_false <= floor.max_false, report);
  AddRow(suite, floor.solver, "By default: median evaluations",
         scores.median_evaluations, floor.max_median_evaluations,
         scores.median_evaluations <= floor.max_median_evaluations, report);
}

}  // namespace

Report ReportFloors(const std::vector<Suite>& suites, Runner* runner) {
  Report report{
      "| Suite | Solver | Figure | Score | Floor |\n|---|---|---|---|---|\n"};
  for (const Suite& suite : suites) {
    for (const Floor& floor : kFloors) {
      if (suite.name == floor.suite && !suite.cases.empty()) {
        const double score = Score(floor, suite, runner);
        AddRow(suite, floor.solver, internal::Concat("Budget ", floor.budget),
               score, floor.least, score >= floor.least, &report);
      }
    }
    for (const DefaultFloor& floor : kDefaultFloors) {
      if (suite.name == floor.suite && !suite.cases.empty()) {
        AddDefaultRows(floor, suite, runner, &report);
      }
    }
  }
  return report;
}

}  // namespace ozd::benchmark
