#include "ozd_plugin/constraints/linearizer.h"

#include <algorithm>
#include <array>
#include <utility>

#include "ozd_plugin/core/statistics.h"
#include "ozd_plugin/noise/roughness.h"
#include "ozd_plugin/steps/decompositions.h"

namespace ozd::internal {
namespace {

// Where the probes lie on a ray. They are uneven, so that steps cannot line up.
// On a grid, a ray is a multiple of so many steps long, so that they are on it.
constexpr std::array<double, 5> kStations = {0.19, 0.36, 0.59, 0.83, 1.0};
constexpr double kStepsPerRay = 100.0;

// Rays grow until the values change from one station to the next, or up to
// this.
constexpr double kLastRay = 0.1;

// Probes on both sides reach this share of the cube root of the resolution, and
// at most this many scales. Longer lowers the noise and adds bias.
constexpr double kCubeRootShare = 0.5;
constexpr double kMaxProbeRadius = 0.15;

}  // namespace

Linearizer::Linearizer(Evaluator* evaluator, const Sparsity* sparsity,
                       Vector quanta, Vector origin, Random* random)
    : evaluator_(evaluator),
      probe_(evaluator, sparsity),
      quanta_(std::move(quanta)),
      origin_(std::move(origin)),
      random_(random),
      measured_(Vector::Zero(sparsity->num_values())),
      arithmetic_(measured_),
      noises_(measured_),
      sizes_(measured_) {}

bool Linearizer::IsSmooth() const {
  return !is_random() && resolution_ <= kMaxSmoothResolution;
}

Vector Linearizer::RayAt(const Vector& x, const Vector& scales, double radius) {
  const Room room = evaluator_->domain().RoomAt(x);
  const Eigen::ArrayXd step =
      radius *
      random_->NormalVector(scales.size()).normalized().cwiseProduct(scales);
  const Eigen::ArrayXd ray =
      (step > room.up.array() || step < room.down.array())
          .select(-step, step)
          .max(room.down.array())
          .min(room.up.array());
  const Eigen::ArrayXd units = kStepsPerRay * quanta_;
  return (units > 0.0)
      .select(ray.sign() * (ray.abs() / units).floor() * units, ray);
}

void Linearizer::NoteNoise(const Reading& reading) {
  if (reading.mean.ok()) {
    noises_ = reading.Deviations();
  }
}

void Linearizer::MeasureErrors(const Sample& at, const Vector& scales,
                               double first_ray) {
  const ScopedPhase phase(evaluator_, "survey");
  // On a grid, noise that shows only later passes for rounding, until a survey.
  if (!is_random() &&
      (at.x == origin_ || !quanta_.any() || !evaluator_->remembers())) {
    const Sample again = evaluator_->EvaluateAgain(at.x);
    for (Index i = 0; again.ok() && i < at.values.size(); ++i) {
      // Beside its size, as a constraint's value is near 0.
      if (std::abs(at.values[i] - again.values[i]) >
          kRoundingShare * std::max(std::abs(at.values[i]), sizes_[i])) {
        NoteNoise(Reading::Draw(evaluator_, at.x, kNumDraws));
        break;
      }
    }
  }

  const auto stations =
      Eigen::RowVectorXd::Map(kStations.data(), kStations.size());
  Matrix powers = Matrix::Zero(stations.size() + 1, 3);
  powers.col(0).setOnes();
  powers.bottomRightCorner(stations.size(), 2) << stations.transpose(),
      stations.cwiseAbs2().transpose();
  // It leaves what no parabola can explain.
  const Matrix wiggles =
      (Matrix::Identity(powers.rows(), powers.rows()) -
       powers *
           SolveSemidefinite(powers.transpose() * powers, powers.transpose()))
          .bottomRows(stations.size());

  const Objective& objective = evaluator_->objective();
  // 1 while a value's error is unknown. One that is 0 may well stay so.
  Vector open = (noises_.array() == 0.0).cast<double>();
  Batch batch;
  for (double radius = first_ray;
       radius <= kLastRay &&
       (open.tail(objective.num_constraints()).any() ||
        open.head(objective.num_cost_values()).mean() > 0.5);
       radius *= kRayGrowth) {
    const Vector ray = RayAt(at.x, scales, radius);
    if (!ray.any()) {
      continue;
    }
    evaluator_->Probe(at.x, ray * stations, &batch);
    const Matrix changes = batch.values.colwise() - at.values;
    for (Index i = 0; i < open.size(); ++i) {
      const auto row = changes.row(i);
      if (open[i] == 0.0 || !row.allFinite()) {
        continue;
      }
      measured_[i] =
          (row * wiggles).norm() / std::sqrt(powers.rows() - powers.cols());
      const Index num_steps =
          (row.tail(row.size() - 1).array() != row.head(row.size() - 1).array())
              .count();
      if (2 * num_steps > row.size() ||
          (at.values[i] == 0.0 && !row.any() && radius > kFirstRay)) {
        open[i] = 0.0;
      }
      if (radius_ == 0.0) {
        sizes_[i] =
            std::abs(row[row.size() - 1]) / radius * std::sqrt(scales.size());
      }
    }
  }
}

// The largest error, relative to its size, of the cost and the constraints that
// are within a scale of binding.
double Linearizer::Resolution(const Sample& at, double least_cost_size) const {
  const Index num_costs = evaluator_->objective().num_cost_values();
  const Vector errors =
      roundings() + noises_ / std::sqrt(evaluator_->num_repeats());
  const auto share = [&](double error, double size, double value) {
    // Before any slope is known, a noisy value's magnitude must do.
    size =
        radius_ == 0.0 && is_random() ? std::max(size, std::abs(value)) : size;
    return error > 0.0 ? error / std::max(size, error) : 0.0;
  };
  double resolution = share(errors.head(num_costs).norm(),
                            std::max(sizes_.head(num_costs).norm(),
                                     num_costs == 1 ? least_cost_size : 0.0),
                            at.values.head(num_costs).norm());
  for (Index i = num_costs; i < errors.size(); ++i) {
    if (sizes_[i] > 0.0 && at.values[i] > -sizes_[i]) {
      resolution =
          std::max(resolution, share(errors[i], sizes_[i], at.values[i]));
    }
  }
  return std::max(resolution, kEpsilon);
}

void Linearizer::Linearize(const Sample& at, const Vector& scales,
                           double least_cost_size, BlockJacobian* jacobian) {
  const Domain& domain = evaluator_->domain();
  resolution_ = Resolution(at, least_cost_size);
  const bool is_one_sided = IsSmooth();
  // A large parameter may be only an offset. Until it has moved, the values are
  // taken to be straight for a unit or a clear signal.
  const Eigen::ArrayXd straight =
      (PerCoordinate(domain, at.x - origin_).array().abs().max(1.0) /
       scales.array())
          .max(kClearSignal * resolution_)
          .min(1.0);
  const Room room = domain.RoomAt(at.x);
  Eigen::ArrayXd radii = (resolution_ * straight).sqrt();
  if (!is_one_sided) {
    radii = (kCubeRootShare * (resolution_ * straight.square()).pow(1.0 / 3.0))
                .min(kMaxProbeRadius);
  }
  radius_ = radii.maxCoeff();
  const Eigen::ArrayXd wanted =
      (radii * scales.array()).min(0.5 * (room.up - room.down).array());
  const Eigen::ArrayXd quanta = quanta_;
  const Vector reach = (quanta > 0.0).select(0.0, wanted);

  jacobian->ScaleColumns(Vector::Zero(reach.size()));
  if (quanta_.any()) {
    probe_.Axes(
        at,
        (quanta > 0.0).select((wanted / quanta).floor().max(1.0) * quanta, 0.0),
        is_one_sided ? grid_differences_ : Differences::CENTRAL, jacobian);
  }
  if (is_random() && reach.any()) {
    probe_.Frames(at, reach, random_, jacobian);
  } else {
    probe_.Axes(at, reach,
                is_one_sided ? Differences::FORWARD : Differences::CENTRAL,
                jacobian);
  }
  Rescale(at, scales, *jacobian);
}

void Linearizer::WidenFaint(BlockJacobian jacobian, const Vector& now,
                            Scales* scales) const {
  Vector sizes = sizes_;
  auto costs = sizes.head(evaluator_->objective().num_cost_values());
  costs.setConstant(costs.norm());
  jacobian.ScaleRows((sizes.array() > 0.0).select(sizes.cwiseInverse(), 0.0));
  const Vector effects =
      jacobian.SquaredColumnNorms().cwiseSqrt().cwiseProduct(now);
  const double median = Quantile({effects.begin(), effects.end()}, 0.5);
  for (Index j = 0; j < effects.size(); ++j) {
    if (effects[j] > 0.0 && effects[j] < median) {
      scales->Widen(j, now[j] * std::min(median / effects[j], kScaleLeeway));
    }
  }
}

void Linearizer::Rescale(const Sample& at, const Vector& scales,
                         const BlockJacobian& jacobian) {
  // A value is the end of a sum about as large as |v| + |J| |x|, and a
  // parameter that is rounded is off by up to half a step.
  const Vector magnitudes =
      PerCoordinate(evaluator_->domain(), at.x).cwiseAbs() +
      0.5 / kEpsilon * evaluator_->domain().Spacings(at.x);
  sizes_.setZero();
  arithmetic_ = at.values.cwiseAbs();
  jacobian.ForEachColumn(
      [&](int j, int first, int size, const double* entries) {
        const auto column = Vector::Map(entries, size);
        sizes_.segment(first, size) += (scales[j] * column).cwiseAbs2();
        arithmetic_.segment(first, size) += magnitudes[j] * column.cwiseAbs();
      });
  sizes_ = sizes_.cwiseSqrt();
  arithmetic_ *= kEpsilon;
}

}  // namespace ozd::internal
