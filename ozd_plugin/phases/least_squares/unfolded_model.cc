#include "ozd_plugin/phases/least_squares/unfolded_model.h"

#include <algorithm>
#include <stdexcept>
#include <utility>

#include "ozd_plugin/steps/decompositions.h"
#include "ozd_plugin/survey/sharp_losses.h"

namespace ozd::internal {
namespace {

// A tangent counts if its kink is so many probes away.
constexpr double kClearProbes = 2.0;

// Differences beside a kink are good to about this share.
constexpr double kTangentError = 1e-6;

// In units. A smaller scale was measured on a cusp.
constexpr double kLeastScale = 0.01;

// Slopes that differ by this share between two sides have a corner between.
constexpr double kSideGapShare = 1e-4;

// Soundings say nothing of a component that they change by less than this share
// of another.
constexpr double kLeastSounding = 0.03;

}  // namespace

UnfoldedModel::UnfoldedModel(Search* search, Sample center)
    : search_(search),
      folded_(&search->setup.shape->sparsity()),
      center_(std::move(center)),
      rows_(center_.values.size()),
      outer_norms_(folded_->terms().size()) {
  const Objective& objective = search->evaluator->objective();
  Vector slopes = objective.SlopesOfLosses(center_.values).cwiseMax(0.0);
  for (const NormTerm& known : objective.norms()) {
    outer_norms_[known.term] = known.norm;
  }
  for (const auto [t, slope] : FindSharpLosses(objective, center_)) {
    const Sparsity::Term& term = folded_->terms()[t];
    outer_norms_[t] = Norm::L2;
    slopes.segment(term.first_value, term.num_values).setConstant(slope);
  }
  for (size_t t = 0; t < outer_norms_.size(); ++t) {
    const Sparsity::Term& term = folded_->terms()[t];
    const std::optional<Norm> outer = outer_norms_[t];
    const bool may_unfold =
        !outer || (term.num_values == 1 && outer != Norm::EXCESS);
    for (int i = term.first_value; i < term.first_value + term.num_values;
         ++i) {
      const Folds::Form form =
          may_unfold ? search->folds.FormOf(i) : Folds::Form::SIGNED;
      Row& row = rows_[i];
      row = outer ? Row{std::nullopt, Role::IN_NORM, slopes[i]}
            : form == Folds::Form::ROOT
                ? Row{std::nullopt, Role::ROOT, 0.5 * slopes[i]}
                : Row{std::nullopt, Role::SQUARED, std::sqrt(slopes[i])};
      if (form != Folds::Form::SIGNED) {
        row.hidden.emplace(search->folds.NormOf(i),
                           row.Unrooted(center_.values[i]));
      }
    }
  }
}

bool UnfoldedModel::HidesANorm(const Sparsity::Term& term) const {
  const auto first = rows_.begin() + term.first_value;
  return std::any_of(first, first + term.num_values,
                     [](const Row& row) { return row.hidden.has_value(); });
}

std::vector<Index> UnfoldedModel::CoordinatesOf(int term) const {
  std::vector<Index> coordinates;
  first_jacobian_->ForColumnsOf(
      term, [&](int j, const double* /*column*/) { coordinates.push_back(j); });
  return coordinates;
}

void UnfoldedModel::Inherit(const UnfoldedModel& last, const Vector& step,
                            const Vector& reach) {
  for (int t = 0; t < static_cast<int>(folded_->terms().size()); ++t) {
    const Sparsity::Term& term = folded_->terms()[t];
    if (!HidesANorm(term)) {
      continue;
    }
    const std::vector<Index> own = CoordinatesOf(t);
    for (int i = term.first_value; i < term.first_value + term.num_values;
         ++i) {
      const Row& old = last.rows_[i];
      if (rows_[i].IsUnfolded() && old.IsUnfolded() &&
          old.role == rows_[i].role) {
        rows_[i].hidden->Inherit(*old.hidden, step(own), reach(own));
      }
    }
  }
}

UnfoldedModel::News UnfoldedModel::AddTangents(const Sample& sample,
                                               const Vector& offset,
                                               const Vector& reach,
                                               Differences differences) {
  const Room room = search_->domain().RoomAt(sample.x);
  const Eigen::ArrayXd length =
      search_->folds.Reach(sample.x, std::sqrt(kEpsilon));
  const auto probe = [&](const Vector& steps) {
    BlockJacobian jacobian(&search_->domain(), folded_);
    BlockProbe(search_->evaluator, folded_)
        .Axes(sample, steps, Differences::FORWARD, &jacobian);
    return jacobian;
  };
  const Vector ahead = (room.up.array() < 2.0 * length).select(-length, length);
  const Vector behind = (room.up.array().min(-room.down.array()) < length)
                            .select(2.0 * ahead, -ahead);
  const BlockJacobian forward = probe(ahead);
  const std::optional<BlockJacobian> backward =
      differences == Differences::CENTRAL ? std::optional(probe(behind))
                                          : std::nullopt;
  if (!first_jacobian_) {
    first_jacobian_ = forward;
  }

  News news = News::NONE;
  for (int t = 0; t < static_cast<int>(folded_->terms().size()); ++t) {
    const Sparsity::Term& term = folded_->terms()[t];
    if (!HidesANorm(term)) {
      continue;
    }
    const std::vector<Index> own = CoordinatesOf(t);
    const Eigen::ArrayXd first = ahead(own);
    const Eigen::ArrayXd second = behind(own);
    const Matrix first_slopes = forward.RowsOf(t);
    const Matrix second_slopes = backward ? backward->RowsOf(t) : Matrix();
    HiddenNorm::Tangent tangent{offset(own), reach(own), 0.0, {}};
    for (int k = 0; k < term.num_values && !own.empty(); ++k) {
      const int i = term.first_value + k;
      Row& row = rows_[i];
      if (!row.hidden) {
        continue;
      }
      const double residual = sample.values[i];
      const double value = tangent.value = row.Unrooted(residual);
      const auto norms_at = [&](const Eigen::ArrayXd& steps,
                                const Matrix& slopes) -> Eigen::ArrayXd {
        return (residual + steps * slopes.row(k).transpose().array())
            .unaryExpr([&row](double r) { return row.Unrooted(r); });
      };
      const Eigen::ArrayXd near = norms_at(first, first_slopes);
      if (value < kClearProbes * (near - value).abs().maxCoeff()) {
        news = row.IsUnfolded() ? news : News::INCOMPLETE;
        continue;
      }
      tangent.gradient = (near - value) / first;
      // The square of a length is a parabola, for which two probes are exact.
      if (backward) {
        const Eigen::ArrayXd far = norms_at(second, second_slopes);
        if (search_->folds.NormOf(i) == Norm::MAX &&
            (((far - value) / second - tangent.gradient.array()) * first)
                    .matrix()
                    .norm() > kSideGapShare * (near - value).matrix().norm()) {
          news = row.IsUnfolded() ? news : News::INCOMPLETE;
          continue;
        }
        tangent.gradient = (tangent.gradient.array() * (near + value) * second -
                            (far - value) / second * (far + value) * first) /
                           (2.0 * value * (second - first));
      }
      if (row.hidden->Add(tangent) && search_->folds.IsLength(i)) {
        news = std::max(news, News::COMPONENT);
      }
    }
  }
  return news;
}

bool UnfoldedModel::has_overshot() const {
  return std::any_of(rows_.begin(), rows_.end(), [](const Row& row) {
    return row.hidden && row.hidden->has_overshot();
  });
}

void UnfoldedModel::LayOut() {
  const Domain& domain = search_->domain();
  sparsity_ = {};
  norms_.clear();
  std::vector<int> blocks;
  for (int t = 0; t < static_cast<int>(folded_->terms().size()); ++t) {
    const Sparsity::Term& term = folded_->terms()[t];
    const int first = sparsity_.num_values();
    int end = first;
    for (int i = 0; i < term.num_values; ++i) {
      Row& row = rows_[term.first_value + i];
      row.first_value = std::exchange(end, end + row.NumValues());
      if (!row.IsUnfolded()) {
        continue;
      }
      const auto size = static_cast<int>(row.hidden->size());
      if (row.role != Role::SQUARED) {
        norms_.push_back({t, row.hidden->norm(), row.first_value, size});
      } else if (row.hidden->norm() == Norm::MAX) {
        norms_.push_back({t, Norm::SQUARED_MAX, row.first_value, size});
      }
      if (row.hidden->norm() == Norm::L2) {
        most_components_ = std::max(most_components_, size);
      }
    }
    if (outer_norms_[t] && !rows_[term.first_value].IsUnfolded()) {
      norms_.push_back({t, *outer_norms_[t], first, term.num_values});
    }
    blocks.clear();
    for (const Sparsity::Cell& cell : folded_->CellsIn(t)) {
      blocks.push_back(cell.block);
    }
    sparsity_.AddTerm(domain, end - first, blocks);
  }
  sparsity_.Finish(domain);
}

void UnfoldedModel::Fill(int term) {
  const Sparsity::Term& folded = folded_->terms()[term];
  const Sparsity::Term& own = sparsity_.terms()[term];
  const Matrix plain = first_jacobian_->RowsOf(term);
  Matrix slopes = Matrix::Zero(own.num_values, plain.cols());
  for (int k = 0; k < folded.num_values; ++k) {
    const Row& row = rows_[folded.first_value + k];
    const double residual = center_.values[folded.first_value + k];
    const int first = row.first_value - own.first_value;
    if (!row.IsUnfolded()) {
      values_[row.first_value] =
          row.role == Role::ROOT ? 0.0 : row.weight * residual;
      slopes.row(first) = (row.hidden ? 0.0 : row.weight) * plain.row(k);
      continue;
    }
    const Index size = row.hidden->size();
    values_.segment(row.first_value, size) = row.weight * row.hidden->Values();
    slopes.middleRows(first, size) = row.weight * row.hidden->Slopes();
  }
  jacobian_->SetRowsOf(term, slopes);
}

// A unit adds about the mean cost of a residual.
void UnfoldedModel::SetUnits() const {
  const double mean = MeanCost();
  Vector factors = Vector::Constant(num_values(), 1.0 / std::sqrt(mean));
  for (const NormTerm& norm : norms_) {
    if (!IsSquared(norm.norm)) {
      factors.segment(norm.first_value, norm.num_values)
          .setConstant(1.0 / mean);
    }
  }
  BlockJacobian scaled = *jacobian_;
  scaled.ScaleRows(factors);
  search_->folds.SetUnits(
      center_.x, scaled.SquaredColumnNorms().cwiseSqrt().cwiseInverse());
}

DampedModel* UnfoldedModel::Build() {
  model_.reset();
  LayOut();
  values_.setZero(num_values());
  jacobian_.emplace(&search_->domain(), &sparsity_);
  for (int t = 0; t < static_cast<int>(sparsity_.terms().size()); ++t) {
    Fill(t);
  }
  SetUnits();
  model_.emplace(&search_->domain(), this, search_->setup);
  *model_->mutable_jacobian() = *jacobian_;
  model_->Anchor({center_.x, values_, center_.cost}, kTangentError);
  model_->UseTrueMetric();
  // A norm's column may vanish where its inside bends most, so a move by a
  // whole scale counts for as much as a residual's mean cost.
  model_->RaiseMetric(
      MeanCost() *
      search_->survey.scales()
          .At(center_.x)
          .cwiseMax(kLeastScale * search_->folds.Reach(center_.x, 1.0))
          .cwiseAbs2()
          .cwiseInverse());
  return &*model_;
}

// For u at the end of the step, and its changes c to the soundings,
// |u + c|^2 = |u|^2 + 2 u'c + |c|^2.
Vector UnfoldedModel::Sound(const Row& row, Index index, const Matrix& changes,
                            const ConstVectorRef& residuals,
                            const Soundings& soundings) const {
  const auto square = [&row](double residual) {
    return std::pow(row.weight * row.Unrooted(residual), 2);
  };
  const Vector products =
      0.5 * ((soundings.values.row(index).unaryExpr(square) -
              changes.colwise().squaredNorm())
                 .array() -
             square(residuals[index]));
  Matrix gram = changes * changes.transpose();
  gram.diagonal().array() += kLeastSounding * kLeastSounding * gram.trace();
  return Cholesky(std::move(gram)).Solve(changes * products);
}

Vector UnfoldedModel::Unfold(const Vector& step,
                             const ConstVectorRef& residuals,
                             const Soundings& soundings) const {
  Vector values = values_ + jacobian_->Times(step);
  Matrix changes(values.size(), soundings.offsets.cols());
  for (Index k = 0; k < changes.cols(); ++k) {
    changes.col(k) = jacobian_->Times(soundings.offsets.col(k));
  }
  for (Index i = 0; i < residuals.size(); ++i) {
    const Row& row = rows_[i];
    if (!row.IsUnfolded()) {
      values[row.first_value] =
          row.weight *
          (row.role == Role::ROOT
               ? row.Unrooted(residuals[i]) - row.Unrooted(center_.values[i])
               : residuals[i]);
      continue;
    }
    auto own = values.segment(row.first_value, row.hidden->size());
    const double found = row.weight * row.Unrooted(residuals[i]);
    if (found > NormOf(row.hidden->norm(), own) &&
        (changes.cols() == 0 || row.hidden->norm() == Norm::MAX)) {
      continue;
    }
    if (row.hidden->norm() == Norm::MAX) {
      own = own.cwiseMax(-found).cwiseMin(found);
      continue;
    }
    if (changes.cols() > 0 &&
        std::abs(found - own.norm()) > kLeastSounding * found &&
        own.norm() < 2.0 * found) {
      own = Sound(row, i, changes.middleRows(row.first_value, own.size()),
                  residuals, soundings);
    }
    own = found * own.stableNormalized();
  }
  return values;
}

Remark UnfoldedModel::Evaluate(const double* /*x*/, double* /*values*/,
                               int /*worker*/) {
  throw std::logic_error("Unfolded values come from residuals.");
}

double UnfoldedModel::Cost(const double* values) const {
  Vector squared = Vector::Map(values, num_values());
  double cost = 0.0;
  for (const NormTerm& norm : norms_) {
    auto own = squared.segment(norm.first_value, norm.num_values);
    cost += NormOf(norm.norm, own);
    own.setZero();
  }
  return cost + 0.5 * squared.squaredNorm();
}

}  // namespace ozd::internal
