#include "adapters/derivatives/screen.h"

#include <algorithm>
#include <cmath>
#include <iterator>

#include "adapters/derivatives/false_zeros.h"
#include "ozd_plugin/core/statistics.h"

namespace ozd::internal {
namespace {

// A fine probe changes the residuals by this many times their rounding, within
// this share of a size. Longer meets more of the bend.
constexpr double kFineSignal = 1e7;
constexpr double kMaxFineShare = 1e-5;

// Numbers that are not parameters may round far more. A term that fails is
// tried once more, this much wider.
constexpr double kSecondTry = 1e3;

// A term that may be on a kink is tried from the end of that wider step, with
// this share of the fine one. Longer meets the next kink, and shorter rounding.
constexpr double kOffKinkShare = 0.1;

// A wide probe changes the residuals by their own size, as a step would, within
// this share of a size.
constexpr double kMaxWideShare = 0.1;

// By what share a change may miss the given one. Larger lets more faults
// through, and smaller suspects more.
constexpr double kFineAllowance = 1e-5;
constexpr double kWideAllowance = 0.03;

// A fine probe may also miss by this share of its bend. A wide one whose bend
// could hide a miss is narrowed by this factor, up to so many times.
constexpr double kBendAllowance = 1e-3;
constexpr double kNarrowing = 20.0;
constexpr int kMaxNarrowings = 3;

struct Miss {
  // If so, the given change lies between those of the two sides.
  bool is_within_bend() const { return beyond_bend <= 0.0; }

  int term;
  double beyond_bend;  // As a share of the given change.
};

TermList TermsOf(const std::vector<Miss>& misses) {
  TermList terms(misses.size());
  std::transform(misses.begin(), misses.end(), terms.begin(),
                 [](const Miss& miss) { return miss.term; });
  return terms;
}

// Compares the changes of terms from one point with those that they give.
class Comparison {
 public:
  Comparison(TermEvaluator* evaluator, const Vector& x,
             const Linearization& given)
      : evaluator_(evaluator),
        domain_(evaluator->layout().domain),
        sparsity_(evaluator->layout().sparsity),
        x_(x),
        given_(given),
        point_(x.size()),
        step_(domain_.dimension()),
        values_(given.values.size()),
        misses_(values_.size()) {}

  // Where a step ends, once it is turned away from the bounds.
  const Vector& EndOf(const Vector& step) {
    Move(Inward(step));
    return point_;
  }

  // A term that misses ahead is probed behind too. A bend misses alike on both
  // sides, and a wrong slope with opposite signs.
  std::vector<Miss> Failing(const TermList& terms, const Vector& direction,
                            double factor, double allowance) {
    std::vector<Miss> failing;
    if (terms.empty()) {
      return failing;
    }
    const auto allowed = [&](int row, double change) {
      return allowance * change + kClearErrors * given_.errors[row];
    };
    const Vector step = Inward(factor * direction);
    Probe(terms, step);
    TermList open;
    for (const int t : terms) {
      if (!AllRows(t, [&](int row, double miss, double change) {
            misses_[row] = miss;
            return std::abs(miss) <= allowed(row, change);
          })) {
        open.push_back(t);
      }
    }
    if (!open.empty()) {
      Probe(open, -step);
    }
    for (const int t : open) {
      double beyond_bend = 0.0;
      if (!AllRows(t, [&](int row, double miss, double change) {
            const double excess =
                std::abs(misses_[row] - miss) - 2.0 * allowed(row, change);
            const double bend = std::abs(misses_[row] + miss);
            if (!(excess <= bend)) {
              beyond_bend = std::max(
                  beyond_bend, std::fmin((excess - bend) / change, kInfinity));
            }
            return excess <= kBendAllowance * bend;
          })) {
        failing.push_back({t, beyond_bend});
      }
    }
    return failing;
  }

