#include "ozd_plugin/grid/valley.h"

#include <algorithm>
#include <map>
#include <vector>

#include "ozd_plugin/steps/decompositions.h"

namespace ozd::internal {
namespace {

// The enumeration stops after this many partial steps. More finds the lowest
// point of a thinner valley in more dimensions.
constexpr int kMaxNodes = 200000;

// How many steps are proposed, beyond two for each whole coordinate.
constexpr Index kNumExtraSteps = 4;

// A curvature counts as at least this share of the largest.
constexpr double kLeastCurvature = 1e-12;

// Schnorr and Euchner's enumeration of |R (step - lowest)|^2 for an upper
// triangular R. It settles the entries from the last to the first, trying for
// each the whole numbers nearest to its best value, until the sum is too high.
class Enumeration {
 public:
  Enumeration(const Quadratic& model, Index num_whole, const Room& room,
              Index count)
      : room_(room),
        num_free_(model.gradient.size() - num_whole),
        count_(count) {
    const Cholesky cholesky(model.hessian);
    root_ = cholesky.Upper();
    step_ = lowest_ = -cholesky.Solve(model.gradient);
    if (cholesky.ok() && lowest_.allFinite()) {
      Settle(step_.size() - 1, 0.0);
    }
  }

  Matrix Steps() const {
    Matrix steps(step_.size(), static_cast<Index>(found_.size()));
    Index column = 0;
    for (const auto& entry : found_) {
      steps.col(column++) = entry.second;
    }
    return steps;
  }

 private:
  double BestValue(Index j) const {
    const Index rest = step_.size() - j - 1;
    return lowest_[j] -
           root_.row(j).tail(rest).dot((step_ - lowest_).tail(rest)) /
               root_(j, j);
  }

  void Settle(Index j, double sum) {
    if (j < num_free_) {
      Keep(sum);
      return;
    }
    const double best = BestValue(j);
    double above =
        std::clamp(std::ceil(best), room_.down[j], room_.up[j] + 1.0);
    double below = above - 1.0;
    while ((below >= room_.down[j] || above <= room_.up[j]) &&
           ++num_nodes_ < kMaxNodes) {
      const bool goes_up =
          above <= room_.up[j] &&
          (below < room_.down[j] || above - best < best - below);
      step_[j] = goes_up ? above++ : below--;
      const double total = sum + std::pow(root_(j, j) * (step_[j] - best), 2);
      if (static_cast<Index>(found_.size()) == count_ &&
          total >= found_.rbegin()->first) {
        return;
      }
      Settle(j - 1, total);
    }
  }

  void Keep(double sum) {
    if (!step_.tail(step_.size() - num_free_).any()) {
      return;
    }
    for (Index j = num_free_ - 1; j >= 0; --j) {
      step_[j] = BestValue(j);
    }
    found_.emplace(sum, step_);
    if (static_cast<Index>(found_.size()) > count_) {
      found_.erase(std::prev(found_.end()));
    }
  }

  const Room& room_;
  Index num_free_;
  Index count_;
  Matrix root_;
  Vector lowest_;
  Vector step_;
  std::multimap<double, Vector> found_;
  int num_nodes_ = 0;
};

Matrix PositiveDefinite(const Matrix& hessian) {
  const Vector units =
      hessian.diagonal()
          .cwiseAbs()
          .cwiseMax(kLeastCurvature * hessian.cwiseAbs().maxCoeff())
          .cwiseSqrt();
  const Eigensystem eigen(units.asDiagonal().inverse() * hessian *
                          units.asDiagonal().inverse());
  const Matrix axes = units.asDiagonal() * eigen.vectors;
  return axes * eigen.values.cwiseAbs().cwiseMax(kLeastCurvature).asDiagonal() *
         axes.transpose();
}

}  // namespace

Matrix LowestWholeSteps(const Quadratic& model, Index num_whole,
                        const Room& room, Index count) {
  return Enumeration(model, num_whole, room, count).Steps();
}

Matrix ValleySteps(const Vector& quanta, const Vector& reach, const Room& room,
                   const std::function<Vector(const Matrix& steps)>& rises) {
  // A probe toward the roomier side of each coordinate: the continuous ones
  // first, less those that are at a bound.
  std::vector<Index> order;
  for (const bool is_whole : {false, true}) {
    for (Index j = 0; j < quanta.size(); ++j) {
      if (is_whole ? quanta[j] > 0.0
                   : quanta[j] == 0.0 &&
                         std::min(room.up[j], -room.down[j]) >= reach[j]) {
        order.push_back(j);
      }
    }
  }
  const auto n = static_cast<Index>(order.size());
  Matrix frame = Matrix::Zero(quanta.size(), n);
  Room counts{Vector(n), Vector(n)};
  for (Index k = 0; k < n; ++k) {
    const Index j = order[k];
    const double length = quanta[j] > 0.0 ? quanta[j] : reach[j];
    frame(j, k) = room.up[j] >= -room.down[j] ? length : -length;
    counts.up[k] = std::round(std::max(room.up[j], -room.down[j]) / length);
    counts.down[k] = -std::round(std::min(room.up[j], -room.down[j]) / length);
  }
  // The second probe goes the other way, or twice as far, or nowhere.
  const Vector seconds =
      (counts.down.array() < 0.0)
          .select(-1.0, 2.0 * (counts.up.array() > 1.0).cast<double>());
  const Vector seen =
      rises(QuadraticDesign(frame, frame * seconds.asDiagonal()));
  if (!seen.allFinite() || !seen.any()) {
    return Matrix(frame.rows(), 0);
  }
  Quadratic model{CrossTerms(seen, n), {}};
  for (Index k = 0; k < n; ++k) {
    // With only two values, any curvature fits. This one keeps it convex.
    const double t = seconds[k];
    model.hessian(k, k) =
        t == 0.0 ? model.hessian.col(k).lpNorm<1>() + std::abs(seen[k])
                 : 2.0 * (seen[n + k] - t * seen[k]) / (t * t - t);
  }
  model.hessian = PositiveDefinite(model.hessian);
  model.gradient = seen.head(n) - 0.5 * model.hessian.diagonal();
  const Index num_whole = (quanta.array() > 0.0).count();
  return frame * LowestWholeSteps(model, num_whole, counts,
                                  2 * num_whole + kNumExtraSteps);
}

}  // namespace ozd::internal
