// A generated problem: its clean cost, and what the solver is shown instead.
//
// The clean cost is a sum of squares in coordinates u. It is least at u = 0,
// and its features are about 1 wide. A scalar or dense problem is one block.

#ifndef OZD_TESTS_BENCHMARKS_DISGUISES_INSTANCE_H_
#define OZD_TESTS_BENCHMARKS_DISGUISES_INSTANCE_H_

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "ozd_plugin/core/random.h"
#include "ozd_plugin/core/types.h"
#include "tests/benchmarks/disguises/catalog.h"

namespace ozd::disguises {

using internal::Index;
using internal::kInfinity;
using internal::Matrix;
using internal::Random;
using internal::Vector;

// Holds any block's coordinates or residuals without allocating.
using Values = Eigen::Matrix<double, Eigen::Dynamic, 1, 0, 160, 1>;

// How one entry of u is read from the block's parameters.
struct Coordinate {
  double Read(const double* x) const;
  double ReadFinely(const double* x) const;  // With no stairs.
  double OnStair(double u) const;

  Index parameter = 0;
  double answer = 0.0;
  double unit = 1.0;
  bool is_logarithmic = false;
  double stair = 0.0;  // The width, or 0. One stair is centered on u = 0.
};

// Residuals that vanish at u = 0 and nowhere else.
struct Shape {
  enum Kind { BOWL, ELLIPSOID, VALLEY, FIT };

  Values Residuals(const Values& u) const;

  Kind kind = BOWL;
  Matrix rows;
  Vector bend;  // Of a valley.
  Vector weights;
};

// Allows normal . u >= curvature |u|^2, a half-space or a ball with u = 0 on
// its edge. The residual push + normal . u presses the minimum against it.
struct Wall {
  Vector normal;
  double curvature = 0.0;
  double push = 0.0;
};

// Its value is how far u lies beyond the wall, less the slack.
struct Constraint {
  Wall wall;
  double slack = 0.0;
  double limit =
      0.0;  // If digits are printed, they are those of limit + value.
};

// A parameter of 0 or 1. At 0 it holds a coordinate at its start. A decoy holds
// none, and starts at 1.
struct Switch {
  Index parameter = 0;
  std::optional<size_t> coordinate;
};

// The deviation of the noise in a constraint.
constexpr double kConstraintNoise = 0.01;

struct Noise {
  Disguise kind = HEAVY;
  double added_cost = 0.0;  // The size of additive noise. If 0, it multiplies.
};

// One block at one point, undisguised.
struct Truth {
  enum Region { OPEN, PLATEAU, WALLED_OFF, UNDEFINED };

  Region region = OPEN;
  Values residuals;
  double cost = kInfinity;
};

struct Block {
  // `neighbor` is the next block's first coordinate.
  Truth At(const Values& u, double neighbor) const;

  // What `plateau_edge` is compared with.
  double Level(const Values& u, double cost) const;

  Index offset = 0;  // Of its parameters among the instance's.
  Vector start;
  std::vector<Coordinate> coordinates;
  std::vector<Index> idle_parameters;

  Shape shape;
  Vector scatter;  // If not empty, each residual is observed twice, +- this.
  double coupling = 0.0;
  std::vector<Wall> walls;
  double wall_cost = kInfinity;  // Infinity is a failure.
  std::vector<Constraint> constraints;
  std::vector<Switch> switches;

  // The plateau is where u . plateau_normal, or without a normal the cost,
  // exceeds the edge.
  Vector plateau_normal;
  double plateau_edge = kInfinity;
  double plateau_cost = 0.0;

  std::vector<Noise> noises;
  double constant = 0.0;
  int num_digits = 0;  // 0 is all of them.
  Vector data;         // A residual is a printed prediction minus this.
};

struct Instance {
  enum Form { COST, RESIDUALS, ONE_RESIDUAL };

  // `next` holds the next block's parameters, and is read only if coupled.
  Truth Clean(size_t block, const double* own, const double* next) const;
  Truth Clean(size_t block, const Vector& x) const;

  // What the solver gets for a block. Not all finite if the evaluation fails.
  Values Show(size_t block, const Truth& truth, Random* random) const;

  // The clean constraints, and what the solver gets for them. Those of switches
  // are exact.
  Vector Constraints(const double* x) const;
  Vector ShowConstraints(const double* x, Random* random) const;

  // One draw of the whole cost that the solver minimizes.
  double ShownCost(const Vector& x, Random* random) const;

  Run run;
  std::string variants;  // For people to read.
  std::uint64_t noise_seed = 0;
  Form form = COST;
  double scale = 1.0;
  double constraint_scale = 1.0;
  std::vector<Block> blocks;
  Vector start;
  Vector answer;
  Vector granularity;  // May be empty.
};

// The worth of the last digit when `value` is printed.
double LastDigit(double value, int num_digits);

}  // namespace ozd::disguises

#endif  // OZD_TESTS_BENCHMARKS_DISGUISES_INSTANCE_H_
