#include "ozd_plugin/survey/jacobian_prober.h"

namespace ozd::internal {

void JacobianProber::Fine(const Sample& at, Differences differences,
                          BlockJacobian* jacobian) {
  const Vector mask = survey_->FineMask();
  Vector reach = survey_->fine().Next(differences).cwiseProduct(mask);
  for (int round = 0; round <= kMaxTries && reach.any(); ++round) {
    probe_.Axes(at, reach, differences, jacobian);
    reach = survey_->ReadFine(*jacobian, at, reach, differences);
    // One-sided, a longer probe would take the bend of a level column for
    // slope.
    differences = Differences::CENTRAL;
  }
  if (!survey_->fine().responds().all()) {
    jacobian->ScaleColumns(survey_->fine().responds());
  }
}

void JacobianProber::Wide(const Sample& at, double radius, Random* random,
                          BlockJacobian* jacobian) {
  using Trait = Survey::Trait;
  const Room room = evaluator_->domain().RoomAt(at.x);
  const Eigen::ArrayXd scales = survey_->scales().At(at.x);
  const Eigen::ArrayXd resolutions = survey_->resolutions();
  const Eigen::ArrayXd reach =
      (radius * scales)
          .max(survey_->roughness().random
                   ? resolutions
                   : (kResolutionsPerRadius * resolutions).min(scales).eval())
          .max((resolutions * scales).sqrt().min(scales))
          .max(std::cbrt(kEpsilon) * scales)
          .min(0.5 * (room.up - room.down).array()) *
      (1.0 -
       (survey_->Having(Trait::IDLE) + survey_->Having(Trait::WALLED)).array());
  jacobian->ScaleColumns(Vector::Zero(reach.size()));
  // A move by exactly one step has no error for a frame to smooth.
  if (survey_->quanta().any()) {
    probe_.Axes(at, survey_->quanta(), Differences::CENTRAL, jacobian);
  }
  // Apart, or the jumps of the stepped ones would drown the others.
  const Vector rest = (survey_->quanta().array() > 0.0).select(0.0, reach);
  const Vector stepped = survey_->Having(Trait::STEPPED).cwiseProduct(rest);
  for (const Vector& part : {stepped, Vector(rest - stepped)}) {
    if (part.any()) {
      probe_.Frames(at, part, random, jacobian);
    }
  }
}

}  // namespace ozd::internal