 private:
  Vector Inward(Vector step) const {
    for (Index j = 0; domain_.is_bounded() && j < step.size(); ++j) {
      if (const int i = domain_.parameter_of(j);
          i != Domain::kCurved && (x_[i] + step[j] < domain_.lower(i) ||
                                   x_[i] + step[j] > domain_.upper(i))) {
        step[j] = -step[j];
      }
    }
    return step;
  }

  // By as much of the step as rounding and the bounds leave. That cannot be
  // read from the point: on SE(3), a turn moves the translation too.
  void Move(const Vector& step) {
    for (Index j = 0; j < step.size(); ++j) {
      const int i = domain_.parameter_of(j);
      step_[j] = i == Domain::kCurved
                     ? step[j]
                     : std::clamp(x_[i] + step[j], domain_.lower(i),
                                  domain_.upper(i)) -
                           x_[i];
    }
    domain_.Move(x_.data(), step_.data(), point_.data());
  }

  void Probe(const TermList& terms, const Vector& step) {
    Move(step);
    evaluator_->Evaluate(TermEvaluator::At::PROBE, point_, terms, &values_);
  }

  // Whether passes(row, miss, change) holds for all of a term's rows. The
  // change sums the magnitudes of the coordinates' parts.
  template <typename Test>
  bool AllRows(int t, Test passes) const {
    const Sparsity::Term& term = sparsity_.terms()[t];
    bool result = true;
    for (int i = 0; i < term.num_values; ++i) {
      const int row = term.first_value + i;
      double miss = values_[row] - given_.values[row];
      double change = 0.0;
      given_.jacobian.ForColumnsOf(t, [&](int j, const double* column) {
        miss -= column[i] * step_[j];
        change += std::abs(column[i] * step_[j]);
      });
      result = passes(row, miss, change) && result;
    }
    return result;
  }

  TermEvaluator* evaluator_;
  const Domain& domain_;
  const Sparsity& sparsity_;
  const Vector& x_;
  const Linearization& given_;
  Vector point_;
  Vector step_;
  Vector values_;
  Vector misses_;
};

class Screener {
 public:
  Screener(TermEvaluator* evaluator, const Vector& x,
           const Linearization& given)
      : evaluator_(evaluator),
        x_(x),
        given_(given),
        comparison_(evaluator, x, given),
        doubts_(evaluator->layout().terms.size(), kCleared) {}

  std::vector<Suspect> Run(const Scope& scope, Random* random) {
    ChooseSteps(scope, random);
    ProbeFinely(scope.terms);
    ProbeWidely(scope.terms);
    TermList open;
    open.reserve(scope.terms.size());
    std::copy_if(scope.terms.begin(), scope.terms.end(),
                 std::back_inserter(open),
                 [this](int t) { return doubts_[t] < kInfinity; });
    for (const Suspect& suspect : FindFalseZeros(
             evaluator_, x_, {open, scope.coordinates}, given_, random)) {
      doubts_[suspect.term] = std::max(doubts_[suspect.term], suspect.doubt);
    }
    std::vector<Suspect> suspects;
    for (const int t : scope.terms) {
      if (doubts_[t] != kCleared) {
        suspects.push_back({t, doubts_[t]});
      }
    }
    std::stable_sort(
        suspects.begin(), suspects.end(),
        [](const Suspect& a, const Suspect& b) { return a.doubt > b.doubt; });
    return suspects;
  }

 private:
  static constexpr double kCleared = -1.0;

