#include "adapters/derivatives/ledger.h"

#include <algorithm>
#include <unordered_map>
#include <utility>

namespace ozd::internal {
namespace {

// Up to so many terms are all checked at the start.
constexpr size_t kMaxUnsampled = 128;

// A sample holds so many terms of a type, and then one in so many. A fault that
// it misses is found later, and costs another leg.
constexpr size_t kNumAlwaysSampled = 32;
constexpr size_t kSampleStride = 17;

// To clear a suspect takes hundreds of calls. A type is believed once so many
// of its most doubtful terms have been cleared, and one more for each so many
// terms in the check: about one evaluation's worth.
constexpr size_t kNumAlwaysTried = 3;
constexpr size_t kTermsPerTrial = 300;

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
  return DynamicType(*layout.terms[t].cost);
}

}  // namespace

Ledger::Ledger(const ProblemLayout* layout, int num_threads,
               const TermEvaluator::Limits& limits, std::uint64_t seed,
               size_t max_replaced)
    : evaluator_(layout, num_threads, limits),
      random_(seed),
      max_replaced_(max_replaced),
      is_kept_(layout->terms.size(), true) {}

bool Ledger::IsWorthSampling() const { return is_kept_.size() > kMaxUnsampled; }

bool Ledger::is_overfull() const {
  return replaced_.size() > max_replaced_ ||
         2 * num_rough_values_ > evaluator_.layout().sparsity.num_values();
}

double Ledger::RoundingCost() const {
  double cost = 0.0;
  for (const BadTerm& bad : replaced_) {
    cost += bad.roughness * bad.roughness / 8.0;
  }
  return cost;
}

template <typename Filter>
TermList Ledger::Kept(const Filter& is_wanted) const {
  TermList terms;
  for (int t = 0; t < static_cast<int>(is_kept_.size()); ++t) {
    if (is_kept_[t] && is_wanted(t)) {
      terms.push_back(t);
    }
  }
  return terms;
}

Ledger::Outcome Ledger::Update(Coverage coverage, std::int64_t budget,
                               double deadline) {
  const std::int64_t before = evaluator_.num_evaluations();
  Limit<std::int64_t>& evaluations = evaluator_.limits().rules.evaluations;
  evaluations = evaluations.After(evaluations.value - (before + budget));
  evaluator_.limits().rules.seconds.value = deadline;
  std::optional<Stop> cut;
  bool has_news = false;
  Check check(&evaluator_, random_());
  try {
    if (coverage == Coverage::ALL) {
      has_news = Replace(&check, Kept([](int /*t*/) { return true; }));
    } else if (Replace(&check, Sample())) {
      has_news = true;
      Replace(&check, OfFaultyTypes());
    }
    has_news = MeasureReplaced(&check) || has_news;
  } catch (const Stop& stop) {
    cut = stop;
  }
  return {has_news, evaluator_.num_evaluations() - before, std::move(cut)};
}

TermList Ledger::Sample() const {
  std::unordered_map<const std::type_info*, size_t> counts;
  return Kept([&](int t) {
    const size_t count = counts[TypeOfTerm(evaluator_.layout(), t)]++;
    return count < kNumAlwaysSampled || count % kSampleStride == 0;
  });
}

Ledger::Types Ledger::FaultyTypes() const {
  Types types;
  for (const BadTerm& bad : replaced_) {
    types.insert(TypeOfTerm(evaluator_.layout(), bad.term));
  }
  return types;
}

TermList Ledger::OfFaultyTypes() const {
  const Types types = FaultyTypes();
  return Kept([&](int t) {
    return types.count(TypeOfTerm(evaluator_.layout(), t)) > 0;
  });
}

// Those of these terms that fail. Returns whether any did, or its loss.
bool Ledger::Replace(Check* check, const TermList& terms) {
  if (is_overfull() || terms.empty()) {
    return false;
  }
  const ProblemLayout& layout = evaluator_.layout();
  const TermList suspects = check->Suspects(terms);
  bool has_news = ReplaceLosses(*check, terms);
  // Each call of a single term costs a whole one of an EvaluationCallback.
  const size_t max_cleared =
      kNumAlwaysTried +
      (layout.callback != nullptr ? 0 : terms.size() / kTermsPerTrial);
  Types faulty = FaultyTypes();
  std::unordered_map<const std::type_info*, size_t> num_cleared;
  for (const int t : suspects) {
    const std::type_info* const type = TypeOfTerm(layout, t);
    if (is_overfull() ||
        (num_cleared[type] >= max_cleared && faulty.count(type) == 0)) {
      continue;
    }
    if (auto bad = check->Confirm(t)) {
      has_news = true;
      faulty.insert(type);
      is_kept_[t] = false;
      num_rough_values_ +=
          bad->roughness > 0.0 ? layout.terms[t].num_residuals : 0;
      replaced_.push_back(std::move(*bad));
    } else {
      ++num_cleared[type];
    }
  }
  return has_news;
}

bool Ledger::ReplaceLosses(const Check& check, const TermList& terms) {
  const size_t before = bad_losses_.size();
  for (const int t : terms) {
    const ceres::LossFunction* const loss = evaluator_.layout().terms[t].loss;
    if (loss != nullptr && !Replaces(*loss) && check.CheckLossOf(t)) {
      bad_losses_.insert(DynamicType(*loss));
    }
  }
  return bad_losses_.size() > before;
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
