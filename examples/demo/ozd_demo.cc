#include <exception>
#include <filesystem>
#include <iostream>

#include "adapters/flags/command_line.h"
#include "adapters/plot/plot.h"
#include "examples/demo/denoising.h"
#include "examples/demo/problems.h"
#include "gflags/gflags.h"
#include "ozd/ozd.h"

DEFINE_string(problem, "rounded",
              "rounded (the default), noisy, l1, total_variation, or smooth, "
              "where Ceres wins.");
DEFINE_string(output_dir, ".",
              "Where PROBLEM.svg goes. The default is the current directory.");

namespace ozd::demo {
namespace {

using internal::Axis;
using internal::Panel;
using internal::Series;

using Solver = std::function<void(ceres::Problem*, ceres::Solver::Summary*)>;

// Solves, prints the result, and adds it to the two panels.
void Show(const std::string& name, const Solver& solve, const Problem& problem,
          Panel* costs, Panel* curves) {
  Series lowest{name, Series::Style::STEPS};
  const auto on_call = [&](const Parameters& p) {
    const double cost = problem.TrueCost(p);
    lowest.Add(static_cast<double>(lowest.x.size() + 1),
               lowest.y.empty() ? cost : std::min(lowest.y.back(), cost));
  };
  Parameters p = problem.start;
  ceres::Problem ceres_problem;
  ceres_problem.AddResidualBlock(problem.MakeCost(on_call), nullptr, p.data());
  ceres::Solver::Summary summary;
  solve(&ceres_problem, &summary);
  if (lowest.x.empty()) {
    throw std::invalid_argument(summary.message);
  }

  std::cout << name << ": true cost " << problem.TrueCost(p) << " after "
            << lowest.x.size() << " evaluations, at " << p[0] << ", " << p[1]
            << ", " << p[2] << "\n  "
            << ceres::TerminationTypeToString(summary.termination_type) << ": "
            << summary.message << "\n";
  costs->series.push_back(lowest);
  curves->series.push_back({name});
  for (int i = 0; i <= 100; ++i) {
    const double t = 0.01 * i * problem.times.back();
    curves->series.back().Add(t, Curve(p.data(), t));
  }
}

std::vector<Panel> Fit(const Options& options) {
  const Problem problem = ProblemNamed(FLAGS_problem);
  std::cout << "Fitting a exp(-b t) cos(c t) to data made with 2, 0.4, 3.\n"
            << problem.description << "\n\n";
  Panel costs{"Lowest true cost so far",
              {"evaluations", Axis::Scale::LOG},
              {"cost", Axis::Scale::LOG}};
  Panel curves{"Fitted curves", {"t"}, {"y"}};
  const ceres::Solver::Options ceres_options;
  Show(
      "O-ZD",
      [&](auto* p, auto* summary) {
        ozd::Solve(ceres_options, p, summary, options);
      },
      problem, &costs, &curves);
  Show(
      "Ceres",
      [&](auto* p, auto* summary) { ceres::Solve(ceres_options, p, summary); },
      problem, &costs, &curves);
  curves.series.push_back(
      {"data", Series::Style::POINTS, problem.times, problem.data});

  std::cout << internal::TextPlot(costs);
  return {costs, curves};
}

void Main(const Options& options) {
  const std::vector<Panel> panels = FLAGS_problem == kDenoising
                                        ? std::vector{Denoise(options)}
                                        : Fit(options);
  std::filesystem::create_directories(FLAGS_output_dir);
  const std::string path = FLAGS_output_dir + "/" + FLAGS_problem + ".svg";
  internal::WriteSvg(panels, static_cast<int>(panels.size()), path);
  std::cout << "The results are drawn in " << path << "\n";
}

}  // namespace
}  // namespace ozd::demo

int main(int argc, char** argv) try {
  ozd::demo::Main(
      ozd::internal::ParseCommandLine(
          argc, argv, __FILE__,
          "Solves one problem with both Ceres and O-ZD, and draws the results.",
          ozd::internal::OptionFlagUse::OFFERED)
          .options);
  return 0;
} catch (const std::exception& error) {
  std::cerr << "ozd_demo: " << error.what() << "\n";
  return 1;
}
