#include "ozd_plugin/differences/local_jacobian.h"

#include <algorithm>
#include <vector>

#include "ozd_plugin/core/hash.h"
#include "ozd_plugin/core/random.h"
#include "ozd_plugin/differences/estimator.h"
#include "ozd_plugin/differences/stencil.h"
#include "ozd_plugin/steps/samplers.h"

namespace ozd::internal {
namespace {

// The radius is found by going down a ladder until the slopes on two rungs
// agree to this share, or best.
constexpr double kTopRadius = 0.1;
constexpr double kBottomRadius = 1e-10;
constexpr double kAgreement = 1e-5;

// Rungs that disagree by more than this say nothing, and the top one is used.
constexpr double kMaxDisagreement = 0.3;

// Where the error is bias a rung gains far more than this, and where it is
// rounding loses as much. Less may be luck.
constexpr double kClearGain = 5.0;

// Where the top rung sees no change at all, it goes up as far as this.
constexpr double kMaxRadius = 10.0;

// Values are linear while their bend is below this share of their slope.
constexpr double kMaxBend = 0.3;

// Above this dimension, butterflies take the place of an O(d^3) Haar matrix.
constexpr int kMaxHaarDimension = 32;

class Differentiator {
 public:
  explicit Differentiator(const LocalProblem& problem)
      : problem_(problem),
        half_widths_(0.5 * problem.upper - 0.5 * problem.lower),
        random_(problem.seed ^
                Hash().Add(problem.x.data(), problem.x.size()).value()),
        ahead_(problem.values.size()),
        behind_(problem.values.size()) {
    for (Index j = 0; j < problem.x.size(); ++j) {
      if (half_widths_[j] > 0.0) {
        free_.push_back(j);
      }
    }
  }

  std::optional<Matrix> Jacobian() {
    Matrix jacobian = Matrix::Zero(problem_.values.size(), problem_.x.size());
    if (free_.empty()) {
      return jacobian;
    }
    scales_.setZero(problem_.x.size());
    for (const Index j : free_) {
      scales_[j] =
          std::isnan(problem_.scales[j]) ? FindScale(j) : problem_.scales[j];
    }
    const Vector reach =
        Reach(problem_.radius ? *problem_.radius : FindRadius());

    std::vector<Index> fine;
    std::vector<Index> wide;
    for (const Index j : free_) {
      (!problem_.is_fine.empty() && problem_.is_fine[j] ? fine : wide)
          .push_back(j);
    }
    std::unique_ptr<DirectionSampler> sampler;
    if (const int count = static_cast<int>(wide.size()); count > 0) {
      sampler =
          MakeSampler(count <= kMaxHaarDimension ? SamplerType::QR
                                                 : SamplerType::BUTTERFLY);
      sampler->Draw(count, count, random_());
    }
    return Estimate(fine, nullptr, reach, &jacobian) &&
                   Estimate(wide, sampler.get(), reach, &jacobian)
               ? std::optional(std::move(jacobian))
               : std::nullopt;
  }

 private:
  // Fills in these columns, and returns whether it could.
  bool Estimate(const std::vector<Index>& columns,
                const DirectionSampler* sampler, const Vector& all_reach,
                Matrix* jacobian) {
    if (columns.empty()) {
      return true;
    }
    bool has_failed = false;
    Vector step = Vector::Zero(all_reach.size());
    Vector reach = step;
    reach(columns) = all_reach(columns);
    const auto slopes = [&](const Matrix& one_step) -> Matrix {
      step(columns) = one_step;
      const std::optional<Vector> slope =
          has_failed ? std::nullopt : SlopeAroundHoles(step, reach);
      has_failed = !slope;
      return slope.value_or(Vector::Zero(problem_.values.size()));
    };
    Matrix gradients(columns.size(), problem_.values.size());
    Estimator().Estimate(sampler, {gradients.rows(), 1, reach(columns)}, slopes,
                         gradients);
    (*jacobian)(Eigen::indexing::all, columns) = gradients.transpose();
    return !has_failed;
  }

  Vector Reach(double radius) const {
    return (radius * scales_).cwiseMin(half_widths_);
  }

