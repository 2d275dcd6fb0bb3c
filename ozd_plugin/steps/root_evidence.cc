#include "ozd_plugin/steps/root_evidence.h"

#include <algorithm>

namespace ozd::internal {
namespace {

// In natural logarithms of a ratio of prediction errors: the most that is kept,
// and what it takes, which is also the most that one step can give. Lower finds
// an L1 fit sooner and mistakes more smooth residuals for one.
constexpr double kMaxEvidence = 4.0;
constexpr double kEvidenceNeeded = 2.0;

// The weight of the other residuals' evidence. Roots seldom come alone, and one
// far from its cusp gives little evidence of its own.
constexpr double kSharedEvidence = 2.0;

}  // namespace

RootEvidence::RootEvidence(Index num_values)
    : roots_(Mask::Constant(num_values, false)), never_negative_(!roots_) {}

bool RootEvidence::RuleOut(const Vector& values) {
  never_negative_ = never_negative_ && values.array() >= 0.0;
  roots_ = roots_ && never_negative_;
  return never_negative_.any();
}

void RootEvidence::Score(const Vector& residuals, const Vector& changes,
                         const Vector& values) {
  RuleOut(values);
  if (evidence_.size() == 0) {
    evidence_.setZero(values.size());
  }
  for (Index i = 0; i < values.size(); ++i) {
    const double r = residuals[i];
    if (!never_negative_[i] || r == 0.0) {
      continue;
    }
    const double change = changes[i];
    const double slack = 1e-3 * std::abs(change) + 1e-12 * r;
    const double plain_error = std::abs(r + change - values[i]) + slack;
    const double root_error =
        std::abs(std::sqrt(std::abs(r * r + 2.0 * r * change)) - values[i]) +
        slack;
    if (const double ratio = plain_error / root_error; std::isfinite(ratio)) {
      evidence_[i] = std::clamp(
          evidence_[i] +
              std::clamp(std::log(ratio), -kEvidenceNeeded, kEvidenceNeeded),
          -kMaxEvidence, kMaxEvidence);
    }
  }
  const double shared =
      never_negative_.select(evidence_, 0.0).sum() /
      static_cast<double>(std::max<Index>(never_negative_.count(), 1));
  roots_ = never_negative_ &&
           evidence_.array() + kSharedEvidence * shared > kEvidenceNeeded;
}

}  // namespace ozd::internal
