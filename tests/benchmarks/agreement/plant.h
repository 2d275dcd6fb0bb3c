// Faults for the derivatives of a generated program.

#ifndef OZD_TESTS_BENCHMARKS_AGREEMENT_PLANT_H_
#define OZD_TESTS_BENCHMARKS_AGREEMENT_PLANT_H_

#include <array>
#include <cstdint>
#include <map>

#include "tests/benchmarks/agreement/program.h"

namespace ozd::benchmark {

enum class Plant {
  SIGN,
  FACTOR,
  TRANSPOSE,
  ENTRY,
  NOT_A_NUMBER,
  SIDE,
  STAIRCASE,
  NOISE,
  LATE
};
constexpr std::array<const char*, 9> kPlantNames = {
    "sign",      "factor", "transpose",
    "one entry", "NaN",    "side of a rotation",
    "staircase", "noise",  "sign, later"};

// Ceres's numeric differences of the cost function's values.
Program::Cost Numeric(Program::Cost cost, ceres::NumericDiffMethodType method);

// Plants one kind of fault in one term, a tenth of them, or all.
class Planter {
 public:
  static constexpr int kAnyArgument = -1;

  Planter(const Instance* instance, Plant plant, std::uint64_t seed);

  // As Program::Wrapper. It leaves a term alone unless the fault would change
  // an entry of its Jacobian at the start by 1% of that entry's column.
  Program::Cost operator()(int term, Program::Cost cost);

  // The argument of each term that has the fault.
  const std::map<int, int>& planted() const { return planted_; }

 private:
  const Instance* instance_;
  Plant plant_;
  internal::Random random_;
  Vector start_;
  double share_;
  double factor_;
  int first_term_;
  std::map<int, int> planted_;
};

}  // namespace ozd::benchmark

#endif  // OZD_TESTS_BENCHMARKS_AGREEMENT_PLANT_H_
