#include "adapters/ceres/term_surrogate.h"

#include <numeric>

#include "adapters/ceres/problem_layout.h"
#include "ozd_plugin/differences/local_jacobian.h"
#include "ozd_plugin/steps/decompositions.h"

namespace ozd::internal {
namespace {

// The share of a Jacobian that the way through PlusJacobian may lose.
constexpr double kMaxLostShare = 1e-3;

// A flat coordinate stands at its parameter's value, and a curved one at 0.
LocalProblem InCoordinates(const Domain& domain, const Vector& x,
                           const Vector& scales) {
  LocalProblem problem;
  problem.x.setZero(domain.dimension());
  problem.lower.setConstant(domain.dimension(), -kInfinity);
  problem.upper.setConstant(domain.dimension(), kInfinity);
  problem.scales.setConstant(domain.dimension(), kNaN);
  for (int j = 0; j < domain.dimension(); ++j) {
    if (const int i = domain.parameter_of(j); i != Domain::kCurved) {
      problem.x[j] = x[i];
      problem.lower[j] = domain.lower(i);
      problem.upper[j] = domain.upper(i);
      problem.scales[j] = scales[i];
    }
  }
  return problem;
}

// Ceres multiplies what it is given by PlusJacobian, so the slopes in a tangent
// space go through the pseudo-inverse of that.
bool WriteBlock(const Domain& domain, size_t b, const ceres::Manifold* manifold,
                const double* x, const Matrix& slopes, double* jacobian) {
  const Domain::Block& block = domain.blocks()[b];
  Matrix tangent = Matrix::Zero(
      slopes.rows(), block.chart.plus ? block.chart.tangent_size : block.size);
  for (int k = 0, j = block.first_coordinate; k < block.num_coordinates;
       ++k, ++j) {
    tangent.col(domain.tangent_index(j)) = slopes.col(j);
  }
  auto result = RowMajorMatrix::Map(jacobian, slopes.rows(), block.size);
  if (!block.chart.plus) {
    result = tangent;
    return true;
  }
  Matrix transposed(tangent.cols(), block.size);
  if (!manifold->PlusJacobian(x, transposed.data())) {
    return false;
  }
  result = tangent.lazyProduct(SolveSemidefinite(
      transposed.lazyProduct(transposed.transpose()), transposed));
  // Behind a PlusJacobian of too low a rank, Ceres would see no slope and stop.
  return (result.lazyProduct(transposed.transpose()) - tangent).norm() <=
         kMaxLostShare * tangent.norm();
}

}  // namespace

TermSurrogate::TermSurrogate(const std::vector<std::int32_t>& block_sizes,
                             int num_values)
    : sizes(block_sizes),
      num_residuals(num_values),
      manifolds(sizes.size(), nullptr),
      lower(Vector::Constant(
          std::accumulate(sizes.begin(), sizes.end(), Index{0}), -kInfinity)),
      upper(-lower),
      scales(Vector::Constant(lower.size(), kNaN)) {}

bool TermSurrogate::Evaluate(const Function& function,
                             double const* const* parameters, double* residuals,
                             double** jacobians) const {
  // Equal bounds hold the blocks whose Jacobians are not wanted.
  Domain domain;
  Vector x(lower.size());
  Vector point(x.size());
  std::vector<const double*> blocks(sizes.size());
  for (Index b = 0, offset = 0; offset < x.size(); offset += sizes[b++]) {
    const auto own = Vector::Map(parameters[b], sizes[b]);
    const auto low = lower.segment(offset, sizes[b]);
    const auto high = upper.segment(offset, sizes[b]);
    if (!(own.array() >= low.array() && own.array() <= high.array()).all()) {
      return false;
    }
    if (jacobians == nullptr || jacobians[b] == nullptr) {
      domain.AddBlock(own, own, own, {});
    } else {
      domain.AddBlock(own, low, high, ChartOf(manifolds[b]));
    }
    x.segment(offset, sizes[b]) = own;
    blocks[b] = point.data() + offset;
  }

  LocalProblem problem = InCoordinates(domain, x, scales);
  problem.values.resize(num_residuals);
  problem.radius = radius;
  problem.seed = seed;
  // Ceres's inner iterations want one block's at a time.
  if (static_cast<int>(reaches.size()) == domain.dimension()) {
    problem.radius = 1.0;
    for (int j = 0; j < domain.dimension(); ++j) {
      problem.scales[j] = reaches[j].length;
      problem.is_fine.push_back(reaches[j].is_fine);
    }
  }
  Vector step(problem.x.size());
  problem.function = [&](const Vector& coordinates, Vector* values) {
    step = coordinates - problem.x;
    domain.Move(x.data(), step.data(), point.data());
    values->setConstant(kNaN);
    return point.allFinite() && function(blocks.data(), values->data()) &&
           values->allFinite();
  };
  if (!problem.function(problem.x, &problem.values)) {
    return false;
  }
  Vector::Map(residuals, num_residuals) = problem.values;
  const auto jacobian = LocalJacobian(problem);
  bool ok = jacobian.has_value();
  for (size_t b = 0; ok && jacobians != nullptr && b < sizes.size(); ++b) {
    ok = jacobians[b] == nullptr ||
         WriteBlock(domain, b, manifolds[b], parameters[b], *jacobian,
                    jacobians[b]);
  }
  return ok;
}

}  // namespace ozd::internal
