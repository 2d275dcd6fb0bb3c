#include "ozd_plugin/steps/smoothed_norms.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace ozd::internal {
namespace {

// An estimate keeps this share of its distance from the edge of its range.
// Less converges sooner, and lets a step run further past a kink.
constexpr double kKeptDistance = 0.01;

// Newton's method finds a maximum's height within this share, in a few steps.
constexpr double kHeightTolerance = 1e-13;
constexpr int kMaxHeightSteps = 50;

}  // namespace

SmoothedNorms::SmoothedNorms(const Objective& objective)
    : is_square_(Vector::Ones(objective.num_values())),
      floors_(Vector::Constant(objective.num_values(), -kInfinity)),
      duals_(Vector::Zero(objective.num_values())),
      negative_duals_(duals_),
      directions_(duals_) {
  for (const NormTerm& own : objective.norms()) {
    if (own.norm == Norm::EXCESS) {
      floors_.segment(own.first_value, own.num_values).setZero();
      continue;
    }
    is_square_.segment(own.first_value, own.num_values).setZero();
    const int size = own.norm == Norm::L1 ? 1 : own.num_values;
    const bool is_maximum =
        own.norm == Norm::SQUARED_MAX || (own.norm == Norm::MAX && size > 1);
    for (int i = 0; i < own.num_values; i += size) {
      groups_.push_back({own.term, own.first_value + i, size,
                         is_maximum ? own.norm : Norm::L2});
      num_sides_ += 2.0 * (is_maximum ? size : 1);
    }
    if (is_maximum) {
      duals_.segment(own.first_value, size).setConstant(0.5 / size);
    }
  }
  negative_duals_ = duals_;
  shares_.resize(groups_.size());
}

double SmoothedNorms::ExactCost(const Vector& values) const {
  double cost = 0.5 * is_square_.cwiseProduct(loss_slopes_)
                          .dot(values.cwiseMax(floors_).cwiseAbs2());
  for (const Group& group : groups_) {
    cost += loss_slopes_[group.first] *
            NormOf(group.norm, values.segment(group.first, group.size));
  }
  return cost;
}

// The height is where the barrier's pushes on it add up to the cost's slope.
// Newton's method on the inverses of the two comes to that from below.
SmoothedNorms::Slacks SmoothedNorms::SlacksOf(const Group& group,
                                              const Vector& values) const {
  const auto own = values.segment(group.first, group.size).array();
  const double largest = own.abs().maxCoeff();
  const double weight = loss_slopes_[group.first];
  const double bend = group.norm == Norm::SQUARED_MAX ? weight : 0.0;
  const double least_slope = bend > 0.0 ? bend * largest : weight;
  double clearance = 2.0 * barrier_ /
                     (least_slope + std::sqrt(least_slope * least_slope +
                                              4.0 * bend * barrier_));
  for (int i = 0; i < kMaxHeightSteps; ++i) {
    const double slope = least_slope + bend * clearance;
    const auto above = (largest - own + clearance).inverse();
    const auto below = (largest + own + clearance).inverse();
    const double push = barrier_ * (above + below).sum();
    if (!(push > (1.0 + kHeightTolerance) * slope)) {
      break;
    }
    clearance +=
        (1.0 / slope - 1.0 / push) /
        (barrier_ * (above.square() + below.square()).sum() / (push * push) +
         bend / (slope * slope));
  }
  const double slope = least_slope + bend * clearance;
  const double width = barrier_ / slope;
  return {(largest - own + clearance) / width,
          (largest + own + clearance) / width, width, slope,
          bend * width / slope};
}

Vector SmoothedNorms::Slopes(const Vector& values) const {
  Vector slopes = loss_slopes_.cwiseProduct(values.cwiseMax(floors_));
  for (const Group& group : groups_) {
    auto own = slopes.segment(group.first, group.size);
    if (loss_slopes_[group.first] == 0.0) {
      continue;
    }
    if (group.is_maximum()) {
      const Slacks slacks = SlacksOf(group, values);
      own = slacks.slope * (slacks.above.inverse() - slacks.below.inverse());
    } else {
      const double width = Width(group);
      own /= width +
             std::sqrt(width * width +
                       values.segment(group.first, group.size).squaredNorm());
    }
  }
  return slopes;
}

