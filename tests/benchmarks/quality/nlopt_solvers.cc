#include <nlopt.h>

#include <algorithm>
#include <memory>

#include "tests/benchmarks/quality/solvers.h"

namespace ozd::benchmark {
namespace {

// NLopt has no notion of a failed evaluation, so one reads as very high.
constexpr double kFailureCost = 1e100;

// NLopt has no default tolerance. This is the last radius in Powell's examples.
constexpr double kUsualTolerance = 1e-6;

double Evaluate(unsigned /*size*/, const double* x, double* /*gradient*/,
                void* oracle) {
  const double cost = static_cast<Oracle*>(oracle)->Scalar(x);
  return std::isfinite(cost) ? std::min(cost, kFailureCost) : kFailureCost;
}

// It stops at steps below `tolerance`, in scales.
void Descend(Oracle* oracle, nlopt_algorithm algorithm, Vector x,
             double tolerance) {
  const std::unique_ptr<nlopt_opt_s, decltype(&nlopt_destroy)> optimizer(
      nlopt_create(algorithm, oracle->size()), nlopt_destroy);
  const Case& problem = oracle->problem();
  nlopt_set_min_objective(optimizer.get(), Evaluate, oracle);
  nlopt_set_maxeval(optimizer.get(),
                    oracle->max_evaluations() - oracle->num_evaluations());
  const Vector least_steps = tolerance * PeerScales(problem);
  nlopt_set_xtol_abs(optimizer.get(), least_steps.data());
  if (problem.lower.size() > 0) {
    nlopt_set_lower_bounds(optimizer.get(), problem.lower.data());
    nlopt_set_upper_bounds(optimizer.get(), problem.upper.data());
  }
  if (problem.peer_scales.size() > 0) {
    const Vector steps = problem.peer_scales / 3.0;
    nlopt_set_initial_step(optimizer.get(), steps.data());
  }
  double cost = 0.0;
  nlopt_optimize(optimizer.get(), x.data(), &cost);
}

Solver Nlopt(const char* name, nlopt_algorithm algorithm,
             Solver::Bounds bounds) {
  return {name, Solver::Interface::SCALAR, bounds,
          [algorithm](Oracle* oracle) -> Outcome {
            const bool stops = oracle->protocol().stopping ==
                               Protocol::Stopping::DEFAULT_TOLERANCES;
            Descend(oracle, algorithm, oracle->problem().start,
                    stops ? kUsualTolerance : 0.0);
            return {oracle->best_seen(), !oracle->is_spent()};
          }};
}

Outcome BobyqaWithRestarts(Oracle* oracle) {
  internal::Random random(oracle->protocol().seed);
  Vector from = oracle->problem().start;
  for (int run = 0; run < oracle->max_evaluations() && !oracle->is_spent();
       ++run) {
    Descend(oracle, NLOPT_LN_BOBYQA, from, 1e-10);
    from = RestartPoint(oracle->problem(), &random);
  }
  return {oracle->best_seen()};
}

}  // namespace

std::vector<Solver> NloptSolvers() {
  return {Nlopt("subplex", NLOPT_LN_SBPLX, Solver::Bounds::TAKEN),
          Nlopt("bobyqa", NLOPT_LN_BOBYQA, Solver::Bounds::TAKEN),
          {"bobyqa_restarts", Solver::Interface::SCALAR, Solver::Bounds::TAKEN,
           BobyqaWithRestarts},
          Nlopt("newuoa", NLOPT_LN_NEWUOA, Solver::Bounds::NOT_TAKEN),
          Nlopt("nelder_mead", NLOPT_LN_NELDERMEAD, Solver::Bounds::TAKEN)};
}

}  // namespace ozd::benchmark