  Vector Center(const Vector& reach) const {
    return problem_.x.cwiseMax(problem_.lower + reach)
        .cwiseMin(problem_.upper - reach);
  }

  bool Evaluate(const Vector& x, Vector* values) const {
    return problem_.function(
        x.cwiseMax(problem_.lower).cwiseMin(problem_.upper), values);
  }

  // Leaves the two sides' values in ahead_ and behind_.
  std::optional<Vector> Slope(const Vector& step, const Vector& reach) {
    const Vector center = Center(reach);
    if (!Evaluate(center + step, &ahead_) ||
        !Evaluate(center - step, &behind_)) {
      return std::nullopt;
    }
    return 0.5 * (ahead_ - behind_);
  }

  std::optional<Vector> SlopeAroundHoles(const Vector& step,
                                         const Vector& reach) {
    double share = 1.0;
    for (int retry = 0; retry <= kMaxTries; ++retry, share /= kRung) {
      if (const auto slope = Slope(share * step, share * reach)) {
        return *slope / share;
      }
      for (const double side : {share, -share}) {
        const Vector x = problem_.x + side * step;
        if (retry > 0 && (x.array() >= problem_.lower.array()).all() &&
            (x.array() <= problem_.upper.array()).all() &&
            Evaluate(x, &ahead_)) {
          return (ahead_ - problem_.values) / side;
        }
      }
    }
    return std::nullopt;
  }

  bool IsLinear(Index j, double scale) {
    const Vector step = std::min(kTopRadius * scale, half_widths_[j]) *
                        Vector::Unit(problem_.x.size(), j);
    const auto slope = Slope(step, step);
    return slope && (ahead_ + behind_ - 2.0 * problem_.values).norm() <
                        kMaxBend * slope->norm();
  }

  double FindScale(Index j) {
    const double magnitude = std::abs(problem_.x[j]);
    const double usual =
        std::min(std::max(magnitude, 1.0), 2.0 * half_widths_[j]);
    return magnitude > 0.0 && magnitude < kSmallMagnitude * usual &&
                   !IsLinear(j, usual) && IsLinear(j, magnitude)
               ? magnitude
               : usual;
  }

  double FindRadius() {
    Vector direction = Vector::Zero(scales_.size());
    for (const Index j : free_) {
      direction[j] =
          (random_() % 2 == 0 ? 1.0 : -1.0) / std::sqrt(free_.size());
    }
    const auto slope_at = [&](double radius) -> std::optional<Vector> {
      const Vector reach = Reach(radius);
      const auto slope = Slope(direction.cwiseProduct(reach), reach);
      return slope ? std::optional<Vector>(*slope / radius) : std::nullopt;
    };

    double top = kTopRadius;
    std::optional<Vector> wide = slope_at(top);
    while (wide && !wide->any() && problem_.values.any() && top < kMaxRadius) {
      top *= std::sqrt(kRung);
      wide = slope_at(top);
    }
    double best_radius = top;
    double least = kMaxDisagreement;
    for (double radius = top / kRung; radius > kBottomRadius; radius /= kRung) {
      std::optional<Vector> narrow = slope_at(radius);
      if (narrow && !narrow->any()) {
        break;
      }
      if (narrow && wide) {
        const double disagreement = (*wide - *narrow).norm() / narrow->norm();
        if (disagreement < kAgreement) {
          return radius;
        }
        if (disagreement < (best_radius < top ? least / kClearGain : least)) {
          least = disagreement;
          best_radius = radius * std::sqrt(kRung);
        } else if (best_radius < top && disagreement > kClearGain * least) {
          break;
        }
      }
      wide = std::move(narrow);
    }
    return best_radius;
  }

  const LocalProblem& problem_;
  Vector half_widths_;
  Random random_;
  std::vector<Index> free_;
  Vector scales_;
  Vector ahead_;
  Vector behind_;
};

}  // namespace

std::optional<Matrix> LocalJacobian(const LocalProblem& problem) {
  return Differentiator(problem).Jacobian();
}

}  // namespace ozd::internal
