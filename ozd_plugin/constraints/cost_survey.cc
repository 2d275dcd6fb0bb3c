#include "ozd_plugin/constraints/cost_survey.h"

#include <algorithm>

namespace ozd::internal {
namespace {

// In scales. Probes this near see a constraint that bends sharply, and those of
// a whole scale one that is rough.
constexpr double kNearRadius = 0.03;
// Where they see this many times the slope, they have crossed a jump.
constexpr double kMaxNearRatio = 10.0;

Vector SizesOver(const Restrictions& restrictions, const Sample& at,
                 const Vector& scales, double radius) {
  const Sparsity& sparsity = restrictions.setup.shape->sparsity();
  BlockJacobian jacobian(&restrictions.domain(), &sparsity);
  BlockProbe(restrictions.evaluator, &sparsity)
      .Axes(at, restrictions.WholeReach(radius * scales), Differences::CENTRAL,
            &jacobian);
  Vector sizes = Vector::Zero(at.values.size());
  jacobian.ForEachColumn(
      [&](int j, int first, int size, const double* entries) {
        sizes.segment(first, size) +=
            (scales[j] * Vector::Map(entries, size)).cwiseAbs2();
      });
  return sizes.tail(restrictions.num_constraints()).cwiseSqrt();
}

void SurveyAll(Search* search, double level) {
  Survey& survey = search->survey;
  Sample at = search->start;
  survey.Begin(at, Survey::Coverage::SUSPECTS, &search->random);
  if (search->is_random()) {
    Draws draws(at.x);
    draws.Add(search->evaluator, kNumDraws);
    const Sample mean = survey.MeasureNoise(draws);
    at = mean.ok() ? mean : at;
  }
  const ScopedRepeats repeats(search->evaluator,
                              search->is_random() ? kMinDraws : 1);
  survey.Renew(at, Vector::Ones(search->dimension()),
               std::max(level, kSignalPerNoise * survey.cost_noise()),
               &search->random);
}

}  // namespace

Vector SurveyedScales(const Restrictions& restrictions, const View& view,
                      const Search& search, const Vector& x) {
  // A coordinate may have come to move by factors. A step of more than its own
  // size would then cross zero.
  const Vector none = Vector::Zero(restrictions.dimension());
  const Eigen::ArrayXd units =
      PerCoordinate(restrictions.domain(), x)
          .cwiseQuotient(view.Expanded(PerCoordinate(search.domain(), x), none))
          .cwiseAbs();
  const Eigen::ArrayXd own = view.Expanded(search.survey.scales().At(x), none);
  return (units > 0.0 && units.isFinite() && units != 1.0)
      .select(units * own.min(1.0), own);
}

CostSurvey SurveyCost(const Restrictions& restrictions, View* view,
                      Search* search, const Sample& at, double level) {
  // Without its constraints a cost may fall for ever, and a survey would
  // follow.
  if (search->is_scalar()) {
    view->set_floor(at.cost - kClearErrors * level);
  }
  SurveyAll(search, level);
  const Vector scales = SurveyedScales(restrictions, *view, *search, at.x);
  const Vector near = SizesOver(restrictions, at, scales, kNearRadius);
  const Vector far = SizesOver(restrictions, at, scales, 1.0);
  // One that only jumps has no size.
  return {std::max({search->survey.level(), level,
                    std::numeric_limits<double>::min()}),
          (near.array() > 0.0 && near.array() < kMaxNearRatio * far.array())
              .select(near.cwiseMin(far), 0.0)};
}

}  // namespace ozd::internal
