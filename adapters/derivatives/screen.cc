#include "adapters/derivatives/screen.h"

#include <algorithm>
#include <cmath>
#include <iterator>
#include <optional>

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

// A wide probe changes the residuals by their own size, as a step would, within
// this share of a size.
constexpr double kMaxWideShare = 0.1;

// In sizes: how far a zero is followed, and how far if a residual that is not 0
// has no slope at all. Further finds coarser steps, and asks more of the code.
constexpr double kZeroSearch = 10.0;
constexpr double kFlatSearch = 1e3;

// By what share a change may miss the given one. Larger lets more faults
// through, and smaller suspects more.
constexpr double kFineAllowance = 1e-5;
constexpr double kWideAllowance = 0.03;

// A fine probe may also miss by this share of its bend. A wide one whose bend
// could hide a miss is narrowed by this factor, up to so many times.
constexpr double kBendAllowance = 1e-3;
constexpr double kNarrowing = 20.0;
constexpr int kMaxNarrowings = 3;

class Screener {
 public:
  Screener(TermEvaluator* evaluator, const Vector& x,
           const Linearization* given, Random* random)
      : evaluator_(evaluator),
        domain_(evaluator->layout().domain),
        sparsity_(evaluator->layout().sparsity),
        x_(x),
        given_(given),
        random_(random),
        point_(x),
        step_(domain_.dimension()),
        values_(given->values.size()),
        misses_(values_.size()),
        is_suspect_(sparsity_.terms().size()) {}

  TermList Run(const TermList& terms) {
    const Eigen::ArrayX2d reaches = Reaches(terms);
    for (const int t : Failing(Failing(terms, reaches.col(0), kFineAllowance),
                               kSecondTry * reaches.col(0), kFineAllowance)) {
      is_suspect_[t] = true;
    }
    // A miss that a bend could explain is looked at more closely.
    TermList open = Failing(terms, reaches.col(1), kWideAllowance);
    for (int count = 1; !open.empty(); ++count) {
      for (const int t : beyond_bend_) {
        is_suspect_[t] = true;
      }
      open.erase(
          std::remove_if(
              open.begin(), open.end(),
              [&](int t) { return is_suspect_[t] || count > kMaxNarrowings; }),
          open.end());
      open = Failing(open, reaches.col(1) / std::pow(kNarrowing, count),
                     kWideAllowance);
    }
    point_ = x_;
    step_.setZero();
    TermList suspects;
    std::copy_if(terms.begin(), terms.end(), std::back_inserter(suspects),
                 [this](int t) {
                   return is_suspect_[t] || (HasZero(t) && HasFalseZero(t));
                 });
    return suspects;
  }

 private:
  // Reaches differ, or those of a difference would cancel.
  double Share() const { return 0.5 + 0.5 * random_->Uniform(); }

  // A fine step and a wide one, whose every coordinate counts about alike.
  Eigen::ArrayX2d Reaches(const TermList& terms) const {
    // The squares of each column, and of the errors and the values of its rows.
    Eigen::Array3Xd sums = Eigen::Array3Xd::Zero(3, domain_.dimension());
    for (const int t : terms) {
      const Sparsity::Term& term = sparsity_.terms()[t];
      const double* const errors = &given_->errors[term.first_value];
      const double* const values = &given_->values[term.first_value];
      given_->jacobian.ForColumnsOf(t, [&](int j, const double* column) {
        for (int i = 0; i < term.num_values; ++i) {
          if (column[i] != 0.0 && std::isfinite(errors[i])) {
            sums.col(j) +=
                Eigen::Array3d(column[i], errors[i], values[i]).square();
          }
        }
      });
    }
    Eigen::ArrayX2d reaches(domain_.dimension(), 2);
    for (Index j = 0; j < reaches.rows(); ++j) {
      const double size = SizeOf(domain_, x_, j);
      const double resolution = std::sqrt(sums(1, j) / sums(0, j));
      const double span = std::sqrt(sums(2, j) / sums(0, j));
      const double fine = std::min(
          kFineSignal * (resolution > 0.0 ? resolution : kEpsilon * size),
          kMaxFineShare * size);
      const double wide =
          std::min(span > fine ? span : fine, kMaxWideShare * size);
      reaches.row(j) << fine, wide;
      reaches.row(j) *= ((*random_)() % 2 == 0 ? 1.0 : -1.0) * Share();
    }
    return reaches;
  }

