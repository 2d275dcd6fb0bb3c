// Decides whether a point is the known answer. The rules head judge.cc.

#ifndef OZD_TESTS_BENCHMARKS_DISGUISES_JUDGE_H_
#define OZD_TESTS_BENCHMARKS_DISGUISES_JUDGE_H_

#include "tests/benchmarks/disguises/instance.h"

namespace ozd::disguises {

// Costs are shares of the decrease from the start to the minimum.
struct Judgement {
  bool IsRight() const {
    return excess <= allowance && num_blocks_astray == 0 &&
           num_idle_moved == 0 && num_broken == 0;
  }
  bool IsAboveStart() const { return excess > 1.0; }

  double excess = 0.0;
  double allowance = 0.0;
  int num_blocks_astray = 0;  // On a plateau, beyond a wall, or undefined.
  int num_idle_moved = 0;
  int num_broken = 0;  // Of the constraints.
};

class Judge {
 public:
  // Throws std::logic_error if the instance would not be a sound test.
  explicit Judge(const Instance* instance);

  // Throws std::logic_error if `x` beats the known minimum.
  Judgement Assess(const Vector& x) const;

  // The highest clean cost that is as good as that of x, to within a millionth
  // of the total decrease.
  double CostAsGoodAs(const Vector& x) const;

 private:
  void CheckInstance() const;
  void Check(bool holds, const char* complaint) const;

  const Instance* instance_;
  double minimum_;
  double total_decrease_;
  double allowance_;
};

}  // namespace ozd::disguises

#endif  // OZD_TESTS_BENCHMARKS_DISGUISES_JUDGE_H_
