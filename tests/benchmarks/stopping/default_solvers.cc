#include "tests/benchmarks/stopping/default_solvers.h"

#include "ozd/ozd.h"
#include "tests/support/lambda_cost.h"

namespace ozd::benchmark {
namespace {

Options Seeded(const Oracle& oracle) {
  Options options;
  options.seed = oracle.protocol().seed;
  return options;
}

Outcome OutcomeOf(const Vector& x, const Summary& summary) {
  Outcome outcome{x, summary.termination_type == TerminationType::CONVERGENCE};
  outcome.evaluations_by_phase = summary.evaluations_by_phase;
  return outcome;
}

Outcome SolveResiduals(Oracle* oracle) {
  Vector x = oracle->problem().start;
  ceres::Problem problem;
  problem.AddResidualBlock(
      new testing::LambdaCost(oracle->num_residuals(), {oracle->size()},
                              [oracle](double const* const* at, double* r) {
                                return oracle->Residuals(at[0], r);
                              }),
      nullptr, x.data());
  ceres::Solver::Summary unused;
  const Summary summary =
      ozd::Solve(ceres::Solver::Options(), &problem, &unused, Seeded(*oracle));
  return OutcomeOf(x, summary);
}

Outcome MinimizeScalar(Oracle* oracle) {
  Vector x = oracle->problem().start;
  const Summary summary =
      Minimize([oracle](const Vector& at) { return oracle->Scalar(at.data()); },
               &x, Seeded(*oracle));
  return OutcomeOf(x, summary);
}

}  // namespace

std::vector<Solver> DefaultSolvers() {
  return {{"ozd_residual", Solver::Interface::RESIDUAL,
           Solver::Bounds::NOT_TAKEN, SolveResiduals},
          {"ozd_scalar", Solver::Interface::SCALAR, Solver::Bounds::NOT_TAKEN,
           MinimizeScalar}};
}

}  // namespace ozd::benchmark