double SmoothedNorms::WeighLength(const Group& group, const Vector& values) {
  const auto own = values.segment(group.first, group.size);
  const double width = Width(group);
  const double length = own.norm();
  const double radius = std::sqrt(width * width + length * length);
  roots_.segment(group.first, group.size) /= std::sqrt(width + radius);
  directions_.segment(group.first, group.size) =
      own / (length > 0.0 ? length : 1.0);
  return std::max(
      1.0 - duals_.segment(group.first, group.size).dot(own) / radius,
      kEpsilon);
}

double SmoothedNorms::WeighMaximum(const Group& group, const Vector& values) {
  const Slacks slacks = SlacksOf(group, values);
  const Eigen::ArrayXd up =
      duals_.segment(group.first, group.size).array() / slacks.above;
  const Eigen::ArrayXd down =
      negative_duals_.segment(group.first, group.size).array() / slacks.below;
  const Eigen::ArrayXd both = up + down;
  roots_.segment(group.first, group.size) =
      (both * slacks.slope / slacks.width).sqrt();
  directions_.segment(group.first, group.size) =
      ((up - down) / both.sqrt()).matrix().normalized();
  return ((4.0 * up * down / both).sum() + slacks.bend) /
         (both.sum() + slacks.bend);
}

void SmoothedNorms::Weigh(const Vector& values, BlockJacobian* jacobian) {
  roots_ =
      (values.array() > floors_.array()).select(loss_slopes_.cwiseSqrt(), 0.0);
  for (size_t g = 0; g < groups_.size(); ++g) {
    const Group& group = groups_[g];
    shares_[g] = loss_slopes_[group.first] == 0.0 ? 1.0
                 : group.is_maximum()             ? WeighMaximum(group, values)
                                                  : WeighLength(group, values);
    if (group.size == 1) {
      roots_[group.first] *= std::sqrt(std::exchange(shares_[g], 1.0));
    }
  }
  jacobian->ScaleRows(roots_);
  for (size_t g = 0; g < groups_.size(); ++g) {
    const Group& group = groups_[g];
    if (group.size == 1) {
      continue;
    }
    const auto direction = directions_.segment(group.first, group.size);
    const double loss = 1.0 - std::sqrt(shares_[g]);
    const int row =
        group.first - jacobian->sparsity().terms()[group.term].first_value;
    jacobian->ForColumnsOf(group.term, [&](int /*j*/, double* entries) {
      auto column = Vector::Map(entries + row, group.size);
      column -= loss * direction.dot(column) * direction;
    });
  }
}

void SmoothedNorms::Learn(const Vector& values, const Vector& slopes,
                          const Vector& change) {
  Vector weighed = roots_.cwiseProduct(change);
  for (size_t g = 0; g < groups_.size(); ++g) {
    const Group& group = groups_[g];
    const auto part = Eigen::seqN(group.first, group.size);
    const double slope = loss_slopes_[group.first];
    auto duals = duals_(part);
    if (slope == 0.0) {
      continue;
    }
    if (!group.is_maximum()) {
      const double most = 1.0 - kKeptDistance * (1.0 - duals.norm());
      weighed(part) -= (1.0 - shares_[g]) *
                       directions_(part).dot(weighed(part)) * directions_(part);
      duals = (slopes(part) + roots_(part).cwiseProduct(weighed(part))) / slope;
      duals *= std::min(most / duals.norm(), 1.0);
      continue;
    }
    const Slacks slacks = SlacksOf(group, values);
    auto above = duals.array();
    auto below = negative_duals_.segment(group.first, group.size).array();
    const Eigen::ArrayXd moves = change(part) / slacks.width;
    const Eigen::ArrayXd up = above / slacks.above;
    const Eigen::ArrayXd down = below / slacks.below;
    const double rise =
        ((up - down) * moves).sum() / ((up + down).sum() + slacks.bend);
    above = (slacks.above.inverse() - up * (rise - moves))
                .max(kKeptDistance * above.min(slacks.above.inverse()))
                .min(1.0);
    below = (slacks.below.inverse() - down * (rise + moves))
                .max(kKeptDistance * below.min(slacks.below.inverse()))
                .min(1.0);
  }
}

}  // namespace ozd::internal
