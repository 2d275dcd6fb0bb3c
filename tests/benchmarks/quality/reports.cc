#include "tests/benchmarks/quality/reports.h"

#include <algorithm>
#include <cmath>
#include <map>
#include <set>

#include "ozd_plugin/core/text.h"

namespace ozd::benchmark {
namespace {

using internal::Concat;

constexpr int kSmallBudget = 20;
constexpr int kFullBudget = 200;
constexpr int kAmpleBudget = 1000;
constexpr double kRough = 1e-2;
constexpr double kLoose = 1e-3;
constexpr double kTight = 1e-5;

std::string Cell(double count) {
  return Concat(" ", std::round(10.0 * count) / 10.0, " |");
}

std::string Heading(const std::vector<std::string>& titles) {
  std::string names = "|";
  std::string rule = "|";
  for (const std::string& title : titles) {
    names += " " + title + " |";
    rule += "---|";
  }
  return names + "\n" + rule + "\n";
}

bool IsOzd(const Solver& solver) { return solver.name.rfind("ozd", 0) == 0; }

bool Restarts(const Solver& solver) {
  return solver.name.find("_restarts") != std::string::npos;
}

// Whether two local searches from the result, on the cost that the solver saw,
// find that it stopped well short.
bool IsFalseConvergence(const Tally::Entry& entry) {
  if (!entry.outcome.converged || entry.problem->kind == Kind::NOISY) {
    return false;
  }
  Case nearby = *entry.problem;
  const double whole_way = nearby.TrueCost(nearby.start) - nearby.lowest;
  nearby.start = entry.outcome.x;
  nearby.peer_scales = 0.03 * PeerScales(nearby);
  const double cost = nearby.TrueCost(nearby.start);
  const double allowed = std::max(kLoose * std::abs(cost), kTight * whole_way);
  const auto leaves = [&](const char* name) {
    return cost - nearby.TrueCost(
                      Run(SolverNamed(name), nearby, {kFullBudget}).x) >
           allowed;
  };
  return cost - nearby.lowest > allowed &&
         (leaves("subplex") || leaves("nelder_mead"));
}

double Median(std::vector<double> values) {
  std::sort(values.begin(), values.end());
  return values[values.size() / 2];
}

bool IsWorseThanStart(const Tally::Entry& entry) {
  Oracle oracle(*entry.problem, entry.protocol);
  // The two sums of squares may round differently.
  const double start = oracle.SeenCost(entry.problem->start);
  return entry.problem->kind != Kind::NOISY &&
         !(oracle.SeenCost(entry.outcome.x) <= start + 1e-14 * std::abs(start));
}

}  // namespace

DefaultScores ScoreDefaults(const Suite& suite, const Solver& solver,
                            Runner* runner) {
  DefaultScores scores{
      runner->Run(suite, solver,
                  {kAmpleBudget, 1, Protocol::Stopping::DEFAULT_TOLERANCES})};
  scores.num_solved = scores.tally.Solved(kTight);
  scores.num_false = scores.tally.Count(IsFalseConvergence);
  std::vector<double> counts;
  counts.reserve(scores.tally.entries.size());
  for (const Tally::Entry& entry : scores.tally.entries) {
    counts.push_back(entry.outcome.num_evaluations);
  }
  scores.median_evaluations = Median(counts);
  return scores;
}

Report ReportScores(const Suite& suite, const std::vector<Solver>& solvers,
                    Runner* runner) {
  std::set<Kind> kinds;
  for (const Case& problem : suite.cases) {
    kinds.insert(problem.kind);
  }
  if (kinds.size() == 1) {
    kinds.clear();
  }
  const bool by_digits = suite.cases.front().certified.size() > 0;
  std::vector<std::string> titles = {
      Concat(suite.name, ", of ", suite.cases.size())};
  for (const Kind kind : kinds) {
    titles.emplace_back(KindName(kind));
  }
  if (by_digits) {
    titles.insert(titles.end(), {"200, 4 digits", "20, 4 digits"});
  } else {
    titles.insert(titles.end(), {"200, 1e-5", "200, 1e-3", "20, 1e-3",
                                 "10, 1e-3", "5, 1e-3"});
  }
  Report report{Heading(titles)};
  internal::Panel profile{
      Concat(suite.name, by_digits ? ", 4 digits" : ", tolerance 1e-5"),
      {"budget, in n + 1 evaluations", internal::Axis::Scale::LOG},
      {Concat("solved, of ", suite.cases.size())}};
  const std::set<std::string> plotted = {
      "ozd_residual", "ozd_scalar", "ceres_central", "ceres_wide",
      "ceres_bfgs",   "bobyqa",     "nelder_mead",   "cma_es"};
  for (const Solver& solver : solvers) {
    const bool accepts = solver.Accepts(suite.cases.front());
    if (plotted.count(solver.name) > 0) {  // Even if empty, to keep its color.
      profile.series.push_back({solver.name});
    }
    if (!accepts) {
      continue;
    }
    std::map<int, Tally> tallies;
    const auto at = [&](int budget) -> const Tally& {
      if (tallies.count(budget) == 0) {
        tallies[budget] = runner->Run(suite, solver, {budget});
      }
      return tallies[budget];
    };
    report.table += "| " + solver.name + " |";
    for (const Kind kind : kinds) {
      report.table += Cell(at(kFullBudget).Solved(kTight, kind));
    }
    report.table += Cell(at(kFullBudget).Solved(kTight));
    for (const int budget :
         by_digits ? std::vector{kSmallBudget}
                   : std::vector{kFullBudget, kSmallBudget, 10, 5}) {
      report.table += Cell(at(budget).Solved(kLoose));
    }
    report.table += "\n";
    for (const int budget : {2, 5, 10, kSmallBudget, 50, 100, kFullBudget}) {
      if (plotted.count(solver.name) > 0) {
        profile.series.back().Add(budget, at(budget).Solved(kTight));
      }
    }
  }
  report.profiles = {profile};
  return report;
}

Report ReportTargets(const Suite& suite, const std::vector<Solver>& solvers,
                     Runner* runner) {
  Report report{
      Heading({suite.name + ", % of targets", "20 n", "200 n", "2000 n"})};
  for (const Solver& solver : solvers) {
    if (!solver.Accepts(suite.cases.front()) ||
        !(IsOzd(solver) || Restarts(solver))) {
      continue;
    }
    report.table += "| " + solver.name + " |";
    for (const int budget : {20, 200, 2000}) {
      Protocol protocol{budget};
      protocol.unit = Protocol::Unit::PARAMETERS;
      report.table +=
          Cell(100.0 * runner->Run(suite, solver, protocol).ShareOfTargets());
    }
    report.table += "\n";
  }
  return report;
}

Report ReportFamilies(const Suite& suite, const std::vector<Solver>& solvers,
                      Runner* runner) {
  std::set<std::string> families;
  for (const Case& problem : suite.cases) {
    families.insert(problem.Family());
  }
  std::vector<std::string> titles = {
      Concat(suite.name, ", of ", suite.cases.size())};
  titles.insert(titles.end(), families.begin(), families.end());
  titles.emplace_back("200, 1e-2");
  Report report{Heading(titles)};
  for (const Solver& solver : solvers) {
    if (!solver.Accepts(suite.cases.front())) {
      continue;
    }
    const Tally tally = runner->Run(suite, solver, {kFullBudget});
    report.table += "| " + solver.name + " |";
    for (const std::string& family : families) {
      report.table += Cell(tally.Count([&family](const Tally::Entry& entry) {
        return entry.problem->Family() == family &&
               entry.problem->IsSolvedAt(entry.outcome.x, kRough);
      }));
    }
    report.table += Cell(tally.Solved(kRough)) + "\n";
  }
  return report;
}

Report ReportStopping(const std::vector<Suite>& suites,
                      const std::vector<Solver>& solvers, Runner* runner) {
  Report report{Heading({"Default tolerances", "Solver", "Solved",
                         "CONVERGENCE", "Of which false", "Median evaluations",
                         "Median ratio to ceres_central"})};
  const Solver central = SolverNamed("ceres_central");
  for (const Suite& suite : suites) {
    const bool is_smooth_fit = suite.cases.front().certified.size() > 0;
    const Tally base =
        is_smooth_fit ? ScoreDefaults(suite, central, runner).tally : Tally();
    for (const Solver& solver : solvers) {
      if (!solver.Accepts(suite.cases.front()) ||
          !(IsOzd(solver) || solver.name == central.name ||
            solver.name == "ceres_bfgs")) {
        continue;
      }
      const DefaultScores scores = ScoreDefaults(suite, solver, runner);
      const Tally& tally = scores.tally;
      std::vector<double> ratios;
      for (size_t i = 0; i < base.entries.size(); ++i) {
        ratios.push_back(1.0 * tally.entries[i].outcome.num_evaluations /
                         base.entries[i].outcome.num_evaluations);
      }
      report.table +=
          Concat("| ", suite.name, ", of ", suite.cases.size(), " | ",
                 solver.name, " |", Cell(scores.num_solved),
                 Cell(tally.Count([](const Tally::Entry& entry) {
                   return entry.outcome.converged;
                 })),
                 Cell(scores.num_false), Cell(scores.median_evaluations),
                 is_smooth_fit ? Cell(Median(ratios)) : " |", "\n");
    }
  }
  return report;
}

Report ReportHostility(const std::vector<Suite>& suites,
                       const std::vector<Solver>& solvers, Runner* runner) {
  Report report{
      Heading({"Hostile, 200, 1e-5", "Solver", "Plain", "5% failing",
               "Also 0.1% noise", "Out of bounds", "Worse than the start"})};
  for (const Suite& suite : suites) {
    for (const Solver& solver : solvers) {
      if (!IsOzd(solver) || !solver.Accepts(suite.cases.front())) {
        continue;
      }
      report.table += Concat("| ", suite.name, " | ", solver.name, " |");
      double num_outside = 0.0;
      double num_worse = 0.0;
      for (const testing::Hostility hostility :
           {testing::Hostility{}, {0.05}, {0.05, 1e-3}}) {
        const Tally tally = runner->Run(
            suite, solver,
            {kFullBudget, 1, Protocol::Stopping::BUDGET_ONLY, hostility});
        report.table += Cell(tally.Solved(kTight));
        num_outside += tally.Count([](const Tally::Entry& entry) {
          return entry.outcome.num_out_of_bounds > 0;
        });
        num_worse += tally.Count(IsWorseThanStart);
      }
      report.table += Cell(num_outside) + Cell(num_worse) + "\n";
      report.is_sound = report.is_sound && num_outside + num_worse == 0.0;
    }
  }
  return report;
}

}  // namespace ozd::benchmark
