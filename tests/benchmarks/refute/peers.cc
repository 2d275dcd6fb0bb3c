#include "tests/benchmarks/refute/peers.h"

#include <nlopt.h>

#include <algorithm>
#include <cmath>
#include <memory>
#include <utility>

namespace ozd::refute {
namespace {

constexpr double kBobyqaFirstRadius = 0.1;  // Of the largest parameter, or 1.
constexpr double kBobyqaLastRadius = 1e-8;
constexpr double kSlsqpTolerance = 1e-6;
constexpr double kSlsqpStep = 1.49e-8;
constexpr int kMaxJacobians = 1000;

// NLopt has no notion of a failed evaluation.
constexpr double kFailedCost = 1e20;

// The value, and on request its forward differences within the bounds.
template <typename Function>
double Differenced(const Program& program, const Function& function,
                   const double* at, double* gradient) {
  const Vector x = Vector::Map(at, program.start.size());
  const double value = function(x);
  for (Index j = 0; gradient != nullptr && j < x.size(); ++j) {
    const bool has_room =
        program.upper.size() == 0 || x[j] + kSlsqpStep <= program.upper[j];
    const double step = has_room ? kSlsqpStep : -kSlsqpStep;
    gradient[j] =
        (function(x + step * Vector::Unit(x.size(), j)) - value) / step;
  }
  return value;
}

struct Oracle {
  // SLSQP asks for a gradient where its line search has just been.
  double Cost(const Vector& x) {
    if (points.empty() || points.back() != x) {
      points.push_back(x);
      last_cost = std::fmin(program->ShownCost(x, &random), kFailedCost);
    }
    return last_cost;
  }

  const Program* program;
  Random random;
  std::vector<Vector> points = {};
  double last_cost = 0.0;
};

double PeerCost(unsigned /*n*/, const double* at, double* gradient,
                void* data) {
  auto* const oracle = static_cast<Oracle*>(data);
  return Differenced(
      *oracle->program, [oracle](const Vector& x) { return oracle->Cost(x); },
      at, gradient);
}

// It is known wherever the cost is, and takes no evaluation of its own.
double PeerConstraint(unsigned /*n*/, const double* at, double* gradient,
                      void* data) {
  const Program& program = *static_cast<Oracle*>(data)->program;
  return Differenced(
      program,
      [&](const Vector& x) { return program.constraints[0].value(x.data()); },
      at, gradient);
}

}  // namespace

bool Takes(Peer peer, const Program& program) {
  return program.num_blocks() == 1 && program.granularity.size() == 0 &&
         (peer == Peer::SLSQP || program.constraints.empty());
}

Trial RunPeer(Peer peer, const Program& program, const Vector& start) {
  const auto size = static_cast<int>(start.size());
  const std::unique_ptr<nlopt_opt_s, decltype(&nlopt_destroy)> owner(
      nlopt_create(peer == Peer::BOBYQA ? NLOPT_LN_BOBYQA : NLOPT_LD_SLSQP,
                   size),
      nlopt_destroy);
  nlopt_opt optimizer = owner.get();
  Oracle oracle{&program, Random(program.seed)};
  nlopt_set_min_objective(optimizer, PeerCost, &oracle);
  Vector radii = Vector::Constant(
      size, kBobyqaFirstRadius * std::max(start.cwiseAbs().maxCoeff(), 1.0));
  if (program.lower.size() > 0) {
    nlopt_set_lower_bounds(optimizer, program.lower.data());
    nlopt_set_upper_bounds(optimizer, program.upper.data());
    radii = radii.cwiseMin(0.25 * (program.upper - program.lower));
  }
  if (!program.constraints.empty()) {
    (program.constraints[0].is_equality ? nlopt_add_equality_constraint
                                        : nlopt_add_inequality_constraint)(
        optimizer, PeerConstraint, &oracle, kSlsqpTolerance);
  }
  if (peer == Peer::BOBYQA) {
    nlopt_set_initial_step(optimizer, radii.data());
    nlopt_set_xtol_abs1(optimizer, kBobyqaLastRadius);
  } else {
    nlopt_set_ftol_abs(optimizer, kSlsqpTolerance);
  }
  nlopt_set_maxeval(optimizer,
                    kMaxJacobians * (peer == Peer::BOBYQA ? size + 1 : 1));

  Trial trial{start, {}};
  double cost = 0.0;
  const nlopt_result result = nlopt_optimize(optimizer, trial.x.data(), &cost);
  trial.summary.termination_type = result > 0 && result < NLOPT_MAXEVAL_REACHED
                                       ? TerminationType::CONVERGENCE
                                       : TerminationType::NO_CONVERGENCE;
  trial.summary.num_evaluations =
      static_cast<std::int64_t>(oracle.points.size());
  trial.num_evaluations_to_reach =
      NumToReach(program, oracle.points, start, trial.x);
  return trial;
}

}  // namespace ozd::refute
