#ifndef OZD_TESTS_BENCHMARKS_CONSTRAINTS_TRIAL_H_
#define OZD_TESTS_BENCHMARKS_CONSTRAINTS_TRIAL_H_

#include <array>
#include <cstdint>

#include "ozd_plugin/core/random.h"
#include "tests/benchmarks/constraints/problem.h"

namespace ozd::benchmark {

// What a solver sees of a problem.
enum class Guise { SMOOTH, SIX_DIGITS, NOISY, KINKED };
constexpr std::array<Guise, 4> kGuises = {Guise::SMOOTH, Guise::SIX_DIGITS,
                                          Guise::NOISY, Guise::KINKED};

// One problem in one guise from one random start, with a budget of 200 (n + 1).
class Trial {
 public:
  Trial(const ConstrainedProblem& problem, Guise guise, std::uint64_t seed);

  ConstrainedValues Evaluate(const Vector& x);

  // By the clean values.
  bool IsSolvedAt(const Vector& x) const;

  Vector RandomPoint();

  const ConstrainedProblem& problem() const { return problem_; }
  Guise guise() const { return guise_; }
  std::uint64_t seed() const { return seed_; }
  const Vector& start() const { return start_; }
  int num_left() const { return num_left_; }

  // How far the inequalities and then the equalities of this guise may be
  // broken.
  const Vector& allowances() const { return allowances_; }

  // The lowest of the points that seemed feasible, or the start.
  const Vector& best_seen() const { return best_seen_; }

  // The evaluations that it took to see a feasible point within 1%, or
  // infinity.
  double num_to_come_near() const { return num_to_come_near_; }

 private:
  ConstrainedValues Clean(const Vector& x) const;
  bool IsFeasible(const ConstrainedValues& values) const;

  const ConstrainedProblem& problem_;
  Guise guise_;
  std::uint64_t seed_;
  internal::Random random_;
  Vector start_;
  double lowest_;
  Vector kink_;    // The normal of a plane through the best known point.
  Vector noises_;  // Of the constraints.
  Vector allowances_;
  int num_left_;
  int num_made_ = 0;
  double num_to_come_near_ = internal::kInfinity;
  Vector best_seen_;
  double best_cost_ = internal::kInfinity;
};

// A local solver stops when it has converged. A global one restarts until the
// budget is spent.
struct ConstrainedSolver {
  const char* name;
  SearchScope scope;
  Vector (*solve)(Trial* trial, SearchScope scope);
};

std::vector<ConstrainedSolver> ConstrainedSolvers();

}  // namespace ozd::benchmark

#endif  // OZD_TESTS_BENCHMARKS_CONSTRAINTS_TRIAL_H_