  // Sets the step to this one, or to as much of it as the bounds allow, and
  // evaluates there. The given change is that for the step as it was rounded.
  void Probe(const TermList& terms, const Vector& step) {
    domain_.Move(x_.data(), step.data(), point_.data());
    for (Index j = 0; j < step.size(); ++j) {
      const int i = domain_.parameter_of(j);
      step_[j] = i == Domain::kCurved ? step[j] : point_[i] - x_[i];
    }
    evaluator_->Evaluate(point_, terms, &values_);
  }

  // Whether passes(row, miss, change) holds for all of a term's rows. The
  // change sums the magnitudes of the coordinates' parts.
  template <typename Test>
  bool AllRows(int t, Test passes) const {
    const Sparsity::Term& term = sparsity_.terms()[t];
    bool result = true;
    for (int i = 0; i < term.num_values; ++i) {
      const int row = term.first_value + i;
      double miss = values_[row] - given_->values[row];
      double change = 0.0;
      given_->jacobian.ForColumnsOf(t, [&](int j, const double* column) {
        miss -= column[i] * step_[j];
        change += std::abs(column[i] * step_[j]);
      });
      result = passes(row, miss, change) && result;
    }
    return result;
  }

  // A term that misses ahead is probed behind too. A bend misses alike on both
  // sides, and a wrong slope with opposite signs.
  template <typename Step>
  TermList Failing(const TermList& terms, const Step& step, double allowance) {
    return terms.empty() ? TermList() : FailingAlong(terms, step, allowance);
  }
  TermList FailingAlong(const TermList& terms, Vector step, double allowance) {
    for (Index j = 0; domain_.is_bounded() && j < step.size(); ++j) {
      if (const int i = domain_.parameter_of(j);
          i != Domain::kCurved && (x_[i] + step[j] < domain_.lower(i) ||
                                   x_[i] + step[j] > domain_.upper(i))) {
        step[j] = -step[j];
      }
    }
    const auto allowed = [&](int row, double change) {
      return allowance * change + kClearErrors * given_->errors[row];
    };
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
    TermList result;
    beyond_bend_.clear();
    if (open.empty()) {
      return result;
    }
    Probe(open, -step);
    for (const int t : open) {
      bool is_within_bend = true;
      if (!AllRows(t, [&](int row, double miss, double change) {
            const double excess =
                std::abs(misses_[row] - miss) - 2.0 * allowed(row, change);
            const double bend = std::abs(misses_[row] + miss);
            is_within_bend = is_within_bend && excess <= bend;
            return excess <= kBendAllowance * bend;
          })) {
        result.push_back(t);
      }
      if (!is_within_bend) {
        beyond_bend_.push_back(t);
      }
    }
    return result;
  }

  bool HasZero(int t) const {
    const int m = sparsity_.terms()[t].num_values;
    bool has_zero = false;
    given_->jacobian.ForColumnsOf(t, [&](int /*j*/, const double* column) {
      has_zero = has_zero || std::find(column, column + m, 0.0) != column + m;
    });
    return has_zero;
  }

