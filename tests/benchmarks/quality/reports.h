// The benchmark's questions. Each writes its answer as a Markdown table.

#ifndef OZD_TESTS_BENCHMARKS_QUALITY_REPORTS_H_
#define OZD_TESTS_BENCHMARKS_QUALITY_REPORTS_H_

#include <string>
#include <vector>

#include "adapters/plot/plot.h"
#include "tests/benchmarks/quality/tally.h"

namespace ozd::benchmark {

struct Report {
  std::string table;
  std::vector<internal::Panel> profiles = {};
  bool is_sound = true;  // O-ZD kept every promise that admits no exception.
};

// How many problems does each solver solve within a budget?
Report ReportScores(const Suite& suite, const std::vector<Solver>& solvers,
                    Runner* runner);

// What share of the targets does each meet, where there are many minima?
Report ReportTargets(const Suite& suite, const std::vector<Solver>& solvers,
                     Runner* runner);

// How many does each solve in each family?
Report ReportFamilies(const Suite& suite, const std::vector<Solver>& solvers,
                      Runner* runner);

// A row of the README's table of default options.
struct DefaultScores {
  Tally tally;
  double num_solved = 0.0;
  double num_false = 0.0;  // Of the ends in CONVERGENCE.
  double median_evaluations = 0.0;
};
DefaultScores ScoreDefaults(const Suite& suite, const Solver& solver,
                            Runner* runner);

// With default tolerances, does it stop soon, and only when it should?
Report ReportStopping(const std::vector<Suite>& suites,
                      const std::vector<Solver>& solvers, Runner* runner);

// Has any of O-ZD's scores fallen below its floor?
Report ReportFloors(const std::vector<Suite>& suites, Runner* runner);

// What do failed evaluations and deterministic noise do to O-ZD?
Report ReportHostility(const std::vector<Suite>& suites,
                       const std::vector<Solver>& solvers, Runner* runner);

// How close does ozd::Covariance come to certified standard deviations?
Report ReportErrorBars(const std::vector<Suite>& suites);

}  // namespace ozd::benchmark

#endif  // OZD_TESTS_BENCHMARKS_QUALITY_REPORTS_H_
