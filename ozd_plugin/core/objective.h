#ifndef OZD_PLUGIN_CORE_OBJECTIVE_H_
#define OZD_PLUGIN_CORE_OBJECTIVE_H_

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <string>
#include <vector>

#include "ozd_plugin/core/norms.h"
#include "ozd_plugin/core/remark.h"
#include "ozd_plugin/core/sparsity.h"
#include "ozd_plugin/core/types.h"

namespace ozd::internal {

// What a constraint asks of its value.
enum class Relation : char { AT_MOST_ZERO, ZERO };

// How far each constraint is broken, and 0 where it holds.
inline Vector Violations(const std::vector<Relation>& relations,
                         const ConstVectorRef& constraints) {
  return Vector::NullaryExpr(constraints.size(), [&](Index k) {
    return relations[k] == Relation::ZERO
               ? std::abs(constraints[k])
               : std::abs(std::max(constraints[k], 0.0));
  });
}

struct ConstraintCounts {
  // The inequalities come first.
  std::vector<Relation> Relations() const {
    std::vector<Relation> relations(num_inequalities, Relation::AT_MOST_ZERO);
    relations.insert(relations.end(), num_equalities, Relation::ZERO);
    return relations;
  }

  Index num_inequalities = 0;
  Index num_equalities = 0;
};

// The user's function: from a point to values, and from values to a cost. Its
// last values may be constraints, which are no part of the cost.
class Objective {
 public:
  enum class Kind {
    SCALAR,         // The one value is the cost.
    SQUARES,        // The values are residuals; the cost is half their squares.
    ROBUST_SQUARES  // The same, through loss functions or norms.
  };

  virtual ~Objective() = default;

  virtual Kind kind() const { return Kind::SCALAR; }
  virtual int num_values() const { return 1; }

  const std::vector<Relation>& constraints() const { return constraints_; }
  int num_constraints() const { return static_cast<int>(constraints_.size()); }
  int num_cost_values() const { return num_values() - num_constraints(); }

  // Those among them that enter the cost at every point.
  virtual int num_residuals() const { return num_cost_values(); }

  // Writes the values at x, with NaN for those that failed, and returns the
  // reason for a failure if there is more to say than that. Calls that overlap
  // have different workers, below num_concurrent_evaluations.
  virtual Remark Evaluate(const double* x, double* values, int worker) = 0;

  // Which values depend on which blocks. Null if all may depend on all.
  virtual const Sparsity* sparsity() const { return nullptr; }

  // As Evaluate, but only the values of these terms are needed.
  virtual Remark EvaluateTerms(const double* x, const TermList& /*terms*/,
                               double* values, int worker) {
    return Evaluate(x, values, worker);
  }

  // Evaluates the same terms at several points in one pass, for an objective
  // whose terms are too many for the processor's cache. Returns the reasons as
  // EvaluateTerms would, or nothing if it leaves the points to that. It throws
  // no EvaluationError.
  virtual std::vector<Remark> EvaluateTogether(
      const std::vector<const double*>& /*points*/, const TermList& /*terms*/,
      const std::vector<double*>& /*values*/) {
    return {};
  }

  // The cost of finite values.
  virtual double Cost(const double* values) const { return values[0]; }

  // The part of it that one term of the sparsity makes up.
  virtual double TermCost(int /*term*/, const double* values) const {
    return Cost(values);
  }

  // How the user knows a parameter.
  virtual std::string NameOf(int parameter) const {
    return "x[" + std::to_string(parameter) + "]";
  }

  virtual std::string NameOfConstraint(int constraint) const {
    const Relation relation = constraints_[constraint];
    const auto index = std::count(constraints_.begin(),
                                  constraints_.begin() + constraint, relation);
    return (relation == Relation::ZERO ? "equality " : "inequality ") +
           std::to_string(index);
  }

  // A sentence on the terms whose values are marked as rough, if it can tell
  // them from the others.
  virtual std::string DescribeRough(const Vector& /*marks*/) const {
    return {};
  }

  // For ROBUST_SQUARES: the slope of each residual's loss at these values.
  virtual void LossSlopes(const double* /*values*/, double* /*slopes*/) const {}

  // The same for any kind.
  Vector SlopesOfLosses(const ConstVectorRef& values) const;

  // The terms of the sparsity that enter the cost by a norm, within any loss.
  const std::vector<NormTerm>& norms() const { return norms_; }

  // The weights under which half the squares have the cost's slope at these
  // values, away from any kink. They are the losses' slopes times the norms'
  // weights.
  Vector Weights(const ConstVectorRef& values) const;
  Vector NormWeights(const ConstVectorRef& values) const;

  // What reports add to Cost(): the terms that no parameter changes.
  virtual double fixed_cost() const { return 0.0; }

  // Tells this objective from others of the same size, as far as is known.
  virtual std::uint64_t Fingerprint() const { return 0; }

 protected:
  std::vector<Relation> constraints_;
  std::vector<NormTerm> norms_;
};

}  // namespace ozd::internal

#endif  // OZD_PLUGIN_CORE_OBJECTIVE_H_
