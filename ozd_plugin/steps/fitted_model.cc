#include "ozd_plugin/steps/fitted_model.h"

#include <algorithm>
#include <numeric>
#include <vector>

#include "ozd_plugin/core/statistics.h"
#include "ozd_plugin/steps/decompositions.h"

namespace ozd::internal {
namespace {

// The fit is the mean of a Gaussian process around the last model. These are
// the variances of its terms, where that of each second derivative is 1: the
// slopes, the curvature along the parameters' own axes, and third derivatives.
constexpr double kSlopeVariance = 700.0;
constexpr double kAxisVariance = 45.0;
constexpr double kCubicVariance = 0.025;

// Each point may miss the model by this share of a typical rise and this share
// of its own. More suits noise and kinks, and less a smooth valley.
constexpr double kNearMiss = 1e-3;
constexpr double kHighMiss = 0.03;

// The share of its curvature that a model hands on. Less forgets a steep start
// sooner, and a valley too.
constexpr double kMemory = 0.82;

// The fit takes this many times n + 1 of the nearest points. The others speak
// through the last model.
constexpr int kNumGradients = 4;

// Points further than this many radii cover no direction.
constexpr double kNear = 1.9;

// In shaping the frame, a bend counts as at least this share of the largest.
constexpr double kBendFloor = 1e-3;

}  // namespace

FittedModel::FittedModel(Index dimension, double center_cost, double radius)
    : center_(Vector::Zero(dimension)),
      frame_(radius * Matrix::Identity(dimension, dimension)),
      inverse_frame_(Matrix::Identity(dimension, dimension) / radius),
      steps_(center_),
      costs_(Vector::Constant(1, center_cost)),
      model_{Matrix::Zero(dimension, dimension), center_} {}

void FittedModel::Add(const Vector& point, double cost) {
  const Vector step = inverse_frame_ * (point - center_);
  const bool is_lowest = cost < costs_.minCoeff();
  steps_.conservativeResize(Eigen::NoChange, steps_.cols() + 1);
  steps_.rightCols(1) = step;
  costs_.conservativeResize(steps_.cols());
  costs_.tail(1).setConstant(cost);
  if (is_lowest) {
    center_ = point;
    steps_.colwise() -= step;
    model_.gradient += model_.hessian * step;
  }
}

// The center comes first.
std::vector<Index> FittedModel::Nearest(Index min_num_points) const {
  const Vector squares = steps_.colwise().squaredNorm();
  std::vector<Index> near(squares.size());
  std::iota(near.begin(), near.end(), 0);
  std::stable_sort(near.begin(), near.end(),
                   [&](Index a, Index b) { return squares[a] < squares[b]; });
  near.resize(
      std::min(squares.size(),
               std::max(kNumGradients * (center_.size() + 1), min_num_points)));
  return near;
}

const Quadratic& FittedModel::Fit(Index min_num_points) {
  const std::vector<Index> near = Nearest(min_num_points);
  const Matrix steps = steps_(Eigen::indexing::all, near);
  const Vector rises = costs_(near).array() - costs_.minCoeff();
  // What a step of about one radius changes.
  std::vector<double> sizes = {0.0};
  for (Index i = 1; i < std::min(rises.size(), 2 * center_.size() + 1); ++i) {
    sizes.push_back(rises[i] / (steps.col(i).norm() +
                                steps.col(i).squaredNorm() + kEpsilon));
  }
  const double typical_rise = std::max(Quantile(sizes, 0.6), 1e-300);

  model_.hessian *= kMemory;
  const Vector bends =
      0.5 * steps.cwiseProduct(model_.hessian * steps).colwise().sum();
  const Matrix axes = frame_.rowwise().normalized();
  const Matrix axis_squares = (axes * steps).cwiseAbs2();
  const Eigen::ArrayXXd dots = steps.transpose() * steps;
  Matrix kernel = kSlopeVariance * (1.0 + dots) +
                  dots.square() * (1.0 + kCubicVariance * dots);
  kernel.noalias() += kAxisVariance * axis_squares.transpose() * axis_squares;
  kernel.diagonal().array() +=
      kNearMiss * kNearMiss +
      (kHighMiss * rises.array() / typical_rise).square();

  // With a unit diagonal, since far points are larger by many decades.
  const Vector units = kernel.diagonal().cwiseSqrt().cwiseInverse();
  kernel = units.asDiagonal() * kernel * units.asDiagonal();
  kernel.diagonal().array() += 50.0 * kEpsilon;
  const Vector weights = units.cwiseProduct(Cholesky(kernel).Solve(
      units.cwiseProduct(rises - steps.transpose() * model_.gradient - bends)));
  if (weights.allFinite()) {
    model_.gradient += kSlopeVariance * steps * weights;
    model_.hessian += 2.0 * kAxisVariance * axes.transpose() *
                      (axis_squares * weights).asDiagonal() * axes;
    model_.hessian += 2.0 * steps * weights.asDiagonal() * steps.transpose();
  }
  return model_;
}

FittedModel::Gap FittedModel::WidestGap() const {
  const Eigen::ArrayXd squares = steps_.colwise().squaredNorm();
  const Vector weights =
      2.0 / ((1.0 + squares) * (1.0 + (squares / (kNear * kNear)).square()));
  const Eigensystem eigen(
      (steps_ * weights.asDiagonal() * steps_.transpose()).eval());
  return {eigen.vectors.col(0), eigen.values[0]};
}

void FittedModel::Scale(double factor) {
  frame_ *= factor;
  inverse_frame_ /= factor;
  steps_ /= factor;
  model_.gradient *= factor;
  model_.hessian *= factor * factor;
}

void FittedModel::Reshape(double rate) {
  const Eigensystem eigen(model_.hessian);
  const Vector bends = eigen.values.cwiseAbs();
  if (!bends.allFinite() || !std::isnormal(kBendFloor * bends.maxCoeff())) {
    return;
  }
  const Eigen::ArrayXd logs =
      bends.array().max(kBendFloor * bends.maxCoeff()).log();
  const Vector factors = (-rate * (logs - logs.mean())).exp();
  const Matrix change = eigen.vectors * factors.asDiagonal();
  const Matrix inverse =
      factors.cwiseInverse().asDiagonal() * eigen.vectors.transpose();
  frame_ *= change;
  inverse_frame_ = inverse * inverse_frame_;
  steps_ = inverse * steps_;
  model_.gradient = change.transpose() * model_.gradient;
  model_.hessian = change.transpose() * model_.hessian * change;
}

}  // namespace ozd::internal
