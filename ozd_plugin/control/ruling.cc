#include "ozd_plugin/control/ruling.h"

#include "ozd_plugin/core/text.h"
#include "ozd_plugin/phases/recovery/cma_es_phase.h"

namespace ozd::internal {

namespace {

bool HasChanged(const Search& search) {
  return !search.is_random() && search.evaluator->has_seen_change();
}

}  // namespace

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

bool IsFlat(const Search& search, const Sample& at) {
  return search.survey.All(Survey::Trait::IDLE) &&
         (at.cost != 0.0 || (search.is_scalar() && !HasChanged(search)));
}

Ruling Conclusion(const Search& search, const Decision& decision) {
  if (decision.action == Action::GIVE_UP) {
    return {Stop{StopReason::FLAT,
                 Concat(HasChanged(search)
                            ? "The cost is flat in every parameter, up to "
                              "where it fails or jumps to a penalty."
                            : "The cost never changed, however far the "
                              "parameters moved.",
                        " Check that it reads them, or start where it does not "
                        "sit at a penalty or a limit.")},
            {}};
  }
  return {
      Stop{StopReason::MINIMUM,
           search.is_random()
               ? Concat("Further progress is hidden by the noise. ",
                        decision.reason,
                        " For more accuracy, set the three tolerances to 0 and "
                        "give a budget.")
               : Concat(
                     "Progress fell below the tolerances. ", decision.reason,
                     search.Settles()
                         ? " For more accuracy, set a finer function_tolerance."
                         : "")},
      {}};
}

}  // namespace ozd::internal
