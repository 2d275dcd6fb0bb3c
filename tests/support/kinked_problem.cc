#include "tests/support/kinked_problem.h"

#include <algorithm>
#include <cmath>

#include "ceres/loss_function.h"
#include "ceres/manifold.h"
#include "ceres/solver.h"
#include "ozd/norms.h"
#include "tests/support/lambda_cost.h"

namespace ozd::testing {
namespace {

using internal::Matrix;
using internal::Norm;
using internal::Vector;
using Blocks = double const* const*;
using Term = KinkedProblem::Term;

class LengthLoss final : public ceres::LossFunction {
 public:
  void Evaluate(double s, double* rho) const override {
    const double length = std::sqrt(s);
    rho[0] = 2.0 * length;
    rho[1] = 1.0 / std::max(length, 1e-12);
    rho[2] = 0.0;
  }
};

// Half the squares of its residuals are a term's cost with its kinks rounded
// off over `*width`. A maximum becomes a norm of a high power.
class RoundedOff final : public ceres::CostFunction {
 public:
  RoundedOff(const Term& term, bool is_squared, const double* width)
      : term_(term), is_squared_(is_squared), width_(width) {
    *mutable_parameter_block_sizes() = term.cost->parameter_block_sizes();
    set_num_residuals(term.cost->num_residuals());
  }

  bool Evaluate(Blocks x, double* residuals,
                double** jacobians) const override {
    term_.cost->Evaluate(x, residuals, jacobians);
    if (term_.norm == Norm::MAX) {
      TakePowers(residuals, jacobians);
      return true;
    }
    for (int i = 0; i < num_residuals(); ++i) {
      const double radius = std::hypot(residuals[i], *width_);
      const double factor = std::sqrt(2.0 / (radius + *width_));
      ForEachJacobian(jacobians,
                      [&](auto rows) { rows.col(i) /= radius * factor; });
      residuals[i] *= factor;
    }
    return true;
  }

 private:
  template <typename Visitor>
  void ForEachJacobian(double** jacobians, Visitor visit) const {
    for (size_t b = 0; jacobians != nullptr && b < term_.blocks.size(); ++b) {
      if (jacobians[b] != nullptr) {
        visit(Matrix::Map(jacobians[b], parameter_block_sizes()[b],
                          num_residuals()));
      }
    }
  }

  void TakePowers(double* residuals, double** jacobians) const {
    auto u = Vector::Map(residuals, num_residuals()).array();
    const double power = 2.0 / *width_;
    const double largest = u.abs().maxCoeff();
    if (largest == 0.0) {
      return;
    }
    const double sum = (u.abs() / largest).pow(power).sum();
    const double norm = largest * std::pow(sum, 1.0 / power);
    const Eigen::ArrayXd shares = (u.abs() / norm).pow(0.5 * power - 1.0);
    const double outer = is_squared_ ? 1.0 : 0.5;
    const double factor = is_squared_ ? 1.0 : std::sqrt(2.0 / norm);
    const Vector unit = shares * u / norm;
    ForEachJacobian(jacobians, [&](auto rows) {
      rows.array().rowwise() *= factor * shares.transpose();
      const Vector along = rows * unit;
      rows =
          0.5 * power * rows + (outer - 0.5 * power) * along * unit.transpose();
    });
    u = factor * norm * unit;
  }

  const Term& term_;
  bool is_squared_;
  const double* width_;
};

// A problem with the blocks, and no terms yet.
ceres::Problem WithBlocks(KinkedProblem* own, ceres::Ownership of_costs) {
  ceres::Problem::Options options;
  options.cost_function_ownership = of_costs;
  ceres::Problem problem(options);
  for (Vector& block : own->blocks) {
    problem.AddParameterBlock(block.data(), static_cast<int>(block.size()),
                              own->are_blocks_quaternions
                                  ? new ceres::EigenQuaternionManifold
                                  : nullptr);
  }
  if (own->is_first_block_constant) {
    problem.SetParameterBlockConstant(own->blocks[0].data());
  }
  return problem;
}

template <typename Problem>
auto PointersOf(const Term& term, Problem* own) {
  std::vector<decltype(own->blocks[0].data())> pointers;
  pointers.reserve(term.blocks.size());
  for (const int b : term.blocks) {
    pointers.push_back(own->blocks[b].data());
  }
  return pointers;
}

// Its residuals are fold(u), for the term's u.
template <typename Fold>
ceres::CostFunction* Folded(const Term& term, int num_residuals, Fold fold) {
  return new LambdaCost(
      num_residuals, term.cost->parameter_block_sizes(),
      [&term, num_residuals, fold](Blocks x, double* residuals) {
        Vector u(term.cost->num_residuals());
        term.cost->Evaluate(x, u.data(), nullptr);
        Vector::Map(residuals, num_residuals) = fold(u);
        return true;
      });
}

// The term's own residuals, and its derivatives if they are asked for.
class Borrowed final : public ceres::CostFunction {
 public:
  explicit Borrowed(const Term& term) : cost_(*term.cost) {
    *mutable_parameter_block_sizes() = cost_.parameter_block_sizes();
    set_num_residuals(cost_.num_residuals());
  }

  bool Evaluate(Blocks x, double* residuals,
                double** jacobians) const override {
    return cost_.Evaluate(x, residuals, jacobians);
  }

