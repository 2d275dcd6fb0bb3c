#ifndef OZD_PLUGIN_CONTROL_SURVEYOR_H_
#define OZD_PLUGIN_CONTROL_SURVEYOR_H_

#include "ozd_plugin/control/incumbent.h"

namespace ozd::internal {

// Renews the survey at the best point, and remembers where it last did.
class Surveyor {
 public:
  Surveyor(Search* search, Incumbent* incumbent)
      : search_(search), incumbent_(incumbent) {}

  // The first survey, which stays close to the start. A later round renews it.
  void Begin();

  // Of the coordinates that are marked with a 1, and again of all while that
  // leads far away. Returns whether the survey had been much mistaken, or noise
  // has shown.
  bool Renew(const Vector& marks);
  bool RenewAll() { return Renew(Vector::Ones(search_->dimension())); }

  // Whether every coordinate has been, at any point.
  bool has_surveyed() const { return surveyed_at_.ok(); }
  // Whether it has, and the best point has since gained no more than this.
  bool IsWithin(double gain) const {
    return surveyed_at_.cost - incumbent_->point().cost <= gain;
  }

  // 1 for each coordinate that hardly matters over one of its scales, or that
  // fails there.
  Vector FindSilent();

  // Once, for residuals that have a Jacobian. Returns whether it found any.
  bool LookForLookUps();
  // For the same, unless some are known.
  void LookForFolds();
  // The same, if a loss calls for that. Returns whether there are any.
  bool LookForSharpLosses();

  void NoteEscapeFromPlateau() { has_escaped_ = true; }

  // Around the best point, if the search could do anything about them.
  void LookForRipples();

 private:
  bool RenewExact(const Vector& marks);
  bool RenewNoisy(const Vector& marks);
  bool ProbeIdleTogether(const Vector& x);
  void PutIdleBack(const Vector& origin, double highest_cost);
  bool IsOnPlateau() const;

  Search* search_;
  Incumbent* incumbent_;
  Sample surveyed_at_;            // Without values.
  double looked_at_ = kInfinity;  // The cost when it last looked for ripples.
  bool has_sought_look_ups_ = false;
  bool has_escaped_ = false;  // From a plateau, since the last survey.
};

}  // namespace ozd::internal

#endif  // OZD_PLUGIN_CONTROL_SURVEYOR_H_
