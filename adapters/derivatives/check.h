// Finds the terms whose derivatives are wrong or useless at a point.

#ifndef OZD_ADAPTERS_DERIVATIVES_CHECK_H_
#define OZD_ADAPTERS_DERIVATIVES_CHECK_H_

#include <cstdint>
#include <optional>
#include <vector>

#include "adapters/ceres/term_surrogate.h"
#include "adapters/derivatives/column_check.h"
#include "adapters/derivatives/loss_check.h"
#include "adapters/derivatives/screen.h"

namespace ozd::internal {

// One argument of one term. The matrices have a column for each coordinate.
struct ArgumentFinding {
  Sparsity::Cell cell;
  Flaw flaw = Flaw::NONE;
  Matrix given;
  Matrix measured;
  Matrix is_wrong;
  const ceres::Manifold* culprit = nullptr;  // Null if the cost function is.
};

struct BadTerm {
  int term;
  double roughness;                 // The norm of its values' jumps or noise.
  std::vector<Reach> reaches = {};  // That suit its coordinates.
  const ceres::Manifold* culprit = nullptr;  // Null if the cost function is.
};

// While it lives, an EvaluationCallback's points pass through the user's
// memory. Its methods throw Stop at a limit.
class Check {
 public:
  // At the user's parameters, moved within their bounds.
  Check(TermEvaluator* evaluator, std::uint64_t seed);
  Check(const Check&) = delete;
  Check& operator=(const Check&) = delete;
  ~Check();

  // Call this first. The most doubtful come first.
  TermList Suspects(const TermList& terms);

  // At the residuals of one of those terms.
  std::optional<LossFinding> CheckLossOf(int term) const;

  // It ends at the first flaw, and so finds no reaches.
  std::optional<BadTerm> Confirm(int suspect);

  // For a term that is known to be bad. Empty if it has no values.
  std::optional<BadTerm> Measure(const BadTerm& known);

  // Whether a term has values here. If it has, Examine may follow, and returns
  // the arguments that have a flaw.
  bool Evaluates(int term);
  std::vector<ArgumentFinding> Examine(int suspect);

 private:
  // One column of a term's Jacobian.
  struct Axis {
    const Sparsity::Cell* cell;
    int k;
  };

  std::vector<Axis> AxesOf(int term) const;
  std::vector<Axis> Isolate(int suspect, std::vector<Axis> axes);
  ColumnFinding CheckAxis(const Sparsity::Cell& cell, int k, Depth depth);
  const ceres::Manifold* ManifoldAtFault(const Sparsity::Cell& cell, int k,
                                         const ColumnFinding& finding);

  TermEvaluator* evaluator_;
  const ProblemLayout& layout_;
  Random random_;
  Vector user_;
  Vector x_;
  Linearization given_;

  // For one term at a time.
  Vector center_;
  Vector point_;
  Vector values_;
};

}  // namespace ozd::internal

#endif  // OZD_ADAPTERS_DERIVATIVES_CHECK_H_
