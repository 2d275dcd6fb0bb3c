#include "ozd_plugin/noise/roughness.h"

#include <algorithm>
#include <utility>

namespace ozd::internal {
namespace {

// Rays reach no further than this many scales.
constexpr double kLastRadius = 10.0;

// The far probe's distance, in radii. It is irrational, so that the steps of a
// staircase cannot line up by chance.
constexpr double kFarProbe = 2.618033988749895;

// An error above this share of the change only bounds the resolution from
// below.
constexpr double kResolvedError = 0.3;

// From one rung to the next, a square root's error grows by more than this.
constexpr double kErrorGrowth = 4.0;

// Above this resolution, one-sided differences lose more to error than they
// save in evaluations.
constexpr double kMaxFineResolution = 1e-6;

// A glance takes two rays this far apart, and is satisfied by an error below
// this share of the change.
constexpr double kGlanceRung = 100.0;
constexpr double kClearError = 1e-2;

// Wide probes do best at this multiple of the cube root of the resolution.
// Longer lowers the noise and adds bias.
constexpr double kCubeRootShare = 0.3;

// Most values need no guard against overflow, which is slow.
template <typename Values>
double SafeNorm(const Values& values) {
  const double squares = values.squaredNorm();
  return std::isnormal(squares) ? std::sqrt(squares) : values.stableNorm();
}

Matrix RaySteps(const Domain& domain, const Vector& x, const Vector& step) {
  const Room room = domain.RoomAt(x);
  Vector far = kFarProbe * step;
  far = (far.array() > room.up.array() || far.array() < room.down.array())
            .select(-far, far)
            .cwiseMax(room.down)
            .cwiseMin(room.up);
  return (Matrix(far.size(), 2) << far / kFarProbe, far).finished();
}

Vector RayStep(double radius, const Vector& scales, Random* random) {
  return radius *
         random->NormalVector(scales.size()).normalized().cwiseProduct(scales);
}

// The rays from this radius on, should each fall short.
void ExpectRays(Evaluator* evaluator, const Vector& x, double radius,
                const Vector& scales, Random random) {
  Matrix steps(scales.size(), 0);
  for (; radius <= kLastRadius && steps.cols() < evaluator->batch_size();
       radius *= kRayGrowth) {
    steps.conservativeResize(Eigen::NoChange, steps.cols() + 2);
    steps.rightCols(2) =
        RaySteps(evaluator->domain(), x, RayStep(radius, scales, &random));
  }
  evaluator->Expect(x, steps);
}

// Two probes on a ray, and how far the values are from a straight line. From
// `max_exact_error` on that may be noise, and the center is evaluated again.
struct Ray {
  Ray(Evaluator* evaluator, const Sample& at, const Vector& step,
      double max_exact_error) {
    Matrix steps = Matrix::Zero(
        step.size(), max_exact_error == 0.0 && !evaluator->remembers() ? 3 : 2);
    steps.leftCols(2) = RaySteps(evaluator->domain(), at.x, step);
    Batch batch;
    evaluator->Probe(at.x, steps, &batch);
    const Vector slopes = (batch.values.col(1) - at.values) / kFarProbe;
    errors = (batch.values.col(0) - at.values - slopes).cwiseAbs();
    // In single precision, a value near zero moves smoothly while larger ones
    // stand still.
    if (batch.values.leftCols(2).cast<float>().cast<double>() ==
        batch.values.leftCols(2)) {
      errors = errors.cwiseMax(0.1 * std::numeric_limits<float>::epsilon() *
                               at.values.cwiseAbs());
    }
    error = SafeNorm(errors);
    if (!(error < max_exact_error) && max_exact_error < kInfinity) {
      const Sample again =
          batch.size() > 2 ? batch.sample(2) : evaluator->EvaluateAgain(at.x);
      is_random = again.ok() && DifferAtRandom(at.values, again.values);
      errors = is_random ? (again.values - at.values).cwiseAbs() : errors;
    }
    const double signal = SafeNorm(slopes);
    num_changed = (slopes.array() != 0.0).count();
    share = signal > 0.0 ? std::min(error / signal, 1.0) : 1.0;
  }

  bool is_random = false;
  Vector errors;  // Not finite where a probe failed.
  Index num_changed = 0;
  double error = 0.0;
  double share = 1.0;  // The error over the change.
};

}  // namespace

bool Roughness::AllowsFineProbes() const {
  return !random && resolution <= kMaxFineResolution;
}

double Roughness::FineRadius() const { return std::sqrt(resolution); }

double Roughness::MinWideRadius() const {
  return random ? 0.0 : kResolutionsPerRadius * resolution;
}

double Roughness::CentralRadius() const {
  return std::max(kCubeRootShare * std::cbrt(resolution), MinWideRadius());
}

bool Roughness::IsSmooth() const {
  return !random && resolution <= kMaxSmoothResolution;
}

std::optional<Roughness> GlanceAtRoughness(Evaluator* evaluator,
                                           const Sample& at, Vector* reach,
                                           Random* random) {
  for (const double max_exact_error : {0.0, kInfinity}) {
    // A tenth of the reach, where rounding outweighs the bend.
    Vector step(reach->size());
    for (Index j = 0; j < step.size(); ++j) {
      step[j] = ((*random)() % 2 == 0 ? 0.1 : -0.1) *
                (0.5 + random->Uniform()) * (*reach)[j];
    }
    Ray ray(evaluator, at, step, max_exact_error);
    if (ray.is_random) {
      return Roughness{1.0, true, std::move(ray.errors)};
    }
    if (ray.errors.allFinite() && ray.share < kClearError) {
      return Roughness{kEpsilon, false, std::move(ray.errors)};
    }
    *reach *= kGlanceRung;
  }
  return std::nullopt;
}

Roughness MeasureRoughness(Evaluator* evaluator, const Sample& at,
                           const Vector& scales, Random* random,
                           double max_exact_error) {
  Roughness roughness{kEpsilon, false, Vector::Zero(at.values.size())};
  double last_error = 0.0;
  Index last_num_changed = 0;
  int num_failures = 0;
  for (double radius = kFirstRay;
       radius <= kLastRadius && num_failures <= kMaxTries;) {
    if (evaluator->batch_size() > 1) {
      ExpectRays(evaluator, at.x, radius, scales, *random);
    }
    Ray ray(evaluator, at, RayStep(radius, scales, random),
            radius == kFirstRay ? max_exact_error : kInfinity);
    if (ray.is_random) {
      return {1.0, true, std::move(ray.errors)};
    }
    if (!ray.errors.allFinite()) {
      ++num_failures;
      continue;
    }
    // Rounding stays the same size from rung to rung. An error that grows, with
    // no more values taking part, is the shape of the cost, at a cusp or a
    // stationary point.
    if (ray.share >= kResolvedError && last_error > 0.0 &&
        ray.error > kErrorGrowth * last_error &&
        ray.num_changed <= last_num_changed) {
      return roughness.resolution <= kFirstRay
                 ? Roughness{kEpsilon, false, Vector::Zero(at.values.size())}
                 : roughness;
    }
    last_error = ray.error;
    last_num_changed = ray.num_changed;
    roughness = {std::max(radius * ray.share, kEpsilon), false,
                 std::move(ray.errors)};
    if (ray.share < kResolvedError) {
      break;
    }
    radius *= kRayGrowth;
  }
  return roughness;
}

}  // namespace ozd::internal
