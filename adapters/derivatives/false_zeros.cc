#include "adapters/derivatives/false_zeros.h"

#include <algorithm>
#include <cmath>
#include <optional>
#include <utility>

#include "ozd_plugin/core/statistics.h"

namespace ozd::internal {
namespace {

// In sizes: how far a zero is followed at first, in the end, and in the end if
// a residual that is not 0 has no slope at all. Further finds coarser steps,
// and asks more of the code.
constexpr double kNearSearch = 0.1;
constexpr double kZeroSearch = 10.0;
constexpr double kFlatSearch = 1e3;

bool IsZero(const double* column, int size) {
  return std::all_of(column, column + size,
                     [](double entry) { return entry == 0.0; });
}

class ZeroSearch {
 public:
  ZeroSearch(TermEvaluator* evaluator, const Vector& x, const Scope& scope,
             const Linearization& given, Random* random)
      : evaluator_(evaluator),
        domain_(evaluator->layout().domain),
        sparsity_(evaluator->layout().sparsity),
        x_(x),
        scope_(scope),
        given_(given),
        random_(random) {}

  std::vector<Suspect> Run() {
    std::vector<Zeros> waiting;
    for (const int t : scope_.terms) {
      ListZeros(t, &waiting);
    }
    if (!waiting.empty()) {
      point_ = x_;
      step_.setZero(domain_.dimension());
      reaches_.setConstant(domain_.dimension(), kNaN);
      values_.resize(given_.values.size());
    }
    while (!waiting.empty()) {
      std::vector<Zeros> together;
      std::vector<Zeros> later;
      for (const Zeros& zeros : waiting) {
        (Join(zeros) ? together : later).push_back(zeros);
      }
      Follow(std::move(together));
      waiting = std::move(later);
    }
    return std::move(suspects_);
  }

 private:
  struct Zeros {
    enum class Shape {
      COLUMNS,  // Only these move, and every value is watched.
      ROWS,     // Only these are watched, and every coordinate moves.
    };

    int term;
    Shape shape;
    double reach;  // In sizes.
  };

  bool IsZeroRow(int t, int i) const {
    bool is_zero = true;
    given_.jacobian.ForColumnsOf(t, [&](int /*j*/, const double* column) {
      is_zero = is_zero && column[i] == 0.0;
    });
    return is_zero;
  }

  void ListZeros(int t, std::vector<Zeros>* list) const {
    const int m = sparsity_.terms()[t].num_values;
    bool has_zero = false;
    bool has_column = false;
    given_.jacobian.ForColumnsOf(t, [&](int j, const double* column) {
      has_zero = has_zero || std::find(column, column + m, 0.0) != column + m;
      has_column =
          has_column || (has_zero && scope_.Has(j) && IsZero(column, m));
    });
    if (has_column) {
      list->push_back({t, Zeros::Shape::COLUMNS, SearchFor(given_, t)});
    }
    int num_rows = 0;
    for (int i = 0; has_zero && i < m; ++i) {
      num_rows += IsZeroRow(t, i) ? 1 : 0;
    }
    if (num_rows > 0 && num_rows < m) {
      list->push_back({t, Zeros::Shape::ROWS, SearchFor(given_, t)});
    }
  }

  // Adds them to the next probes, unless those need another reach of one of the
  // term's coordinates.
  bool Join(const Zeros& zeros) {
    const int m = sparsity_.terms()[zeros.term].num_values;
    const auto reach = [&](int j, const double* column) {
      return scope_.Has(j) &&
                     (zeros.shape == Zeros::Shape::ROWS || IsZero(column, m))
                 ? zeros.reach
                 : 0.0;
    };
    bool agrees = true;
    given_.jacobian.ForColumnsOf(zeros.term, [&](int j, const double* column) {
      agrees = agrees &&
               (std::isnan(reaches_[j]) || reaches_[j] == reach(j, column));
    });
    if (!agrees) {
      return false;
    }
    for (const Sparsity::Cell& cell : sparsity_.CellsIn(zeros.term)) {
      const Domain::Block& block = domain_.blocks()[cell.block];
      if (std::isnan(reaches_[block.first_coordinate])) {
        blocks_.push_back(&block);
      }
    }
    given_.jacobian.ForColumnsOf(zeros.term, [&](int j, const double* column) {
      reaches_[j] = reach(j, column);
    });
    return true;
  }

