#ifndef OZD_PLUGIN_CONSTRAINTS_FEASIBILITY_H_
#define OZD_PLUGIN_CONSTRAINTS_FEASIBILITY_H_

#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "ozd/summary.h"
#include "ozd_plugin/core/objective.h"
#include "ozd_plugin/noise/reading.h"

namespace ozd::internal {

constexpr double kDefaultConstraintTolerance = 1e-8;

// Which points count as feasible, and which of two is the better result. With
// no constraints, that is the one of lower cost.
class Feasibility {
 public:
  // A tolerance that is given holds for every constraint, whatever is learned.
  Feasibility(const Objective* objective, std::optional<double> tolerance);

  // Learns how much each constraint changes over a move of one scale, at a
  // point with these values.
  void NoteSizes(const Vector& sizes, const ConstVectorRef& values);

  // For when the scales have proved wrong.
  void ForgetSizes() { roundings_ = sizes_.setZero(); }

  // Learns how far inside each constraint the solver aims.
  void NoteMargins(Vector margins) { margins_ = std::move(margins); }

  // Allows a constraint this much, as its rounding lets it get no closer.
  void Loosen(Index constraint, double tolerance);

  // These take all of an objective's values.
  Vector Violations(const ConstVectorRef& values) const;
  double MaxViolation(const ConstVectorRef& values) const;
  bool Holds(const ConstVectorRef& values) const;

  // Within the errors of the means.
  bool Holds(const Reading& reading) const;
  Eigen::ArrayX<bool> Broken(const Reading& reading) const;

  // Feasible points go by their costs, which must differ by more than the
  // margin. The others come after, and go by their violations.
  bool IsBetter(const Sample& one, const Sample& other,
                double margin = 0.0) const;

  // The same, beyond the errors of both.
  bool IsBetter(const Reading& one, const Reading& other, double margin) const;

  // Names the constraint that is broken most.
  std::string DescribeWorst(const Reading& reading) const;

  // A sentence that names the active ones, if there are several.
  std::string DescribeConflict(const Reading& reading) const;

  // The multipliers may be empty.
  std::vector<ConstraintSummary> Summarize(const Reading& reading,
                                           const Vector& multipliers) const;

 private:
  void SetTolerances();
  Vector Allowances(const Reading& reading) const;

  const Objective* objective_;
  bool is_given_;
  Vector sizes_;
  Vector margins_;
  Vector roundings_;
  Vector ceilings_;  // For a constraint that is much flatter where it binds.
  Vector tolerances_;
};

}  // namespace ozd::internal

#endif  // OZD_PLUGIN_CONSTRAINTS_FEASIBILITY_H_
