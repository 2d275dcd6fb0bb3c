#include "adapters/derivatives/guards.h"

#include <algorithm>
#include <cmath>
#include <limits>

#include "adapters/ceres/measured_loss.h"

namespace ozd::internal {
namespace {

// Whether an evaluation has succeeded.
template <typename Call>
bool Succeeds(Gate* gate, const Call& call) {
  try {
    return call();
  } catch (const EvaluationError& error) {
    gate->NoteReason(error);
    return false;
  }
}

}  // namespace

void GuardedCallback::PrepareForEvaluation(bool evaluate_jacobians,
                                           bool is_new) {
  gate_->CountEvaluationCallback();
  gate_->Pass([&] {
    has_failed_ = !Succeeds(gate_, [&] {
      callback_->PrepareForEvaluation(evaluate_jacobians, is_new);
      return true;
    });
  });
}

GuardedCost::GuardedCost(const ceres::CostFunction* cost, int term,
                         const GuardedCallback* callback, Gate* gate)
    : term_(term), cost_(cost), callback_(callback), gate_(gate) {
  *mutable_parameter_block_sizes() = cost->parameter_block_sizes();
  set_num_residuals(cost->num_residuals());
}

template <typename Call>
bool GuardedCost::Guard(const Call& call, double* residuals,
                        double** jacobians) const {
  bool ok = false;
  gate_->CountTerm(term_);
  if (gate_->Pass(
          [&] { ok = !callback_->has_failed() && Succeeds(gate_, call); })) {
    return ok;
  }
  std::fill_n(residuals, num_residuals(), 0.0);
  for (size_t k = 0; jacobians != nullptr && k < parameter_block_sizes().size();
       ++k) {
    if (jacobians[k] != nullptr) {
      std::fill_n(jacobians[k], num_residuals() * parameter_block_sizes()[k],
                  0.0);
    }
  }
  return true;
}

bool GuardedCost::Evaluate(double const* const* parameters, double* residuals,
                           double** jacobians) const {
  const bool ok =
      Guard([&] { return cost_->Evaluate(parameters, residuals, jacobians); },
            residuals, jacobians);
  if (!ok || !Vector::Map(residuals, num_residuals()).allFinite()) {
    gate_->NoteFailure();
  }
  return ok;
}

bool GuardedCost::Probe(double const* const* parameters,
                        double* residuals) const {
  const auto call = [&] {
    try {
      return cost_->Evaluate(parameters, residuals, nullptr);
    } catch (const EvaluationError&) {
      return false;
    } catch (...) {
      gate_->CountTerm(term_);
      try {
        cost_->Evaluate(parameters, residuals, nullptr);
      } catch (...) {
        return false;
      }
      throw;
    }
  };
  return Guard(call, residuals, nullptr);
}

bool GuardedFunction::Evaluate(const double* parameters, double* cost,
                               double* gradient) const {
  bool ok = false;
  gate_->CountTerm(0);
  if (gate_->Pass([&] {
        ok = Succeeds(gate_, [&] {
          return function_->Evaluate(parameters, cost, gradient);
        });
      })) {
    if (!ok || !std::isfinite(*cost)) {
      gate_->NoteFailure();
    }
    return ok;
  }
  *cost = std::numeric_limits<float>::lowest();
  if (gradient != nullptr) {
    std::fill_n(gradient, size_, 0.0);
  }
  return true;
}

void GuardedLoss::Evaluate(double s, double* rho) const {
  if (!gate_->Pass([&] {
        if (slopes_ == Slopes::GIVEN) {
          loss_->Evaluate(s, rho);
        } else {
          std::copy_n(MeasureLoss(*loss_, s).data(), 3, rho);
        }
      })) {
    std::fill_n(rho, 3, 0.0);
  }
  // Ceres would abort on a curvature without a positive slope.
  if (!(rho[1] > 0.0)) {
    rho[2] = 0.0;
  }
}

bool GuardedManifold::Plus(const double* x, const double* delta,
                           double* result) const {
  bool ok = false;
  if (gate_->Pass([&] { ok = manifold_->Plus(x, delta, result); })) {
    return ok;
  }
  std::copy_n(x, size_, result);
  return true;
}

bool GuardedManifold::PlusJacobian(const double* x, double* jacobian) const {
  bool ok = false;
  if (gate_->Pass([&] { ok = manifold_->PlusJacobian(x, jacobian); })) {
    return ok;
  }
  std::fill_n(jacobian, Index{size_} * tangent_size_, 0.0);
  return true;
}

bool GuardedManifold::RightMultiplyByPlusJacobian(const double* x, int num_rows,
                                                  const double* ambient,
                                                  double* tangent) const {
  bool ok = false;
  if (gate_->Pass([&] {
        ok = manifold_->RightMultiplyByPlusJacobian(x, num_rows, ambient,
                                                    tangent);
      })) {
    return ok;
  }
  std::fill_n(tangent, Index{num_rows} * tangent_size_, 0.0);
  return true;
}

}  // namespace ozd::internal
