#ifndef OZD_ADAPTERS_DERIVATIVES_LEDGER_H_
#define OZD_ADAPTERS_DERIVATIVES_LEDGER_H_

#include <cstdint>
#include <optional>
#include <typeinfo>
#include <unordered_set>
#include <vector>

#include "adapters/derivatives/check.h"
#include "ozd_plugin/core/dynamic_type.h"

namespace ozd::internal {

// The terms of a problem that have failed a check so far in a run.
class Ledger {
 public:
  Ledger(const ProblemLayout* layout, int num_threads,
         const TermEvaluator::Limits& limits, std::uint64_t seed,
         size_t max_replaced);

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
    std::optional<Stop> cut;  // The limit that left the check unfinished.
  };

  // Checks at the user's parameters, with so many evaluations and until the
  // run is so many seconds old.
  Outcome Update(Coverage coverage, std::int64_t budget, double deadline);

  void MakeLastPass() { evaluator_.MakeLastPass(); }

  // Whether the default method would do better than to replace so many. Its
  // slopes of rough values are the better ones. No more are then sought.
  bool is_overfull() const;

  const std::vector<BadTerm>& replaced() const { return replaced_; }

  // A loss that fails for one term is replaced in all that have its type.
  bool Replaces(const ceres::LossFunction& loss) const {
    return !bad_losses_.empty() && bad_losses_.count(DynamicType(loss)) > 0;
  }

  // The cost of residuals that are half a jump each from where they should be.
  double RoundingCost() const;

 private:
  using Types = std::unordered_set<const std::type_info*>;

  template <typename Filter>
  TermList Kept(const Filter& is_wanted) const;
  TermList Sample() const;
  Types FaultyTypes() const;
  TermList OfFaultyTypes() const;
  bool Replace(Check* check, const TermList& terms);
  bool ReplaceLosses(const Check& check, const TermList& terms);
  bool MeasureReplaced(Check* check);

  TermEvaluator evaluator_;
  Random random_;
  size_t max_replaced_;
  std::vector<bool> is_kept_;  // By term.
  std::vector<BadTerm> replaced_;
  int num_rough_values_ = 0;
  Types bad_losses_;
};

}  // namespace ozd::internal

#endif  // OZD_ADAPTERS_DERIVATIVES_LEDGER_H_