  // Whether a column of zeros, or a row, hides a slope.
  bool HasFalseZero(int t) {
    const Sparsity::Term& term = sparsity_.terms()[t];
    const int m = term.num_values;
    auto slopes = misses_.segment(term.first_value, m).array();
    slopes.setZero();
    std::vector<int> zero_columns;
    given_->jacobian.ForColumnsOf(t, [&](int j, const double* column) {
      slopes += Eigen::ArrayXd::Map(column, m).abs();
      if (!Vector::Map(column, m).any()) {
        zero_columns.push_back(j);
      }
    });
    if (!zero_columns.empty() &&
        ChangesUnseen(t, zero_columns, Vector::Zero(m))) {
      return true;
    }
    if (slopes.all() || !slopes.any()) {
      return false;
    }
    std::vector<int> columns;
    given_->jacobian.ForColumnsOf(
        t, [&](int j, const double* /*column*/) { columns.push_back(j); });
    return ChangesUnseen(t, columns, slopes);
  }

  // Whether a value that has no slope in these coordinates changes far along
  // them, and has none there either. One that does is only stationary, or a
  // hinge.
  bool ChangesUnseen(int t, const std::vector<int>& coordinates,
                     const Vector& slopes) {
    const Sparsity::Term& term = sparsity_.terms()[t];
    const auto own = [&](const Vector& all) {
      return all.segment(term.first_value, term.num_values).array();
    };
    const auto move = [&](double sizes) {
      for (const int j : coordinates) {
        step_[j] = sizes * Share() * SizeOf(domain_, x_, j);
      }
      for (const Sparsity::Cell& cell : sparsity_.CellsIn(t)) {
        const Domain::Block& block = domain_.blocks()[cell.block];
        domain_.MoveBlock(block, &x_[block.offset],
                          &step_[block.first_coordinate],
                          &point_[block.offset]);
      }
    };
    Eigen::Array<bool, Eigen::Dynamic, 1> is_unseen;
    for (const double sizes :
         {kMaxWideShare, -kZeroSearch, SearchFor(*given_, t)}) {
      move(sizes);
      evaluator_->Evaluate(point_, {t}, &values_);
      is_unseen = slopes.array() == 0.0 &&
                  !((own(values_) - own(given_->values)).abs() <=
                    kClearErrors * own(given_->errors));
      if (!own(values_).allFinite()) {
        break;
      }
      if (is_unseen.any()) {
        evaluator_->Differentiate(
            point_, {t}, far_ ? &*far_ : &far_.emplace(evaluator_->layout()));
        far_->jacobian.ForColumnsOf(t, [&](int j, const double* column) {
          is_unseen = is_unseen &&
                      !(std::abs(step_[j]) *
                            Eigen::ArrayXd::Map(column, term.num_values).abs() >
                        0.0);
        });
        break;
      }
    }
    move(0.0);
    return is_unseen.any();
  }

  TermEvaluator* evaluator_;
  const Domain& domain_;
  const Sparsity& sparsity_;
  const Vector& x_;
  const Linearization* given_;
  Random* random_;
  std::optional<Linearization> far_;
  Vector point_;
  Vector step_;
  Vector values_;
  Vector misses_;
  std::vector<bool> is_suspect_;
  TermList
      beyond_bend_;  // Of the last to fail: those whose two sides missed alike.
};

}  // namespace

double SizeOf(const Domain& domain, const Vector& x, Index coordinate) {
  const int i = domain.parameter_of(coordinate);
  return i == Domain::kCurved ? 1.0 : std::max(std::abs(x[i]), 1.0);
}

double SearchFor(const Linearization& given, int term) {
  const Sparsity::Term& own = given.jacobian.sparsity().terms()[term];
  for (int i = 0; i < own.num_values; ++i) {
    bool is_flat = given.values[own.first_value + i] != 0.0;
    given.jacobian.ForColumnsOf(term, [&](int /*j*/, const double* column) {
      is_flat = is_flat && column[i] == 0.0;
    });
    if (is_flat) {
      return kFlatSearch;
    }
  }
  return kZeroSearch;
}

TermList Screen(TermEvaluator* evaluator, const Vector& x,
                const TermList& terms, const Linearization& given,
                Random* random) {
  return Screener(evaluator, x, &given, random).Run(terms);
}

}  // namespace ozd::internal
