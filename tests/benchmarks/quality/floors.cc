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

double Score(const Floor& floor, const Suite& suite, Runner* runner) {
  Protocol protocol{floor.budget};
  if (floor.tolerance == 0.0) {
    protocol.unit = Protocol::Unit::PARAMETERS;
  }
  const Tally tally = runner->Run(suite, SolverNamed(floor.solver), protocol);
  return floor.tolerance == 0.0 ? 100.0 * tally.ShareOfTargets()
                                : tally.Solved(floor.tolerance);
}

}  // namespace

Report ReportFloors(const std::vector<Suite>& suites, Runner* runner) {
  Report report{
      "| Suite | Solver | Budget | Score | Floor |\n|---|---|---|---|---|\n"};
  for (const Suite& suite : suites) {
    for (const Floor& floor : kFloors) {
      if (suite.name != floor.suite || suite.cases.empty()) {
        continue;
      }
      const double score = Score(floor, suite, runner);
      report.is_sound = report.is_sound && score >= floor.least;
      report.table += internal::Concat(
          "| ", suite.name, " | ", floor.solver, " | ", floor.budget, " | ",
          std::round(10.0 * score) / 10.0, " | ", floor.least,
          score >= floor.least ? " |\n" : ", MISSED |\n");
    }
  }
  return report;
}

}  // namespace ozd::benchmark