 private:
  const ceres::CostFunction& cost_;
};

ceres::CostFunction* InItsClass(const Term& term) {
  const ceres::CostFunction* const cost = term.cost.get();
  if (term.norm == Norm::L1) {
    return new L1Norm(cost, ceres::DO_NOT_TAKE_OWNERSHIP);
  }
  if (term.norm == Norm::L2) {
    return new L2Norm(cost, ceres::DO_NOT_TAKE_OWNERSHIP);
  }
  return new MaxNorm(cost, ceres::DO_NOT_TAKE_OWNERSHIP);
}

}  // namespace

Summary SolveSilently(ceres::Problem* problem, const Options& options,
                      ceres::Solver::Options ceres_options) {
  ceres_options.logging_type = ceres::SILENT;
  ceres::Solver::Summary unused;
  return ozd::Solve(ceres_options, problem, &unused, options);
}

ceres::Problem KinkedProblem::Written(Form form) {
  using Scalar = Eigen::Matrix<double, 1, 1>;
  ceres::Problem problem = WithBlocks(this, ceres::TAKE_OWNERSHIP);
  ceres::LossFunction* length = nullptr;
  for (const Term& term : terms) {
    const auto add = [&](ceres::CostFunction* cost, bool has_loss = false) {
      length = length == nullptr && has_loss ? new LengthLoss : length;
      problem.AddResidualBlock(cost, has_loss ? length : nullptr,
                               PointersOf(term, this));
    };
    const int size = term.cost->num_residuals();
    const auto norm = [&term](const Vector& u) {
      return Scalar(NormOf(*term.norm, u));
    };
    if (!term.norm) {
      add(new Borrowed(term));
    } else if (are_norms_squared) {
      add(Folded(term, 1, norm));
    } else if (form == Form::CLASSES) {
      add(InItsClass(term));
    } else if (form == Form::ROOTS && term.norm == Norm::L1) {
      add(Folded(term, size, [](const Vector& u) {
        return Vector((2.0 * u.cwiseAbs()).cwiseSqrt());
      }));
    } else if (form == Form::ROOTS) {
      add(Folded(term, 1, [norm](const Vector& u) {
        return Scalar((2.0 * norm(u)).cwiseSqrt());
      }));
    } else if (term.norm == Norm::L1) {
      for (int i = 0; i < size; ++i) {
        add(Folded(term, 1, [i](const Vector& u) { return Scalar(u[i]); }),
            true);
      }
    } else {
      add(term.norm == Norm::L2 ? new Borrowed(term) : Folded(term, 1, norm),
          true);
    }
  }
  return problem;
}

Summary KinkedProblem::Solve(Form form, const Options& options,
                             const ceres::Solver::Options& ceres_options) {
  ceres::Problem problem = Written(form);
  return SolveSilently(&problem, options, ceres_options);
}

double KinkedProblem::Cost() const {
  double cost = 0.0;
  for (const Term& term : terms) {
    Vector residuals(term.cost->num_residuals());
    term.cost->Evaluate(PointersOf(term, this).data(), residuals.data(),
                        nullptr);
    const double size = NormOf(term.norm.value_or(Norm::L2), residuals);
    cost += term.norm && !are_norms_squared ? size : 0.5 * size * size;
  }
  return cost;
}

int KinkedProblem::NumParameters() const {
  int count = 0;
  for (const Vector& block : blocks) {
    count += are_blocks_quaternions ? 3 : static_cast<int>(block.size());
  }
  return count;
}

void KinkedProblem::SolveTwin(double function_tolerance) {
  double width = 1.0;
  std::vector<std::unique_ptr<RoundedOff>> rounded;
  ceres::LossFunctionWrapper* soft = nullptr;
  ceres::Problem problem = WithBlocks(this, ceres::DO_NOT_TAKE_OWNERSHIP);
  for (const Term& term : terms) {
    ceres::CostFunction* cost =
        (term.interpolated ? term.interpolated : term.cost).get();
    const bool is_length =
        term.norm && (term.norm == Norm::L2 || cost->num_residuals() == 1);
    const bool is_soft = is_length && !are_norms_squared;
    if (is_soft && soft == nullptr) {
      soft = new ceres::LossFunctionWrapper(nullptr, ceres::TAKE_OWNERSHIP);
    }
    if (term.norm && !is_length) {
      cost = rounded
                 .emplace_back(std::make_unique<RoundedOff>(
                     term, are_norms_squared, &width))
                 .get();
    }
    problem.AddResidualBlock(cost, is_soft ? soft : nullptr,
                             PointersOf(term, this));
  }
  ceres::Solver::Options options;
  options.logging_type = ceres::SILENT;
  options.function_tolerance = function_tolerance;
  options.parameter_tolerance = 0.0;
  if (blocks.size() == 1) {
    options.linear_solver_type = ceres::DENSE_NORMAL_CHOLESKY;
  }
  const double last_width =
      soft != nullptr || !rounded.empty() ? 5.0 * function_tolerance : 1.0;
  while (width >= last_width) {
    if (soft != nullptr) {
      soft->Reset(new ceres::ScaledLoss(new ceres::SoftLOneLoss(width),
                                        1.0 / width, ceres::TAKE_OWNERSHIP),
                  ceres::TAKE_OWNERSHIP);
    }
    ceres::Solver::Summary summary;
    ceres::Solve(options, &problem, &summary);
    width *= 0.1;
  }
}

}  // namespace ozd::testing