  // In each of the two, every coordinate counts about alike.
  void ChooseSteps(const Scope& scope, Random* random) {
    const Domain& domain = evaluator_->layout().domain;
    // The squares of each column, and of the errors and the values of its rows.
    Eigen::Array3Xd sums = Eigen::Array3Xd::Zero(3, domain.dimension());
    for (const int t : scope.terms) {
      const Sparsity::Term& term = evaluator_->layout().sparsity.terms()[t];
      const double* const errors = &given_.errors[term.first_value];
      const double* const values = &given_.values[term.first_value];
      given_.jacobian.ForColumnsOf(t, [&](int j, const double* column) {
        for (int i = 0; i < term.num_values; ++i) {
          if (column[i] != 0.0 && std::isfinite(errors[i])) {
            sums.col(j) +=
                Eigen::Array3d(column[i], errors[i], values[i]).square();
          }
        }
      });
    }
    fine_.resize(domain.dimension());
    wide_.resize(domain.dimension());
    for (Index j = 0; j < fine_.size(); ++j) {
      const double size = SizeOf(domain, x_, j);
      const double resolution = std::sqrt(sums(1, j) / sums(0, j));
      const double span = std::sqrt(sums(2, j) / sums(0, j));
      const double fine = std::min(
          kFineSignal * (resolution > 0.0 ? resolution : kEpsilon * size),
          kMaxFineShare * size);
      const double wide =
          std::min(span > fine ? span : fine, kMaxWideShare * size);
      // Reaches differ, or those of a difference would cancel.
      const double sign = (*random)() % 2 == 0 ? 1.0 : -1.0;
      const double share =
          scope.Has(j) ? sign * (0.5 + 0.5 * random->Uniform()) : 0.0;
      fine_[j] = share * fine;
      wide_[j] = share * wide;
    }
  }

  void ProbeFinely(const TermList& terms) {
    const std::vector<Miss> first =
        comparison_.Failing(terms, fine_, 1.0, kFineAllowance);
    TermList on_kinks;
    auto earlier = first.begin();
    for (const Miss& miss : comparison_.Failing(TermsOf(first), fine_,
                                                kSecondTry, kFineAllowance)) {
      earlier = std::find_if(earlier, first.end(), [&](const Miss& one) {
        return one.term == miss.term;
      });
      if (earlier->is_within_bend()) {
        on_kinks.push_back(miss.term);
      } else {
        doubts_[miss.term] = std::min(earlier->beyond_bend, miss.beyond_bend);
      }
    }
    if (on_kinks.empty()) {
      return;
    }
    // A kink's bend could hide a wrong slope, which would be wrong nearby too.
    const Vector nearby = comparison_.EndOf(kSecondTry * fine_);
    Linearization there(evaluator_->layout());
    evaluator_->Differentiate(TermEvaluator::At::PROBE, nearby, on_kinks,
                              &there);
    for (const Miss& miss :
         Comparison(evaluator_, nearby, there)
             .Failing(on_kinks, fine_, kOffKinkShare, kFineAllowance)) {
      doubts_[miss.term] = miss.beyond_bend;
    }
  }

  // A miss that a bend could explain is looked at more closely. Only this tells
  // a large fault from rounding, which may fail the fine probes as badly.
  void ProbeWidely(const TermList& terms) {
    for (const int t : terms) {
      doubts_[t] = std::min(doubts_[t], kWideAllowance);
    }
    TermList open = terms;
    for (int count = 0; count <= kMaxNarrowings; ++count) {
      const std::vector<Miss> misses = comparison_.Failing(
          open, wide_, std::pow(kNarrowing, -count), kWideAllowance);
      open.clear();
      for (const Miss& miss : misses) {
        if (miss.is_within_bend()) {
          open.push_back(miss.term);
        } else {
          doubts_[miss.term] =
              std::max(doubts_[miss.term], 0.0) + miss.beyond_bend;
        }
      }
    }
  }

  TermEvaluator* evaluator_;
  const Vector& x_;
  const Linearization& given_;
  Comparison comparison_;
  std::vector<double> doubts_;  // By term.
  Vector fine_;
  Vector wide_;
};

}  // namespace

double SizeOf(const Domain& domain, const Vector& x, Index coordinate) {
  const int i = domain.parameter_of(coordinate);
  return i == Domain::kCurved ? 1.0 : std::max(std::abs(x[i]), 1.0);
}

std::vector<Suspect> Screen(TermEvaluator* evaluator, const Vector& x,
                            const Scope& scope, const Linearization& given,
                            Random* random) {
  return Screener(evaluator, x, given).Run(scope, random);
}

}  // namespace ozd::internal
