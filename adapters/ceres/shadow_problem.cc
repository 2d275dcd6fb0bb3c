#include "adapters/ceres/shadow_problem.h"

#include <algorithm>

namespace ozd::internal {

// Moves as the domain does, bounds included. The cost functions put their
// tangent-space Jacobians in the first columns, so PlusJacobian only picks
// those out and the user's own is never called.
class ShadowProblem::Manifold final : public ceres::Manifold {
 public:
  Manifold(const Domain* domain, const Domain::Block* block)
      : domain_(domain), block_(block) {}

  int AmbientSize() const override { return block_->size; }
  int TangentSize() const override { return block_->num_coordinates; }

  // Ceres gives up on a Plus that fails. A point of NaN is only a failed step.
  bool Plus(const double* x, const double* delta,
            double* result) const override {
    domain_->MoveBlock(*block_, x, delta, result);
    return true;
  }

  bool PlusJacobian(const double* /*x*/, double* jacobian) const override {
    Matrix::Map(jacobian, TangentSize(), AmbientSize()).setIdentity();
    return true;
  }

  // Ceres's minimizer calls neither.
  bool Minus(const double* /*y*/, const double* /*x*/,
             double* /*result*/) const override {
    return false;
  }
  bool MinusJacobian(const double* /*x*/, double* /*jacobian*/) const override {
    return false;
  }

 private:
  const Domain* domain_;
  const Domain::Block* block_;
};

class ShadowProblem::Cost final : public ceres::CostFunction {
 public:
  Cost(const ShadowProblem* owner, const Sparsity::Term& term)
      : owner_(owner), term_(term) {
    set_num_residuals(term.num_values);
    mutable_parameter_block_sizes()->reserve(term.num_cells);
    for (int k = 0; k < term.num_cells; ++k) {
      mutable_parameter_block_sizes()->push_back(block(k).size);
    }
  }

  const Domain::Block& block(int k) const {
    const ProblemLayout& layout = *owner_->layout_;
    return layout.domain
        .blocks()[layout.sparsity.cells()[term_.first_cell + k].block];
  }

  bool Evaluate(double const* const* /*parameters*/, double* residuals,
                double** jacobians) const override {
    const ShadowValues& values = *owner_->values_;
    if (values.sample == nullptr) {
      return false;
    }
    std::copy_n(values.sample->values.data() + term_.first_value,
                term_.num_values, residuals);
    for (int k = 0; jacobians != nullptr && k < term_.num_cells; ++k) {
      const Domain::Block& columns = block(k);
      const double* in = values.jacobian->cell(term_.first_cell + k);
      const double* const free = values.free.data() + columns.first_coordinate;
      double* out = jacobians[k];
      for (int row = 0; out != nullptr && row < term_.num_values; ++row) {
        for (int j = 0; j < columns.size; ++j) {
          *out++ = j < columns.num_coordinates ? free[j] * *in++ : 0.0;
        }
      }
    }
    return true;
  }

 private:
  const ShadowProblem* owner_;
  Sparsity::Term term_;
};

ShadowProblem::ShadowProblem(const ProblemLayout* layout, ShadowValues* values,
                             ceres::EvaluationCallback* callback)
    : layout_(layout), values_(values) {
  ceres::Problem::Options options;
  options.cost_function_ownership = options.loss_function_ownership =
      options.manifold_ownership = ceres::DO_NOT_TAKE_OWNERSHIP;
  options.disable_all_safety_checks = true;
  options.evaluation_callback = callback;
  problem_ = std::make_unique<ceres::Problem>(options);

  const Domain& domain = layout->domain;
  for (const Domain::Block& block : domain.blocks()) {
    if (block.num_coordinates == 0) {
      continue;
    }
    double* const x = values->x.data() + block.offset;
    problem_->AddParameterBlock(x, block.size);
    if (block.chart.plus || domain.is_bounded()) {
      manifolds_.push_back(std::make_unique<Manifold>(&domain, &block));
      problem_->SetManifold(x, manifolds_.back().get());
    }
  }

  std::vector<double*> blocks;
  for (size_t t = 0; t < layout->terms.size(); ++t) {
    const Sparsity::Term& term = layout->sparsity.terms()[t];
    if (term.num_cells == 0) {
      continue;
    }
    costs_.push_back(std::make_unique<Cost>(this, term));
    blocks.clear();
    for (int k = 0; k < term.num_cells; ++k) {
      blocks.push_back(values->x.data() + costs_.back()->block(k).offset);
    }
    // Ceres wants a mutable loss in case it owns it, and calls only const
    // members.
    problem_->AddResidualBlock(
        costs_.back().get(),
        const_cast<ceres::LossFunction*>(layout->terms[t].loss), blocks);
  }
}

ShadowProblem::~ShadowProblem() = default;

std::shared_ptr<ceres::ParameterBlockOrdering> ShadowProblem::Translate(
    const ceres::ParameterBlockOrdering& ordering) const {
  auto translated = std::make_shared<ceres::ParameterBlockOrdering>();
  for (size_t b = 0; b < layout_->user_blocks.size(); ++b) {
    const Domain::Block& block = layout_->domain.blocks()[b];
    if (block.num_coordinates > 0) {
      translated->AddElementToGroup(values_->x.data() + block.offset,
                                    ordering.GroupId(layout_->user_blocks[b]));
    }
  }
  return translated;
}

}  // namespace ozd::internal
