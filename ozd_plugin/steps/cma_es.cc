#include "ozd_plugin/steps/cma_es.h"

#include <algorithm>
#include <numeric>
#include <utility>
#include <vector>

#include "ozd_plugin/steps/samplers.h"

namespace ozd::internal {
namespace {

// The frame widens by this factor when this share of the probes tie.
constexpr double kTieGrowth = 1.2;
constexpr double kTiedShare = 0.75;

struct Weights {
  Vector moving;   // Positive, and summing to 1.
  Vector shaping;  // The same, and negative ones that sum to -1.
  Index most_tied = 0;
};

// Probes that tie share their weights.
Weights WeighRanks(const Vector& costs) {
  const Index count = costs.size();
  const Eigen::ArrayXd raw =
      std::log(0.5 * static_cast<double>(count + 1)) -
      Eigen::ArrayXd::LinSpaced(count, 1.0, static_cast<double>(count)).log();
  const Eigen::ArrayXd positive = raw.max(0.0) / raw.max(0.0).sum();
  const Eigen::ArrayXd all = positive - raw.min(0.0) / raw.min(0.0).sum();
  std::vector<Index> order(count);
  std::iota(order.begin(), order.end(), 0);
  std::stable_sort(order.begin(), order.end(),
                   [&](Index a, Index b) { return costs[a] < costs[b]; });
  Weights weights{Vector(count), Vector(count)};
  for (Index first = 0, last = 0; first < count; first = last) {
    while (last < count && costs[order[last]] == costs[order[first]]) {
      ++last;
    }
    for (Index i = first; i < last; ++i) {
      weights.moving[order[i]] = positive.segment(first, last - first).mean();
      weights.shaping[order[i]] = all.segment(first, last - first).mean();
    }
    if (first == 0 && costs[order[0]] < kInfinity) {
      weights.most_tied = last;
    }
  }
  return weights;
}

}  // namespace

CmaEs::CmaEs(const Vector& widths, double step_share)
    : step_share_(step_share),
      center_(Vector::Zero(widths.size())),
      frame_(widths.asDiagonal()),
      drift_(center_),
      size_path_(center_),
      shape_path_(center_) {}

int CmaEs::BaseNumPairs(Index dimension) {
  return static_cast<int>(std::ceil(2.0 + 1.5 * std::log(dimension)));
}

Vector CmaEs::NextDirection(Random* random) {
  const Index n = center_.size();
  if (num_used_ == rotation_.cols()) {
    rotation_ = HaarMatrix(n, n, random);
    num_used_ = 0;
  }
  return random->NormalVector(n).norm() * rotation_.col(num_used_++);
}

Matrix CmaEs::Ask(int num_pairs, Random* random) {
  directions_.resize(center_.size(), num_pairs);
  for (auto direction : directions_.colwise()) {
    direction = NextDirection(random);
  }
  offsets_.noalias() = frame_ * directions_;
  Matrix points(center_.size(), 2 * num_pairs);
  points << offsets_, -offsets_;
  return points.colwise() + center_;
}

double CmaEs::TakeDrift() {
  const double drift =
      drift_.norm() / std::sqrt(std::exchange(drift_variance_, 0.0));
  drift_.setZero();
  return drift;
}

bool CmaEs::Tell(const Vector& costs) {
  const Index num_pairs = directions_.cols();
  const auto count = static_cast<double>(costs.size());
  const Weights weights = WeighRanks(costs);
  if (costs.minCoeff() == kInfinity) {
    Scale(0.5);
    return false;
  }
  const bool ties =
      static_cast<double>(weights.most_tied) >= kTiedShare * count;
  // The length of a step under random ranks, which mirroring shortens.
  const double variance =
      (weights.moving.squaredNorm() - 1.0 / count) * count / (count - 1.0);
  if (weights.most_tied == costs.size()) {
    Scale(kTieGrowth);
    return true;
  }
  const Vector step = directions_ * (weights.moving.head(num_pairs) -
                                     weights.moving.tail(num_pairs));
  center_ += step_share_ * (frame_ * step);

  const auto n = static_cast<double>(center_.size());
  drift_ += step;
  drift_variance_ += n * variance;
  const double mass = 1.0 / weights.moving.squaredNorm();
  const double size_rate = (mass + 2.0) / (n + mass + 5.0);
  const double damping =
      1.0 + size_rate +
      2.0 * std::max(std::sqrt((mass - 1.0) / (n + 1.0)) - 1.0, 0.0);
  const double path_rate = (4.0 + mass / n) / (n + 4.0 + 2.0 * mass / n);
  const double path_gain = 2.0 / ((n + 1.3) * (n + 1.3) + mass);
  const double probe_gain = std::min(
      0.5, 2.0 * (mass - 1.75 + 1.0 / mass) / ((n + 2.0) * (n + 2.0) + mass));
  const auto follow = [&](double rate, Vector* path) {
    *path =
        (1.0 - rate) * *path + std::sqrt(rate * (2.0 - rate) / variance) * step;
  };
  follow(size_rate, &size_path_);
  follow(path_rate, &shape_path_);

  // A times exp(M / 2), to first order.
  const Vector pulls =
      0.5 * probe_gain *
      (weights.shaping.head(num_pairs) + weights.shaping.tail(num_pairs));
  const Vector along = 0.5 * path_gain /
                       std::max(1.0, shape_path_.squaredNorm() / (4.0 * n)) *
                       (frame_ * shape_path_);
  frame_.noalias() += offsets_ * pulls.asDiagonal() * directions_.transpose();
  frame_.noalias() += along * shape_path_.transpose();
  const double random_length =
      std::sqrt(n) * (1.0 - 1.0 / (4.0 * n) + 1.0 / (21.0 * n * n));
  Scale((ties ? kTieGrowth : 1.0) *
        std::exp(std::min(size_rate / damping *
                              (size_path_.norm() / random_length - 1.0),
                          1.0) -
                 0.5 * path_gain));
  return ties;
}

}  // namespace ozd::internal
