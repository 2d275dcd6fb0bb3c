#include "ozd_plugin/control/plateau.h"

#include "ozd_plugin/core/text.h"
#include "ozd_plugin/phases/recovery/cma_es_phase.h"

namespace ozd::internal {

bool IsOnPlateau(const Search& search, const Sample& at) {
  return search.survey.Any(Survey::Trait::IDLE) &&
         (2.0 * search.survey.Having(Survey::Trait::IDLE).mean() > 1.0 ||
          CmaEsPhase::HasPlateau(search, at));
}

Vector WithIdleFrom(const Search& search, const Vector& origin,
                    const Vector& x) {
  Vector result = x;
  const Vector idle = search.survey.Having(Survey::Trait::IDLE);
  for (Index j = 0; j < idle.size(); ++j) {
    if (const int i = search.domain().parameter_of(j);
        idle[j] > 0.0 && i != Domain::kCurved) {
      result[i] = origin[i];
    }
  }
  return result;
}

std::optional<Stop> FlatEnd(const Search& search, const Sample& at) {
  const bool has_changed =
      !search.is_random() && search.evaluator->has_seen_change();
  if (!search.survey.All(Survey::Trait::IDLE) ||
      (at.cost == 0.0 && (!search.is_scalar() || has_changed))) {
    return std::nullopt;
  }
  return Stop{StopReason::FLAT,
              Concat(has_changed ? "The cost is flat in every parameter, up to "
                                   "where it fails or jumps to a penalty."
                                 : "The cost never changed, however far the "
                                   "parameters moved.",
                     " Check that it reads them, or start where it does not "
                     "sit at a penalty or a limit.")};
}

}  // namespace ozd::internal
