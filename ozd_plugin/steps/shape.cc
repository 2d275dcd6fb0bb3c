#include "ozd_plugin/steps/shape.h"

#include <algorithm>

namespace ozd::internal {
namespace {

// The dense phases cope better with kinks and noise, so they keep the problems
// up to this dimension, and larger ones on which coloring saves less than this.
constexpr int kAlwaysDenseDimension = 30;
constexpr int kColoringGain = 2;

// They give up even those if their residuals are so many that they need this
// much.
constexpr double kMaxDenseBytes = 2e9;

// About how many vectors as long as a point and its values a run holds.
constexpr double kNumVectors = 20.0;

// The numbers in the directions that are held at once, and the fewest
// directions. More keeps more workers busy, and fewer stay in the cache.
constexpr Index kDirectionNumbers = 1 << 17;
constexpr Index kMinDirections = 16;

// Kinks take a long memory of pairs. It is cut to this many numbers, but no
// shorter than is usual for smooth costs.
constexpr Index kMaxPairs = 200;
constexpr Index kMinPairs = 10;
constexpr Index kPairNumbers = 1 << 21;

double DenseBytes(const Domain& domain, const Objective& objective) {
  const Index dimension = std::max(domain.dimension(), 1);
  const double n = domain.num_parameters();
  const double m = objective.num_values();
  const auto probes =
      static_cast<double>(std::min(dimension, ProbesAtATime(dimension)));
  const auto pairs = static_cast<double>(MaxNumPairs(dimension));
  return sizeof(double) *
         ((8.0 * probes + kNumVectors) * (n + m) + 2.0 * pairs * n);
}

// The widest term fills a square of the normal equations.
double WidestTermBytes(const Domain& domain, const Sparsity& sparsity) {
  double widest = 0.0;
  for (const Sparsity::Term& term : sparsity.terms()) {
    double width = 0.0;
    for (int k = 0; k < term.num_cells; ++k) {
      width += domain.blocks()[sparsity.cells()[term.first_cell + k].block]
                   .num_coordinates;
    }
    widest = std::max(widest, width);
  }
  return sizeof(double) * widest * widest;
}

}  // namespace

Index ProbesAtATime(Index dimension) {
  return std::max(kMinDirections, kDirectionNumbers / dimension);
}

Index MaxNumPairs(Index dimension) {
  return std::clamp(kPairNumbers / (2 * dimension), kMinPairs, kMaxPairs);
}

bool IsSparse(const Domain& domain, const Objective& objective) {
  const int dimension = domain.dimension();
  return objective.sparsity() != nullptr &&
         (dimension > kMaxDenseDimension ||
          DenseBytes(domain, objective) > kMaxDenseBytes ||
          (dimension > kAlwaysDenseDimension &&
           kColoringGain * objective.sparsity()->NumDirections() <= dimension));
}

Shape::Shape(const Domain& domain, const Objective& objective,
             const LinearSolverOptions& options, double max_bytes)
    : given_(objective.sparsity()),
      dense_(given_ != nullptr
                 ? Sparsity()
                 : Sparsity::Dense(domain, objective.num_values())),
      is_sparse_(IsSparse(domain, objective)),
      linear_solver_(is_sparse_ ? options : LinearSolverOptions()),
      bytes_(is_sparse_ ? sizeof(double) * kNumVectors *
                              (domain.num_parameters() + objective.num_values())
                        : DenseBytes(domain, objective)) {
  if (objective.kind() == Objective::Kind::SCALAR ||
      (!is_sparse_ && domain.dimension() > kMaxDenseDimension)) {
    return;
  }
  // A model of norms holds two more Jacobians.
  bytes_ += (objective.norms().empty() ? 1.0 : 3.0) * sizeof(double) *
            static_cast<double>(sparsity().num_nonzeros());
  if (const double least = bytes_ + WidestTermBytes(domain, sparsity());
      least > max_bytes) {
    bytes_ = least;
    return;
  }
  elimination_.emplace(domain, sparsity(), linear_solver_);
  bytes_ += elimination_->Bytes();
}

}  // namespace ozd::internal
