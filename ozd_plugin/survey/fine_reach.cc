#include "ozd_plugin/survey/fine_reach.h"

#include <algorithm>
#include <utility>
#include <vector>

#include "ozd_plugin/core/statistics.h"
#include "ozd_plugin/noise/roughness.h"
#include "ozd_plugin/survey/scales.h"

namespace ozd::internal {
namespace {

// A parameter at zero, or as good as zero, is first probed this far. Shorter is
// safe in smaller units, and is more often lost in rounding.
constexpr double kZeroReach = 1e-9;

// Residuals are taken to be straight for this many spans: where Gauss-Newton
// works, they are for at least one. A start that is nearly exact has no span to
// speak of, and gets this share of the parameter instead.
constexpr double kStraightSpans = 30.0;
constexpr double kMinStraightShare = 1e-3;

// Central differences are for directions that are weak, where a bias adds up
// over the residuals and rounding errors cancel. So they reach only this share
// of the length at which the two would be equal.
constexpr double kCentralShare = 0.02;

// The least reach that counts as a response, in resolutions.
constexpr double kFaintSignal = 30.0;

// A faint column is widened by this factor at a time, and never beyond this
// share of its parameter.
constexpr double kWidening = 100.0;
constexpr double kMaxShare = 1e-4;

// A column with a larger error is probed again if that would help.
constexpr double kMaxError = 1e-5;

}  // namespace

Vector FirstReach(const Domain& domain, const Vector& x, const Vector& scales) {
  const Eigen::ArrayXd magnitudes = PerCoordinate(domain, x).cwiseAbs();
  const Eigen::ArrayXd straight =
      scales.size() > 0 ? PerCoordinate(domain, scales).array().eval()
                        : magnitudes.min(1.0).eval();
  const Eigen::ArrayXd reach =
      (kEpsilon * magnitudes.max(straight)).sqrt() * straight.sqrt();
  return (straight < (scales.size() > 0 ? 0.0 : kEpsilon * kClearSignal))
      .select(kZeroReach, reach);
}

FineReach::FineReach(const Domain* domain, const Vector& start,
                     Vector first_reach, Vector errors)
    : domain_(domain),
      start_magnitudes_(PerCoordinate(*domain, start).cwiseAbs()),
      first_reach_(std::move(first_reach)),
      start_errors_(std::move(errors)),
      value_errors_(start_errors_),
      responds_(Vector::Ones(domain->dimension())),
      first_sizes_(Vector::Zero(domain->dimension())),
      spans_(Vector::Constant(domain->dimension(), kInfinity)),
      forward_(first_reach_),
      central_(first_reach_),
      forward_error_(std::sqrt(kEpsilon)) {}

Vector FineReach::Next(Differences differences) const {
  return differences == Differences::FORWARD ? forward_ : central_;
}

void FineReach::Allow(Index j, double scale) {
  if (const double reach = std::sqrt(kEpsilon) * scale;
      reach > kWidening * first_reach_[j]) {
    forward_[j] = central_[j] = first_reach_[j] = reach;
    responds_[j] = 1.0;
  }
}

// A residual is the end of a sum about as large as |r| + |J| |x|. What the
// start showed beyond that comes from numbers that are not parameters.
void FineReach::EstimateValueErrors(const BlockJacobian& jacobian,
                                    const Sample& at,
                                    const Vector& magnitudes) {
  value_errors_ = at.values.cwiseAbs();
  jacobian.ForEachColumn([&](int j, int first, int size, const double* column) {
    for (int i = 0; i < size; ++i) {
      value_errors_[first + i] += std::abs(column[i]) * magnitudes[j];
    }
  });
  const double size = value_errors_.sum();
  start_size_ = num_reads_++ == 0 ? size : start_size_;
  value_errors_ =
      (kEpsilon * value_errors_)
          .cwiseMax((size < start_size_ ? size / start_size_ : 1.0) *
                    start_errors_);
}

Vector FineReach::Read(const BlockJacobian& jacobian, const Sample& at,
                       const Vector& reach, Differences differences) {
  const Vector magnitudes = PerCoordinate(*domain_, at.x).cwiseAbs();
  EstimateValueErrors(jacobian, at,
                      magnitudes.cwiseMax(kMaxShare * start_magnitudes_));

  // For each coordinate, the squares of its column, and of the errors and the
  // values in the rows that it changed; and of the errors in its other rows.
  Eigen::Matrix4Xd sums = Eigen::Matrix4Xd::Zero(4, reach.size());
  jacobian.ForEachColumn([&](int j, int first, int size, const double* column) {
    for (int i = 0; i < size; ++i) {
      const double error = value_errors_[first + i];
      if (column[i] != 0.0) {
        sums(0, j) += column[i] * column[i];
        sums(1, j) += error * error;
        sums(2, j) += at.values[first + i] * at.values[first + i];
      } else {
        sums(3, j) += error * error;
      }
    }
  });

  Vector again = Vector::Zero(reach.size());
  std::vector<double> errors;
  errors.reserve(reach.size());
  for (Index j = 0; j < reach.size(); ++j) {
    if (reach[j] == 0.0) {
      continue;
    }
    const double slope = std::sqrt(sums(0, j));
    const double resolution =
        slope > 0.0 ? std::sqrt(sums(1, j)) / slope : kInfinity;
    const double size = std::max(magnitudes[j], start_magnitudes_[j]);
    const double limit = std::max(
        {kMaxShare * (start_magnitudes_[j] > 0.0 ? size : std::max(size, 1.0)),
         first_reach_[j], kZeroReach});
    if (!(reach[j] >= kFaintSignal * resolution)) {
      // One that is known to be flat is only watched, by the finest probes.
      const double wider =
          std::min({std::max(kWidening * reach[j], kZeroReach), limit,
                    std::max(first_reach_[j] / kMaxShare, kZeroReach)});
      if (responds_[j] > 0.0 && wider > reach[j]) {
        again[j] = wider;
      } else {
        responds_[j] = 0.0;
        forward_[j] = central_[j] = std::max(first_reach_[j], kZeroReach);
      }
      continue;
    }
    responds_[j] = 1.0;
    first_sizes_[j] = std::max(first_sizes_[j], std::sqrt(sums(2, j)));
    spans_[j] = first_sizes_[j] / slope;
    // Residuals that are all 0 have no rounding error. A shorter probe would
    // only be lost in that of the others.
    if (first_sizes_[j] == 0.0) {
      continue;
    }
    const double straightness =
        std::max({std::min(kStraightSpans * spans_[j],
                           std::max(size, std::min(spans_[j], 1.0))),
                  kMinStraightShare * std::min(magnitudes[j], 1.0),
                  kClearSignal * resolution});
    // Near 0, a residual that is the parameter itself responds to a probe that
    // is lost in the rounding of the others.
    const double unseen = std::sqrt(sums(3, j)) / slope;
    const double least = kClearSignal * std::max(resolution, unseen);
    forward_[j] =
        std::min(std::max(std::sqrt(resolution * straightness), least), limit);
    central_[j] = std::min(
        std::max(
            kCentralShare * std::cbrt(resolution * straightness * straightness),
            least),
        limit);
    const auto error_at = [&](double length, Differences kind) {
      const double bias = length / straightness;
      return resolution / length +
             (kind == Differences::FORWARD ? bias : bias * bias);
    };
    errors.push_back(error_at(forward_[j], Differences::FORWARD));
    const double wanted =
        differences == Differences::FORWARD ? forward_[j] : central_[j];
    if (error_at(reach[j], differences) >
            std::max(kMaxError, 10.0 * error_at(wanted, differences)) ||
        kFaintSignal * reach[j] < std::min(wanted, kClearSignal * unseen)) {
      again[j] = wanted;
    }
  }
  if (2 * static_cast<Index>(errors.size()) >
      (responds_.array() > 0.0).count()) {
    forward_error_ = Quantile(std::move(errors), 0.75);
  }
  return again;
}

}  // namespace ozd::internal
