#ifndef OZD_TESTS_BENCHMARKS_QUALITY_CASE_H_
#define OZD_TESTS_BENCHMARKS_QUALITY_CASE_H_

#include <array>
#include <functional>
#include <string>
#include <vector>

#include "ozd_plugin/core/random.h"
#include "ozd_plugin/core/types.h"

namespace ozd::benchmark {

using internal::Index;
using internal::kInfinity;
using internal::Matrix;
using internal::Vector;

// What the solver sees of the residuals.
enum class Kind { SMOOTH, NOISY, FLOAT32, ROUNDED, L1 };
constexpr std::array<Kind, 5> kKinds = {Kind::SMOOTH, Kind::NOISY,
                                        Kind::FLOAT32, Kind::ROUNDED, Kind::L1};
const char* KindName(Kind kind);

using Function = std::function<Vector(const Vector&)>;

// One problem from one start.
struct Case {
  // The clean cost, by which a result is judged.
  double TrueCost(const Vector& x) const;

  // By the certified digits if there are any, and by Moré and Wild's test with
  // this tolerance if not.
  bool IsSolvedAt(const Vector& x, double tolerance) const;

  // The share of 51 targets that the cost above the lowest meets. They fall
  // from 1e2 to 1e-8 by equal factors.
  double TargetsMetAt(const Vector& x) const;

  // Sets the bounds, and draws a start between them.
  void PlaceInBox(const Vector& lows, const Vector& highs,
                  internal::Random* random);

  // The name, less the number after its last underscore.
  std::string Family() const;

  std::string name;
  // The residuals, or the cost alone if is_scalar. It may have state, so each
  // run calls a copy.
  Function function;
  Vector start;
  double lowest = 0.0;
  Kind kind = Kind::SMOOTH;
  bool is_scalar = false;
  Vector lower = {};
  Vector upper = {};
  Vector certified = {};
  Vector certified_deviations = {};
  double residual_deviation = 0.0;  // Certified too.
  Vector peer_scales = {};  // For the peers that need them; |start| if empty.
  // For a function that draws random numbers of its own: its mean.
  Function mean = {};
};

Case ScalarCase(std::string name,
                const std::function<double(const Vector&)>& cost);

// From 1 up to `ratio`, by equal factors.
Vector Weights(Index size, double ratio);

// The suites. NIST's throws std::runtime_error if its data is not sound.
std::vector<Case> MoreWildCases();
std::vector<Case> NistCases(const std::string& directory);
std::vector<Case> NonsmoothCases();
std::vector<Case> RuggedCases();

// The smooth cases, in a box that cuts off the solution.
std::vector<Case> BoundedCases(const std::vector<Case>& cases);

// Families on which no constant of the solver was chosen.
std::vector<Case> HeldOutResidualCases();
std::vector<Case> HeldOutNonsmoothCases();
std::vector<Case> Cec2013Cases();
std::vector<Case> BlackBoxCases();

}  // namespace ozd::benchmark

#endif  // OZD_TESTS_BENCHMARKS_QUALITY_CASE_H_
