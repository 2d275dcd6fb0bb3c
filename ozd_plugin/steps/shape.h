#ifndef OZD_PLUGIN_STEPS_SHAPE_H_
#define OZD_PLUGIN_STEPS_SHAPE_H_

#include <optional>

#include "ozd_plugin/core/objective.h"
#include "ozd_plugin/steps/linear/elimination.h"
#include "ozd_plugin/steps/linear/linear_solver_options.h"
#include "ozd_plugin/steps/trust_region_options.h"

namespace ozd::internal {

// Up to this dimension, d-by-d matrices are worth their O(d^2) an evaluation.
constexpr int kMaxDenseDimension = 200;

// Up to this one, a frame of that size is still worth its products.
constexpr int kMaxFrameDimension = 500;

// Beyond this one, they take too many steps to learn the shape of kinks.
constexpr int kMaxKinkLearningDimension = 64;

// How many directions to hold at once, and how many of L-BFGS's pairs.
Index ProbesAtATime(Index dimension);
Index MaxNumPairs(Index dimension);

// Whether a problem is large or sparse enough to do without the phases that
// hold dense matrices.
bool IsSparse(const Domain& domain, const Objective& objective);

// What the size and structure of a problem settle before any evaluation.
class Shape {
 public:
  // `options` apply if the problem is sparse. Beyond `max_bytes`, it does no
  // more than it takes to tell.
  Shape(const Domain& domain, const Objective& objective,
        const LinearSolverOptions& options, double max_bytes);

  const Sparsity& sparsity() const {
    return given_ != nullptr ? *given_ : dense_;
  }
  bool is_sparse() const { return is_sparse_; }

  // Null if the cost is a scalar, or too large for a Jacobian.
  const Elimination* elimination() const {
    return elimination_ ? &*elimination_ : nullptr;
  }
  const LinearSolverOptions& linear_solver() const { return linear_solver_; }

  // An estimate of the memory that the default method takes.
  double bytes() const { return bytes_; }

 private:
  const Sparsity* given_;
  Sparsity dense_;
  bool is_sparse_;
  LinearSolverOptions linear_solver_;
  std::optional<Elimination> elimination_;
  double bytes_;
};

// What a run is told of its problem, beyond the cost and the options.
struct StepSetup {
  const Shape* shape = nullptr;
  TrustRegionOptions trust_region;
  LinearSolverRecord* record = nullptr;  // May be null.
  InterruptionCheck check_interruptions = [] {};
};

}  // namespace ozd::internal

#endif  // OZD_PLUGIN_STEPS_SHAPE_H_
