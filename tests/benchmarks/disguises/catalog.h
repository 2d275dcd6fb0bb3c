// The disguises, the interfaces, and the combinations that are left out.

#ifndef OZD_TESTS_BENCHMARKS_DISGUISES_CATALOG_H_
#define OZD_TESTS_BENCHMARKS_DISGUISES_CATALOG_H_

#include <array>
#include <bitset>
#include <string>

namespace ozd::disguises {

enum Disguise {
  UNITS,
  OFFSETS,
  ZERO,
  DECADES,
  SCALE,
  CONSTANT,
  PENALTY,
  CLIPPED,
  STAIRS,
  IDLE,
  DIGITS,
  WALL,
  HEAVY,
  SKEWED,
  TAILS,
  NUM_DISGUISES
};
constexpr std::array<const char*, NUM_DISGUISES> kDisguiseNames = {
    "units",    "offsets", "zero",    "decades", "scale",
    "constant", "penalty", "clipped", "stairs",  "idle",
    "digits",   "wall",    "heavy",   "skewed",  "tails"};
using Disguises = std::bitset<NUM_DISGUISES>;

enum Interface { SCALAR, DENSE, SPARSE, NUM_INTERFACES };
constexpr std::array<const char*, NUM_INTERFACES> kInterfaceNames = {
    "scalar", "dense", "sparse"};

// What limits the parameters. A sparse problem has none.
enum Restriction {
  NONE,
  ACTIVE,  // Inequalities that bind at the answer.
  SLACK,   // One that is far from binding anywhere on the way.
  EQUALITY,
  FINE,  // A grid.
  COARSE,
  SWITCHES,     // Each frees a parameter from its start, at a small charge.
  GRID_ACTIVE,  // A grid of either kind, with inequalities of that kind.
  GRID_SLACK,
  NUM_RESTRICTIONS
};
constexpr std::array<const char*, NUM_RESTRICTIONS> kRestrictionNames = {
    "none",   "active",   "slack",       "equality",  "fine",
    "coarse", "switches", "grid_active", "grid_slack"};

// Two pairs contradict themselves, and are never run.
constexpr std::array<std::array<Disguise, 2>, 2> kExcludedPairs = {{
    {ZERO, OFFSETS},     // A start at 0 is not far from the origin.
    {PENALTY, CLIPPED},  // Each dictates the cost around the start.
}};

// Every other pair is run, but the generator avoids these of their variants:
//
//   wall on the valley       The valley may cross the wall twice, and so make a
//                            second minimum.
//   wall, stairs             No oblique or curved wall: each stair that juts
//                            out of it would be a local minimum.
//   constant                 None so large that the function tolerance, or the
//                            last printed digit, hides over 3% of the total
//                            decrease.
//   constant, sparse         Not folded into one residual, which is a way to
//                            write a whole scalar cost.
//   clipped, noise           No additive noise: it raises a sum of squares, so
//                            the way out would look worse than the plateau.
//   penalty or clipped, zero No degrees: the way out would lie a hundred times
//                            further off than anything suggests.
//   penalty or clipped,      The way out never needs a change by decades, for
//   decades                  the same reason.
//   zero or offsets, decades Only the other parameters are moved.
//   penalty or clipped,      Blocks that start flat are not coupled: their
//   sparse                   neighbors would give the answer away.
//
// A constraint that binds follows the rules for a wall, and a grid those for
// stairs: on a grid, an oblique constraint has many minima along it. Beside a
// wall, the start meets the constraint, so that there is a way to the answer. A
// start on a plateau has a single switch.

// All that decides a run.
struct Run {
  bool IsNoisy() const { return has[HEAVY] || has[SKEWED] || has[TAILS]; }
  bool StartsFlat() const { return has[PENALTY] || has[CLIPPED]; }

  // Deterministic, and not smooth at the answer.
  bool IsRough() const {
    return !IsNoisy() && (has[STAIRS] || has[DIGITS] || has[WALL]);
  }

  bool HasGrid() const {
    return restriction == FINE || restriction == COARSE ||
           restriction == GRID_ACTIVE || restriction == GRID_SLACK;
  }
  bool Binds() const {
    return restriction == ACTIVE || restriction == EQUALITY ||
           restriction == GRID_ACTIVE;
  }

  // Such as 7:dense:units+wall, or 7:dense:units+wall:active.
  std::string Id() const {
    std::string id = std::to_string(seed) + ":" + kInterfaceNames[interface];
    char separator = ':';
    for (int disguise = 0; disguise < NUM_DISGUISES; ++disguise) {
      if (has[disguise]) {
        id.append(1, separator).append(kDisguiseNames[disguise]);
        separator = '+';
      }
    }
    return restriction == NONE ? id : id + ":" + kRestrictionNames[restriction];
  }

  // The default of the interface.
  double FunctionTolerance() const {
    return interface == SCALAR ? 1e-12 : 1e-6;
  }

  int seed = 0;
  Interface interface = SCALAR;
  Disguises has;
  Restriction restriction = NONE;
};

}  // namespace ozd::disguises

#endif  // OZD_TESTS_BENCHMARKS_DISGUISES_CATALOG_H_