  // By so many sizes at most.
  void Move(double sizes) {
    for (const Domain::Block* const block : blocks_) {
      for (int j = block->first_coordinate;
           j < block->first_coordinate + block->num_coordinates; ++j) {
        step_[j] = reaches_[j] > 0.0 ? std::min(sizes, reaches_[j]) *
                                           (0.5 + 0.5 * random_->Uniform()) *
                                           SizeOf(domain_, x_, j)
                                     : 0.0;
      }
      domain_.MoveBlock(*block, &x_[block->offset],
                        &step_[block->first_coordinate],
                        &point_[block->offset]);
    }
  }

  // Whether holds(i) for a watched value that has changed.
  template <typename Test>
  bool AnyChanged(const Zeros& zeros, Test holds) const {
    const Sparsity::Term& term = sparsity_.terms()[zeros.term];
    for (int i = 0, row = term.first_value; i < term.num_values; ++i, ++row) {
      if (std::abs(values_[row] - given_.values[row]) >
              kClearErrors * given_.errors[row] &&
          (zeros.shape == Zeros::Shape::COLUMNS || IsZeroRow(zeros.term, i)) &&
          holds(i)) {
        return true;
      }
    }
    return false;
  }

  static TermList TermsOf(const std::vector<Zeros>& list) {
    TermList terms(list.size());
    std::transform(list.begin(), list.end(), terms.begin(),
                   [](const Zeros& zeros) { return zeros.term; });
    return terms;
  }

  void Follow(std::vector<Zeros> unchanged) {
    for (const double sizes : {kNearSearch, -kZeroSearch, kFlatSearch}) {
      if (unchanged.empty()) {
        break;
      }
      Move(sizes);
      evaluator_->Evaluate(TermEvaluator::At::PROBE, point_, TermsOf(unchanged),
                           &values_);
      std::vector<Zeros> changed;
      for (const Zeros& zeros : std::exchange(unchanged, {})) {
        if (std::isnan(values_[sparsity_.terms()[zeros.term].first_value])) {
          suspects_.push_back(
              {zeros.term, 0.0});  // There may be steps on the way.
        } else {
          (AnyChanged(zeros, [](int /*i*/) { return true; }) ? changed
                                                             : unchanged)
              .push_back(zeros);
        }
      }
      AskForSlopes(changed);
    }
    for (const Domain::Block* const block : std::exchange(blocks_, {})) {
      reaches_.segment(block->first_coordinate, block->num_coordinates)
          .setConstant(kNaN);
      point_.segment(block->offset, block->size) =
          x_.segment(block->offset, block->size);
    }
  }

  void AskForSlopes(const std::vector<Zeros>& changed) {
    if (changed.empty()) {
      return;
    }
    Linearization& there =
        there_ ? *there_ : there_.emplace(evaluator_->layout());
    evaluator_->Differentiate(TermEvaluator::At::PROBE, point_,
                              TermsOf(changed), &there);
    for (const Zeros& zeros : changed) {
      if (AnyChanged(zeros, [&](int i) {
            bool has_slope = false;
            there.jacobian.ForColumnsOf(
                zeros.term, [&](int j, const double* column) {
                  has_slope = has_slope || std::abs(step_[j] * column[i]) > 0.0;
                });
            return !has_slope;
          })) {
        suspects_.push_back({zeros.term, kInfinity});
      }
    }
  }

  TermEvaluator* evaluator_;
  const Domain& domain_;
  const Sparsity& sparsity_;
  const Vector& x_;
  const Scope& scope_;
  const Linearization& given_;
  Random* random_;
  std::vector<Suspect> suspects_;

  // Of the probes under way. A reach is 0 for a coordinate that is held, and
  // NaN for one that none of their terms has.
  Vector reaches_;
  std::vector<const Domain::Block*> blocks_;
  Vector point_;
  Vector step_;
  Vector values_;
  std::optional<Linearization> there_;
};

}  // namespace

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

std::vector<Suspect> FindFalseZeros(TermEvaluator* evaluator, const Vector& x,
                                    const Scope& scope,
                                    const Linearization& given,
                                    Random* random) {
  return ZeroSearch(evaluator, x, scope, given, random).Run();
}

}  // namespace ozd::internal
