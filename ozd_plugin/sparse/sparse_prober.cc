#include "ozd_plugin/sparse/sparse_prober.h"

#include <algorithm>

#include "ozd_plugin/probing/offsets.h"
#include "ozd_plugin/probing/scales.h"

namespace ozd::internal {
namespace {

// The radius of one-sided probes of a smooth problem, relative to the scales.
constexpr double kFineRadius = 3e-8;

// With a larger share of rough terms, all probes are central and chosen by the
// noise, at twice the evaluations. Below it, only the wider probe sees them.
constexpr double kRoughShare = 0.002;

// A start near zero is too small a scale if moving that far changes its
// residuals by less than this share of their magnitude. The Jacobian is then
// built again.
constexpr double kWeakResponse = 1e-5;

// A block whose probes change nothing is widened tenfold at a time, up to this.
constexpr double kMaxFlatScale = 1e4;

// A rough coordinate's reach is the larger of these multiples of its resolution
// and of the cube root of it. Longer lowers the noise and adds bias.
constexpr double kResolutionsPerReach = 10.0;
constexpr double kCubeRootShare = 0.3;

// A block bends too much once its second differences exceed both this share of
// its first and this multiple of its noise.
constexpr double kMaxBend = 0.2;
constexpr double kBendPerNoise = 6.0;

// A reach changes by no more than this from one Jacobian to the next. The first
// is built again, up to so many times, while many reaches want to.
constexpr double kMaxReachChange = 10.0;
constexpr int kMaxFirstAttempts = 6;
constexpr double kUnsettledShare = 0.05;

// The wider probe's radius, and how it narrows from one Jacobian to the next.
constexpr double kWideRadius = 1e-2;
constexpr double kWideDecay = 0.1;
constexpr double kLastWideRadius = 1e-5;

}  // namespace

double SparseProber::Bytes(const Domain& domain, const Sparsity& sparsity) {
  int width = 0;
  for (const Sparsity::Color& color : sparsity.colors()) {
    width = std::max(width, std::min(color.width, BlockJacobian::kSliceWidth));
  }
  const double sample = domain.num_parameters() + sparsity.num_values();
  return sizeof(double) * (static_cast<double>(sparsity.num_nonzeros()) +
                           (2 * width + 10) * sample);
}

SparseProber::SparseProber(Evaluator* evaluator, const Sparsity* sparsity,
                           const Sample& start, std::uint64_t seed)
    : evaluator_(evaluator),
      sparsity_(sparsity),
      random_(seed),
      jacobian_(evaluator, sparsity) {
  const Domain& domain = evaluator->domain();
  const Room room = domain.RoomAt(start.x);
  half_widths_ = 0.5 * (room.up - room.down);
  scale_ceilings_ =
      half_widths_.cwiseMin(ScaleCeilings(evaluator, start, &random_));
  const Vector magnitudes = PerCoordinate(domain, start.x).cwiseAbs();
  scale_floors_ =
      (magnitudes.array() > kEpsilon).select(magnitudes.cwiseMin(1.0), 1.0);

  noise_ = MeasureTermNoise(evaluator, *sparsity, start, FineScalesAt(start.x),
                            &random_);
  if (RaiseSilentFloors()) {
    noise_ = MeasureTermNoise(evaluator, *sparsity, start,
                              FineScalesAt(start.x), &random_);
  }
  is_rough_ = noise_.random || noise_.rough_share > kRoughShare;
  block_noise_.setZero(static_cast<Index>(domain.blocks().size()));
  for (const Sparsity::Cell& cell : sparsity->cells()) {
    block_noise_[cell.block] +=
        noise_.errors[cell.term] * noise_.errors[cell.term];
  }
  block_noise_ = block_noise_.cwiseSqrt();
  reach_limits_ = half_widths_;
}

// A block that changed none of its terms at its own magnitude only starts near
// zero. Returns whether there was one.
bool SparseProber::RaiseSilentFloors() {
  const std::vector<Domain::Block>& blocks = evaluator_->domain().blocks();
  std::vector<bool> is_heard(blocks.size(), false);
  for (const Sparsity::Cell& cell : sparsity_->cells()) {
    if (!std::binary_search(noise_.silent.begin(), noise_.silent.end(),
                            cell.term)) {
      is_heard[cell.block] = true;
    }
  }
  const Vector before = scale_floors_;
  for (size_t b = 0; b < blocks.size(); ++b) {
    if (!is_heard[b]) {
      scale_floors_
          .segment(blocks[b].first_coordinate, blocks[b].num_coordinates)
          .setOnes();
    }
  }
  return scale_floors_ != before;
}

Vector SparseProber::ScalesAt(const Vector& x) const {
  return PerCoordinate(evaluator_->domain(), x)
      .cwiseAbs()
      .cwiseMax(scale_floors_)
      .cwiseMin(scale_ceilings_);
}

// On an offset, fine probes must also stay clear of its rounding error.
Vector SparseProber::FineScalesAt(const Vector& x) const {
  const Vector scales = ScalesAt(x);
  return scales
      .cwiseProduct(
          scales.cwiseMax(PerCoordinate(evaluator_->domain(), x).cwiseAbs()))
      .cwiseSqrt();
}

double SparseProber::CostNoise(const Vector& values) const {
  double variance = 0.0;
  for (Index t = 0; is_rough_ && t < noise_.errors.size(); ++t) {
    const Sparsity::Term& term = sparsity_->terms()[t];
    variance +=
        noise_.errors[t] * noise_.errors[t] *
        values.segment(term.first_value, term.num_values).squaredNorm() /
        term.num_values;
  }
  return std::sqrt(variance);
}

void SparseProber::Widen() { wide_radius_ = kWideRadius; }

const BlockJacobian& SparseProber::Probe(const Sample& at) {
  const bool is_fine = !is_rough_ && wide_radius_ < kLastWideRadius;
  if (is_fine) {
    ProbeFine(at);
  } else if (is_rough_) {
    ProbeRough(at);
  } else {
    ProbeAsFarAs(at, wide_radius_ * ScalesAt(at.x), Differences::CENTRAL);
  }
  while (!is_fine && WidenFlatBlocks(at)) {
  }
  wide_radius_ *= kWideDecay;
  return jacobian_;
}

void SparseProber::ProbeAsFarAs(const Sample& at, const Vector& reach,
                                Differences differences) {
  reach_ = reach.cwiseMin(half_widths_);
  radius_ = reach_.cwiseQuotient(ScalesAt(at.x)).mean();
  jacobian_.Probe(at, reach_, differences, &random_);
}

void SparseProber::ProbeFine(const Sample& at) {
  const bool is_first = reach_.size() == 0;
  for (int attempt = 0; attempt < kMaxFirstAttempts; ++attempt) {
    ProbeAsFarAs(at, kFineRadius * FineScalesAt(at.x), Differences::FORWARD);
    if (!is_first || !RaiseScaleFloors(at)) {
      return;
    }
  }
}

// Raises a scale below 1 to where the residuals would change by their own
// magnitude. Returns whether some coordinate's probes were far too short.
bool SparseProber::RaiseScaleFloors(const Sample& at) {
  const Domain& domain = evaluator_->domain();
  const Vector norms = jacobian_.ColumnNorms();
  const Vector magnitudes =
      jacobian_.Magnitudes(at.values, PerCoordinate(domain, at.x));
  const Vector before = ScalesAt(at.x);
  for (Index b = 0; b < magnitudes.size(); ++b) {
    const Domain::Block& block = domain.blocks()[b];
    for (int j = block.first_coordinate;
         j < block.first_coordinate + block.num_coordinates; ++j) {
      const double natural =
          norms[j] > magnitudes[b] ? magnitudes[b] / norms[j] : 1.0;
      scale_floors_[j] = std::max(scale_floors_[j], natural);
    }
  }
  return (before.array() < kWeakResponse * ScalesAt(at.x).array()).any();
}

bool SparseProber::WidenFlatBlocks(const Sample& at) {
  const Domain& domain = evaluator_->domain();
  const Vector magnitudes =
      jacobian_.Magnitudes(at.values, Vector::Zero(reach_.size()));
  Vector reach = reach_;
  for (Index b = 0; b < magnitudes.size(); ++b) {
    const Domain::Block& block = domain.blocks()[b];
    const BlockJacobian::Response& response = jacobian_.responses()[b];
    if (response.slope > 0.0 || response.bend > 0.0 || response.failed ||
        magnitudes[b] == 0.0) {
      continue;
    }
    for (int j = block.first_coordinate;
         j < block.first_coordinate + block.num_coordinates; ++j) {
      reach[j] =
          std::max(reach[j],
                   std::min({10.0 * reach[j], half_widths_[j], kMaxFlatScale}));
    }
  }
  if (reach == reach_) {
    return false;
  }
  scale_floors_ =
      (reach.array() > reach_.array())
          .select(scale_floors_.cwiseMax(reach / kResolutionsPerReach),
                  scale_floors_);
  ProbeAsFarAs(at, reach, Differences::CENTRAL);
  return true;
}

void SparseProber::ProbeRough(const Sample& at) {
  if (reach_.size() > 0) {
    ProbeAsFarAs(at,
                 RoughReach(at.x).cwiseMax(
                     (wide_radius_ * ScalesAt(at.x)).cwiseMin(reach_limits_)),
                 Differences::CENTRAL);
    return;
  }
  Vector reach = kCubeRootShare * std::cbrt(noise_.radius) * ScalesAt(at.x);
  for (int attempt = 0; attempt < kMaxFirstAttempts; ++attempt) {
    ProbeAsFarAs(at, reach, Differences::CENTRAL);
    RaiseScaleFloors(at);
    reach = RoughReach(at.x);
    const auto changes = reach.cwiseQuotient(reach_).array().log().abs();
    if (static_cast<double>(
            (changes > 0.5 * std::log(kMaxReachChange)).count()) <=
        kUnsettledShare * static_cast<double>(reach.size())) {
      break;
    }
  }
}

Vector SparseProber::RoughReach(const Vector& x) {
  const std::vector<Domain::Block>& blocks = evaluator_->domain().blocks();
  const Vector scales = ScalesAt(x);
  const Vector norms = jacobian_.ColumnNorms();
  Vector reach(scales.size());
  for (size_t b = 0; b < blocks.size(); ++b) {
    const BlockJacobian::Response& response = jacobian_.responses()[b];
    const double noise = block_noise_[static_cast<Index>(b)];
    const double bend = std::sqrt(response.bend);
    const bool too_wide =
        response.failed ||
        (bend > kMaxBend * std::sqrt(response.slope) &&
         bend > kBendPerNoise * noise * std::sqrt(blocks[b].num_coordinates));
    for (int k = 0; k < blocks[b].num_coordinates; ++k) {
      const int j = blocks[b].first_coordinate + k;
      const double resolution =
          norms[j] > 0.0 ? std::max(noise / (norms[j] * scales[j]), kEpsilon)
                         : 1.0;
      const double wanted =
          scales[j] * std::max(kResolutionsPerReach * resolution,
                               kCubeRootShare * std::cbrt(resolution));
      reach_limits_[j] =
          too_wide ? std::max(0.3 * reach_[j], kEpsilon * scales[j])
                   : std::min(2.0 * reach_limits_[j], half_widths_[j]);
      reach[j] = std::min({std::clamp(wanted, reach_[j] / kMaxReachChange,
                                      reach_[j] * kMaxReachChange),
                           reach_limits_[j], kResolutionsPerReach * scales[j]});
    }
  }
  return reach;
}

}  // namespace ozd::internal
