// The model of a cost whose residuals hide norms. Each such residual gives way
// to the linear functions inside it, which are its unfolded values, and a
// DampedModel steps on their norms.

#ifndef OZD_PLUGIN_PHASES_LEAST_SQUARES_UNFOLDED_MODEL_H_
#define OZD_PLUGIN_PHASES_LEAST_SQUARES_UNFOLDED_MODEL_H_

#include <optional>
#include <vector>

#include "ozd_plugin/phases/search.h"
#include "ozd_plugin/steps/damped_model.h"
#include "ozd_plugin/steps/hidden_norm.h"

namespace ozd::internal {

// As an objective it has the unfolded values, with the losses' slopes in them.
class UnfoldedModel final : public Objective {
 public:
  // What a tangent has shown.
  enum class News {
    NONE,
    COMPONENT,  // Of a length.
    // Some norm has no tangent yet, as a probe may have crossed its kink.
    INCOMPLETE,
  };

  UnfoldedModel(Search* search, Sample center);

  // Keeps the facets that a model a step back has found, if they still hold.
  void Inherit(const UnfoldedModel& last, const Vector& step,
               const Vector& reach);

  // Takes a Jacobian of the residuals at this sample, an offset away.
  News AddTangents(const Sample& sample, const Vector& offset,
                   const Vector& reach, Differences differences);

  // The rest is valid after this, and until the next tangent.
  DampedModel* Build();

  bool has_tangents() const { return first_jacobian_.has_value(); }
  // Whether any facet has ever been found above its maximum.
  bool has_overshot() const;
  int most_components() const { return most_components_; }

  // Residuals near the end of a step, which tell on which side of each kink it
  // has landed.
  struct Soundings {
    Matrix offsets;
    Matrix values;
  };

  // The unfolded values for the residuals that a step has found. With no
  // soundings, a norm that is higher than predicted may have met another facet,
  // and counts as predicted.
  Vector Unfold(const Vector& step, const ConstVectorRef& residuals,
                const Soundings& soundings = {}) const;

  Kind kind() const override {
    return norms_.empty() ? Kind::SQUARES : Kind::ROBUST_SQUARES;
  }
  int num_values() const override { return sparsity_.num_values(); }
  const Sparsity* sparsity() const override { return &sparsity_; }
  Remark Evaluate(const double* x, double* values, int worker) override;
  double Cost(const double* values) const override;

 private:
  // One residual.
  struct Row {
    // How it enters the cost.
    enum class Role {
      SQUARED,
      ROOT,     // Squared too, which leaves the norm that it hides.
      IN_NORM,  // Through its term's.
    };

    std::optional<HiddenNorm> hidden;
    Role role = Role::SQUARED;
    double weight = 1.0;  // Of its unfolded values.
    int first_value = 0;

    double Unrooted(double residual) const {
      return role == Role::ROOT ? residual * residual : std::abs(residual);
    }
    bool IsUnfolded() const { return hidden && hidden->size() > 0; }
    int NumValues() const {
      return IsUnfolded() ? static_cast<int>(hidden->size()) : 1;
    }
  };

  using Role = Row::Role;

  bool HidesANorm(const Sparsity::Term& term) const;
  std::vector<Index> CoordinatesOf(int term) const;
  void LayOut();
  double MeanCost() const {
    return center_.cost / static_cast<double>(rows_.size());
  }
  void SetUnits() const;
  void Fill(int term);
  Vector Sound(const Row& row, Index index, const Matrix& changes,
               const ConstVectorRef& residuals,
               const Soundings& soundings) const;

  Search* search_;
  const Sparsity* folded_;
  Sample center_;
  std::vector<Row> rows_;
  // Of each term that enters the cost by a norm, or through a sharp loss.
  std::vector<std::optional<Norm>> outer_norms_;
  std::optional<BlockJacobian> first_jacobian_;

  Sparsity sparsity_;
  Vector values_;
  std::optional<BlockJacobian> jacobian_;
  std::optional<DampedModel> model_;
  int most_components_ = 1;
};

}  // namespace ozd::internal

#endif  // OZD_PLUGIN_PHASES_LEAST_SQUARES_UNFOLDED_MODEL_H_
