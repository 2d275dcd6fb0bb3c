#ifndef OZD_TESTS_BENCHMARKS_QUALITY_TALLY_H_
#define OZD_TESTS_BENCHMARKS_QUALITY_TALLY_H_

#include <functional>
#include <optional>
#include <ostream>
#include <string>
#include <vector>

#include "ozd_plugin/core/workers.h"
#include "tests/benchmarks/quality/solvers.h"

namespace ozd::benchmark {

struct Suite {
  std::string name;
  std::vector<Case> cases;
};

// One solver's runs on one suite under one protocol, for every seed.
struct Tally {
  struct Entry {
    const Case* problem;
    Protocol protocol;
    Outcome outcome;
  };

  // How many cases satisfy a test, as the mean over the seeds.
  double Count(const std::function<bool(const Entry&)>& test) const;
  double Solved(double tolerance, std::optional<Kind> kind = {}) const;
  double ShareOfTargets() const;

  std::vector<Entry> entries;
  int num_seeds = 1;
};

// Makes tallies on all cores, showing progress, and lists every run as CSV.
class Runner {
 public:
  Runner(int num_seeds, std::ostream* csv);

  Tally Run(const Suite& suite, const Solver& solver, const Protocol& protocol);

 private:
  int num_seeds_;
  std::ostream* csv_;
  internal::Workers workers_;
};

}  // namespace ozd::benchmark

#endif  // OZD_TESTS_BENCHMARKS_QUALITY_TALLY_H_
