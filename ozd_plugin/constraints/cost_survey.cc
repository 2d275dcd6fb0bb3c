#include "ozd_plugin/constraints/cost_survey.h"

#include "ozd_plugin/constraints/penalty.h"
#include "ozd_plugin/control/plateau.h"

namespace ozd::internal {
namespace {

// In scales. Probes this near see a constraint that bends sharply, and those of
// a whole scale one that is rough.
constexpr double kNearRadius = 0.03;

// A coordinate hides nothing from SQP if it shows an effect within so many
// steps of its grid, or this share of its scale.
constexpr double kResolvedQuanta = 1.5;
constexpr double kFineResolution = 1e-3;

Vector SizesOver(const ConstrainedSearch& search, const Sample& at,
                 const Vector& scales, double radius) {
  const Sparsity& sparsity = search.setup.shape->sparsity();
  BlockJacobian jacobian(&search.evaluator->domain(), &sparsity);
  BlockProbe(search.evaluator, &sparsity)
      .Axes(at, radius * scales, Differences::CENTRAL, &jacobian);
  Vector sizes = Vector::Zero(at.values.size());
  jacobian.ForEachColumn(
      [&](int j, int first, int size, const double* entries) {
        sizes.segment(first, size) +=
            (scales[j] * Vector::Map(entries, size)).cwiseAbs2();
      });
  return sizes.tail(search.evaluator->objective().num_constraints())
      .cwiseSqrt();
}

}  // namespace

CostSurvey SurveyCost(ConstrainedSearch* search, const Options& options,
                      const StoppingRules& rules, const Sample& at,
                      double level) {
  using Trait = Survey::Trait;
  const ScopedPhase phase(search->evaluator, "survey");
  PenaltyRun run(search, options, rules,
                 Penalty::CostAlone(&search->evaluator->objective()), at);
  run.SurveyStart(level);
  const Search& inner = run.rule().search();
  const Survey& survey = inner.survey;
  // A coordinate may have come to move by factors. A step of more than its own
  // size would then cross zero.
  const Eigen::ArrayXd units =
      PerCoordinate(search->evaluator->domain(), at.x)
          .cwiseQuotient(PerCoordinate(inner.domain(), at.x))
          .cwiseAbs();
  const Eigen::ArrayXd own = survey.scales().At(at.x);
  const Vector scales = (units > 0.0 && units.isFinite() && units != 1.0)
                            .select(units * own.min(1.0), own);
  const Vector near = SizesOver(*search, at, scales, kNearRadius);
  const Vector far = SizesOver(*search, at, scales, 1.0);
  const bool is_smooth = survey.roughness().IsSmooth() &&
                         !survey.Any(Trait::STEPPED) &&
                         !survey.Any(Trait::WALLED);
  const bool is_on_plateau =
      survey.has_found_way_off_plateau() || IsOnPlateau(inner, inner.start);
  const Vector fine =
      (kResolvedQuanta * search->quanta).cwiseMax(kFineResolution * scales);
  const bool is_stepped = (survey.resolutions().array() > fine.array()).any();
  return {std::max(survey.level(), level),
          scales,
          survey.Having(Trait::IDLE),
          (near.array() > 0.0).select(near.cwiseMin(far), far),
          survey.IsFlat() && is_on_plateau,
          is_smooth,
          !survey.Any(Trait::WALLED) && !is_on_plateau,
          survey.jump(),
          is_stepped};
}

}  // namespace ozd::internal
