#ifndef OZD_PLUGIN_CONTROL_SURVEYOR_H_
#define OZD_PLUGIN_CONTROL_SURVEYOR_H_

#include "ozd_plugin/phases/search.h"

namespace ozd::internal {

// Renews the survey at the best point of a cost without noise, and remembers
// where it last did.
class Surveyor {
 public:
  explicit Surveyor(Search* search) : search_(search) {}

  // Of the coordinates that are marked with a 1, and again of all while that
  // leads far away. Returns whether the survey had been much mistaken.
  bool Renew(const Vector& marks);

  // Takes the survey to describe this point too.
  void Extend(const Sample& at) { surveyed_at_ = {at.x, {}, at.cost}; }
  void NoteEscapeFromPlateau() { has_escaped_ = true; }

  // A survey's probes show noise, except beyond a plateau. There this
  // evaluates the best point again.
  bool FindsNoise();

  // Around the best point, if the search could do anything about them.
  void LookForRipples();

  // Gives the idle parameters of the best point their values at `origin`,
  // unless that costs more than this.
  void PutIdleBack(const Vector& origin, double highest_cost);

  bool IsOnPlateau() const;
  bool IsWorthHaving(const Sample& from, const Sample& to) const;

  // Without values. It is not ok until the first renewal.
  const Sample& surveyed_at() const { return surveyed_at_; }

 private:
  bool ProbeIdleTogether(const Vector& x);

  Search* search_;
  Sample surveyed_at_;
  bool has_escaped_ = false;  // From a plateau, since the last survey.
};

}  // namespace ozd::internal

#endif  // OZD_PLUGIN_CONTROL_SURVEYOR_H_
