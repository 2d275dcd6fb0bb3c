#include "adapters/derivatives/ledger.h"

#include <algorithm>
#include <iterator>
#include <numeric>
#include <typeinfo>
#include <unordered_map>
#include <unordered_set>
#include <utility>

#include "adapters/ceres/evaluation_callback.h"

namespace ozd::internal {
namespace {

// A sample holds so many terms of a type, and then one in so many. A fault that
// it misses is found later, and costs another leg.
constexpr size_t kNumAlwaysSampled = 128;
constexpr size_t kSampleStride = 17;

// A reach still suits if it is within this factor of a fresh one.
constexpr double kFineLeeway = 1e4;
constexpr double kWideLeeway = 100.0;

bool Suits(const BadTerm& old, const BadTerm& now) {
  return std::equal(old.reaches.begin(), old.reaches.end(), now.reaches.begin(),
                    [](const Reach& a, const Reach& b) {
                      return a.is_fine == b.is_fine &&
                             std::max(a.length / b.length,
                                      b.length / a.length) <
                                 (a.is_fine ? kFineLeeway : kWideLeeway);
                    });
}

const std::type_info* TypeOfTerm(const ProblemLayout& layout, int t) {
  const ceres::CostFunction& cost = *layout.terms[t].cost;
  return &typeid(cost);
}

}  // namespace

Ledger::Ledger(const ceres::Problem& problem, const ProblemLayout* layout,
               int num_threads, const TermEvaluator::Limits& limits,
               std::uint64_t seed, size_t max_replaced)
    : evaluator_(layout, EvaluationCallbackOf(problem), num_threads, limits),
      random_(seed),
      max_replaced_(max_replaced),
      kept_(layout->terms.size()) {
  std::iota(kept_.begin(), kept_.end(), 0);
}

bool Ledger::IsWorthSampling() const {
  return kept_.size() > kNumAlwaysSampled;
}

bool Ledger::is_overfull() const {
  return replaced_.size() > max_replaced_ ||
         2 * num_rough_values_ > evaluator_.layout().sparsity.num_values();
}

TermList Ledger::ReplacedTerms() const {
  TermList terms(replaced_.size());
  std::transform(replaced_.begin(), replaced_.end(), terms.begin(),
                 [](const BadTerm& bad) { return bad.term; });
  return terms;
}

double Ledger::RoundingCost() const {
  double cost = 0.0;
  for (const BadTerm& bad : replaced_) {
    cost += bad.roughness * bad.roughness / 8.0;
  }
  return cost;
}

Ledger::Outcome Ledger::Update(Coverage coverage, std::int64_t budget) {
  const std::int64_t before = evaluator_.num_evaluations();
  evaluator_.set_budget(before + budget);
  bool has_news = false;
  Check check(&evaluator_, random_());
  try {
    if (coverage == Coverage::ALL) {
      has_news = Replace(&check, kept_);
    } else if (Replace(&check, Sample())) {
      has_news = true;
      Replace(&check, OfFaultyTypes());
    }
    has_news = MeasureReplaced(&check) || has_news;
  } catch (const Stop&) {
    was_cut_short_ = true;
  }
  check.Finish();
  return {has_news, evaluator_.num_evaluations() - before};
}

TermList Ledger::Sample() const {
  std::unordered_map<const std::type_info*, size_t> counts;
  TermList sample;
  std::copy_if(
      kept_.begin(), kept_.end(), std::back_inserter(sample), [&](int t) {
        const size_t count = counts[TypeOfTerm(evaluator_.layout(), t)]++;
        return count < kNumAlwaysSampled || count % kSampleStride == 0;
      });
  return sample;
}

TermList Ledger::OfFaultyTypes() const {
  std::unordered_set<const std::type_info*> types;
  for (const BadTerm& bad : replaced_) {
    types.insert(TypeOfTerm(evaluator_.layout(), bad.term));
  }
  TermList terms;
  std::copy_if(kept_.begin(), kept_.end(), std::back_inserter(terms),
               [&](int t) {
                 return types.count(TypeOfTerm(evaluator_.layout(), t)) > 0;
               });
  return terms;
}

// Those of these terms that fail. Returns whether any did.
bool Ledger::Replace(Check* check, const TermList& terms) {
  TermList failed;
  for (const int suspect :
       is_overfull() ? TermList() : check->Suspects(terms)) {
    if (auto bad = is_overfull() ? std::nullopt : check->Confirm(suspect)) {
      failed.push_back(suspect);
      num_rough_values_ +=
          bad->roughness > 0.0
              ? evaluator_.layout().terms[suspect].num_residuals
              : 0;
      replaced_.push_back(std::move(*bad));
    }
  }
  kept_.erase(std::remove_if(kept_.begin(), kept_.end(),
                             [&](int t) {
                               return std::binary_search(failed.begin(),
                                                         failed.end(), t);
                             }),
              kept_.end());
  return !failed.empty();
}

// Returns whether any reach had ceased to suit.
bool Ledger::MeasureReplaced(Check* check) {
  bool has_news = false;
  for (BadTerm& bad : replaced_) {
    if (auto now = is_overfull() ? std::nullopt : check->Measure(bad)) {
      has_news = has_news || !Suits(bad, *now);
      bad = std::move(*now);
    }
  }
  return has_news;
}

}  // namespace ozd::internal
