// The careful half of the check: one column of one term's Jacobian, against
// one-sided differences on a ladder of reaches. An entry is right if it lies
// between the two sides' slopes where those are first steady, which allows for
// a kink, or if it matches them wherever they agree, which allows for rounding.
// It is useless if the value moves by jumps that it knows nothing of.

#ifndef OZD_ADAPTERS_DERIVATIVES_COLUMN_CHECK_H_
#define OZD_ADAPTERS_DERIVATIVES_COLUMN_CHECK_H_

#include <functional>

#include "ozd_plugin/core/types.h"

namespace ozd::internal {

// What is the matter with a derivative. Later ones say more.
enum class Flaw { NONE, WRONG, NOISE, STAIRCASE, NOT_FINITE };

struct Column {
  // The values after a step along the coordinate. NaN where they fail.
  std::function<ConstVectorRef(double step)> values_at;

  Vector values;  // With no step.
  Vector errors;  // From rounding in double precision.
  Vector given;
  Vector largest;  // Of each value's given slopes, in this coordinate's units.

  double parameter = 0.0;    // Its value, or 0 if the coordinate is curved.
  double down = -kInfinity;  // How far the bounds allow.
  double up = kInfinity;
  double size = 1.0;      // Of a large step.
  double furthest = 0.0;  // How far a value that does not change is followed.
};

struct ColumnFinding {
  Flaw flaw = Flaw::NONE;
  Vector measured;
  Vector is_wrong;  // 1 for each entry that is.

  // The size of the jumps or the noise in each value, beyond its errors.
  Vector roughness;

  // Where central differences are best. Depth::SLOPES may be too short for it.
  double reach = 0.0;
};

enum class Depth {
  SLOPES,  // It stops as soon as every entry has matched.
  REACH,   // Or when every entry is smooth, whatever was given.
  STEPS,   // It goes on, and looks for jumps.
};

ColumnFinding CheckColumn(const Column& column, Depth depth);

}  // namespace ozd::internal

#endif  // OZD_ADAPTERS_DERIVATIVES_COLUMN_CHECK_H_
