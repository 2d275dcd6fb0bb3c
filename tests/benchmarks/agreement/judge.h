// Decides whether ozd agreed with Ceres. The rules head judge.cc.

#ifndef OZD_TESTS_BENCHMARKS_AGREEMENT_JUDGE_H_
#define OZD_TESTS_BENCHMARKS_AGREEMENT_JUDGE_H_

#include <array>
#include <bitset>
#include <string>

#include "tests/benchmarks/agreement/instance.h"
#include "tests/benchmarks/agreement/trial.h"

namespace ozd::benchmark {

// How Ceres's run ended, which decides the rules that apply.
enum Standard { CONVERGED, AT_LIMIT, FELL_SHORT, NUM_STANDARDS };

enum Miss { PARAMETERS, COST, VERDICT, ITERATIONS, REACH, NUM_MISSES };
constexpr std::array<const char*, NUM_MISSES> kMissNames = {
    "parameters", "cost", "verdict", "iterations", "reach"};

// The parameter that used the most of its allowance. Above 1 is a miss.
struct Worst {
  Index parameter = 0;
  double ratio = 0.0;
};

struct Judgement {
  Standard standard = CONVERGED;
  std::bitset<NUM_MISSES> misses;
  Worst result;
  Worst reach;
};

Judgement Judge(const Instance& instance, const Trial& trial);

}  // namespace ozd::benchmark

#endif  // OZD_TESTS_BENCHMARKS_AGREEMENT_JUDGE_H_
