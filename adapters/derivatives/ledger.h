#ifndef OZD_ADAPTERS_DERIVATIVES_LEDGER_H_
#define OZD_ADAPTERS_DERIVATIVES_LEDGER_H_

#include <cstdint>
#include <vector>

#include "adapters/derivatives/check.h"

namespace ozd::internal {

// The terms of a problem that have failed a check so far in a run.
class Ledger {
 public:
  Ledger(const ceres::Problem& problem, const ProblemLayout* layout,
         int num_threads, const TermEvaluator::Limits& limits,
         std::uint64_t seed, size_t max_replaced);

  enum class Coverage {
    SAMPLE,  // Of each type, and then all of those types that have a fault.
    ALL,
  };

  bool IsWorthSampling() const;

  struct Outcome {
    // A derivative that was kept is wrong here, or a replaced term needs other
    // reaches.
    bool has_news;
    std::int64_t num_evaluations;
  };

  // Checks at the user's parameters.
  Outcome Update(Coverage coverage, std::int64_t budget);

  // By a limit, in some Update.
  bool was_cut_short() const { return was_cut_short_; }

  // Whether the default method would do better than to replace so many. Its
  // slopes of rough values are the better ones. No more are then sought.
  bool is_overfull() const;

  const std::vector<BadTerm>& replaced() const { return replaced_; }
  TermList ReplacedTerms() const;

  // The cost of residuals that are half a jump each from where they should be.
  double RoundingCost() const;

 private:
  TermList Sample() const;
  TermList OfFaultyTypes() const;
  bool Replace(Check* check, const TermList& terms);
  bool MeasureReplaced(Check* check);

  TermEvaluator evaluator_;
  Random random_;
  size_t max_replaced_;
  TermList kept_;
  std::vector<BadTerm> replaced_;
  int num_rough_values_ = 0;
  bool was_cut_short_ = false;
};

}  // namespace ozd::internal

#endif  // OZD_ADAPTERS_DERIVATIVES_LEDGER_H_
