// Calibrates a circuit with ngspice, which runs as a separate program.
//
// Usage: fit_circuit examples/ngspice/band_pass.sh [JOURNAL]

#include <ozd/ozd.h>

#include <iomanip>
#include <iostream>

int main(int argc, char** argv) {
  if (argc < 2) {
    std::cerr << "Usage: fit_circuit examples/ngspice/band_pass.sh [JOURNAL]\n";
    return 1;
  }
  ozd::ExternalProgramOptions limits;
  limits.timeout_in_seconds = 30.0;
  const ozd::ExternalProgram simulator({argv[1]}, limits);

  Eigen::Vector2d components(1000.0, 1e-7);  // Ohms and farads.
  ceres::Problem problem;
  problem.AddResidualBlock(new ozd::ExternalCostFunction(simulator, 9, {2}),
                           nullptr, components.data());
  problem.SetParameterLowerBound(components.data(), 0, 1.0);
  problem.SetParameterLowerBound(components.data(), 1, 1e-12);

  ozd::Options options;
  options.max_num_evaluations = 100;
  options.num_concurrent_evaluations = 4;
  options.journal = argc > 2 ? argv[2] : "";
  ceres::Solver::Summary summary;
  std::cout << ozd::Solve(ceres::Solver::Options(), &problem, &summary, options)
                   .FullReport()
            << std::setprecision(3) << "R = " << components[0]
            << " ohms, C = " << 1e9 * components[1] << " nF\n";
  return summary.IsSolutionUsable() ? 0 : 1;
}
