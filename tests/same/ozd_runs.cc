// Prints a line for each generated run, with a hash of all its points. Given
// the name of one run, it prints a hash for each of that run's points instead.

#include <functional>
#include <iostream>
#include <string>
#include <string_view>

#include "tests/same/interfaces.h"

namespace ozd::same {
namespace {

// The first is too large to change the path that a run takes.
constexpr int kDefaultBudget = 30000;
constexpr int kBudgetToSpend = 3000;

Options OptionsFor(std::string_view tolerances, std::uint64_t seed) {
  Options options;
  options.seed = seed;
  options.max_num_evaluations = kDefaultBudget;
  if (tolerances == "zero") {
    options.function_tolerance = 0.0;
    options.gradient_tolerance = 0.0;
    options.parameter_tolerance = 0.0;
    options.max_num_evaluations =
        options.max_num_iterations.emplace(kBudgetToSpend);
  }
  return options;
}

void PrintRun(const std::string& name, const Problem::Points& points,
              const Summary& summary) {
  const std::string_view bytes(reinterpret_cast<const char*>(points.data()),
                               points.size() * sizeof(points[0]));
  std::cout << name << " " << std::hash<std::string_view>()(bytes) << " "
            << TerminationTypeToString(summary.termination_type)
            << " evaluations=" << summary.num_evaluations
            << " iterations=" << summary.num_iterations
            << " cost=" << summary.final_cost << "\n";
}

void PrintAll(std::string_view only) {
  std::cout.precision(17);
  for (const Interface& interface : AllInterfaces()) {
    for (size_t t = 0; t < kTroubleNames.size(); ++t) {
      for (const char* const tolerances : {"default", "zero"}) {
        const std::string name = std::string(interface.name) + "/" +
                                 kTroubleNames[t] + "/" + tolerances;
        if (!only.empty() && only != name) {
          continue;
        }
        const std::uint64_t seed = std::hash<std::string>()(name) >> 32;
        Run run{static_cast<Trouble>(t), seed, OptionsFor(tolerances, seed)};
        const Summary summary = interface.solve(&run);
        if (only.empty()) {
          PrintRun(name, run.points, summary);
          continue;
        }
        for (const std::uint64_t point : run.points) {
          std::cout << point << "\n";
        }
      }
    }
  }
}

}  // namespace
}  // namespace ozd::same

int main(int argc, char** argv) {
  ozd::same::PrintAll(argc > 1 ? argv[1] : "");
  return 0;
}
