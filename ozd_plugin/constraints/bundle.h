#ifndef OZD_PLUGIN_CONSTRAINTS_BUNDLE_H_
#define OZD_PLUGIN_CONSTRAINTS_BUNDLE_H_

#include <deque>

#include "ozd_plugin/constraints/sqp.h"
#include "ozd_plugin/phases/phase.h"

namespace ozd::internal {

// A descent for kinks, by a proximal bundle method. Each trial point adds a
// tangent plane to the cost and to each inequality, and a step must satisfy
// them all. So a step that fails at a kink teaches the next one of it.
class Bundle final : public Phase {
 public:
  // Where SQP has stalled on exact values.
  static bool Suits(const Restrictions& restrictions);

  Bundle(Search* search, PhaseStart start);

  PhaseReport Step() override;
  const Sample& current() const override { return center_; }

 private:
  // The planes through one point. All lengths are in scales.
  struct Cut {
    Vector place;   // From the center.
    Vector values;  // The cost, and then the constraints.
    Matrix slopes;  // A column for each of them.
    int last_use = 0;
  };

  struct Proposal {
    Vector step;

    // As the planes predict them.
    double cost_change = 0.0;
    Vector violations;

    Vector multipliers;
    Vector pulls;  // Their sizes, for each unit of distance.
  };

  Cut Linearize(const Sample& at, Vector place);
  Vector ValuesOf(const Sample& sample) const;
  double Height(const Cut& cut, Index value, const Vector& place,
                const Vector& values) const;
  Vector Distances(const Vector& place, const Vector& values) const;
  Proposal Propose(const Vector& values);

  void DropUnused();
  void End(PhaseReport* report);

  Restrictions* search_;
  Linearizer linearizer_;
  StepModel model_;
  Sample center_;
  Vector scales_;
  double level_;
  std::deque<Cut> cuts_;
  Matrix center_slopes_;
  Vector last_step_;
  // From the step that came closest to the conditions for a minimum, and how
  // close.
  Vector multipliers_;
  double least_residual_ = kInfinity;
  Vector weights_;          // On each constraint's distance from holding.
  double cost_unit_ = 0.0;  // The cost's slope at the start.
  double stiffness_ = 0.0;  // Of the spring that ties a step to the center.
  double margin_ = 0.0;     // How far inside the inequalities to aim.
  int num_steps_ = 0;
  int num_failures_ = 0;  // In a row.
};

}  // namespace ozd::internal

#endif  // OZD_PLUGIN_CONSTRAINTS_BUNDLE_H_
