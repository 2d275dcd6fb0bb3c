#include "tests/adapters/guest/spied_program.h"

#include <algorithm>
#include <utility>

namespace ozd::testing {

class SpiedProgram::Cost final : public ceres::CostFunction {
 public:
  Cost(const ceres::CostFunction* cost, std::vector<double*> blocks,
       SpiedProgram* spy)
      : cost_(cost), blocks_(std::move(blocks)), spy_(spy) {
    *mutable_parameter_block_sizes() = cost->parameter_block_sizes();
    set_num_residuals(cost->num_residuals());
    last_ = Joined(blocks_.data());
  }

  bool Evaluate(double const* const* x, double* residuals,
                double** jacobians) const override {
    const std::lock_guard<std::mutex> lock(spy_->mutex_);
    ++spy_->num_term_calls_;
    last_ = Joined(x);
    spy_->on_call(Callee::EVALUATION);
    return cost_->Evaluate(x, residuals, jacobians);
  }

  bool IsAtAProbe() const { return last_ != Joined(blocks_.data()); }

 private:
  std::vector<double> Joined(double const* const* x) const {
    std::vector<double> all;
    for (size_t k = 0; k < blocks_.size(); ++k) {
      all.insert(all.end(), x[k], x[k] + parameter_block_sizes()[k]);
    }
    return all;
  }

  const ceres::CostFunction* cost_;
  std::vector<double*> blocks_;
  SpiedProgram* spy_;
  mutable std::vector<double> last_;
};

class SpiedProgram::Loss final : public ceres::LossFunction {
 public:
  Loss(const ceres::LossFunction* loss, SpiedProgram* spy)
      : loss_(loss), spy_(spy) {}

  void Evaluate(double s, double* rho) const override {
    spy_->NoteOther();
    loss_->Evaluate(s, rho);
  }

 private:
  const ceres::LossFunction* loss_;
  SpiedProgram* spy_;
};

class SpiedProgram::Manifold final : public ceres::Manifold {
 public:
  Manifold(const ceres::Manifold* manifold, SpiedProgram* spy)
      : manifold_(manifold), spy_(spy) {}

  int AmbientSize() const override { return manifold_->AmbientSize(); }
  int TangentSize() const override { return manifold_->TangentSize(); }
  bool Plus(const double* x, const double* delta,
            double* result) const override {
    spy_->NoteOther();
    return manifold_->Plus(x, delta, result);
  }
  bool PlusJacobian(const double* x, double* jacobian) const override {
    spy_->NoteOther();
    return manifold_->PlusJacobian(x, jacobian);
  }
  bool Minus(const double* y, const double* x, double* delta) const override {
    return manifold_->Minus(y, x, delta);
  }
  bool MinusJacobian(const double* x, double* jacobian) const override {
    return manifold_->MinusJacobian(x, jacobian);
  }

 private:
  const ceres::Manifold* manifold_;
  SpiedProgram* spy_;
};

SpiedProgram::SpiedProgram(const benchmark::Instance& instance,
                           bool has_callback,
                           const benchmark::Program::Wrapper& wrap)
    : program_(instance, instance.Start(), wrap) {
  ceres::Problem::Options options;
  options.evaluation_callback = has_callback ? this : nullptr;
  problem_ = std::make_unique<ceres::Problem>(options);
  const ceres::Problem& from = *program_.problem();
  from.GetParameterBlocks(&blocks_);
  // Not the order of first use, which ozd might take for Ceres's.
  std::reverse(blocks_.begin(), blocks_.end());
  for (double* const block : blocks_) {
    const ceres::Manifold* const manifold = from.GetManifold(block);
    problem_->AddParameterBlock(
        block, from.ParameterBlockSize(block),
        manifold != nullptr ? new Manifold(manifold, this) : nullptr);
    problem_->SetParameterLowerBound(block, 0,
                                     from.GetParameterLowerBound(block, 0));
    problem_->SetParameterUpperBound(block, 0,
                                     from.GetParameterUpperBound(block, 0));
    if (from.IsParameterBlockConstant(block)) {
      problem_->SetParameterBlockConstant(block);
    }
  }
  std::vector<ceres::ResidualBlockId> ids;
  from.GetResidualBlocks(&ids);
  for (const ceres::ResidualBlockId id : ids) {
    std::vector<double*> blocks;
    from.GetParameterBlocksForResidualBlock(id, &blocks);
    auto* const cost =
        new Cost(from.GetCostFunctionForResidualBlock(id), blocks, this);
    const ceres::LossFunction* const loss =
        from.GetLossFunctionForResidualBlock(id);
    problem_->AddResidualBlock(
        cost, loss != nullptr ? new Loss(loss, this) : nullptr, blocks);
    costs_.push_back(cost);
  }
}

Eigen::VectorXd SpiedProgram::Parameters() const {
  return Eigen::VectorXd::Map(blocks_.back(), problem_->NumParameters());
}

std::vector<bool> SpiedProgram::Constancy() const {
  std::vector<bool> constancy(blocks_.size());
  std::transform(blocks_.begin(), blocks_.end(), constancy.begin(),
                 [this](double* block) {
                   return problem_->IsParameterBlockConstant(block);
                 });
  return constancy;
}

int SpiedProgram::NumLeftAtAProbe() const {
  const auto num_terms =
      std::count_if(costs_.begin(), costs_.end(),
                    [](const Cost* cost) { return cost->IsAtAProbe(); });
  return static_cast<int>(num_terms) +
         (num_callbacks_ > 0 && prepared_ != Parameters() ? 1 : 0);
}

std::int64_t SpiedProgram::NumEvaluations() const {
  const auto size = static_cast<std::int64_t>(costs_.size());
  return std::max(num_callbacks_, (num_term_calls_ + size - 1) / size);
}

void SpiedProgram::PrepareForEvaluation(bool /*evaluate_jacobians*/,
                                        bool /*is_new*/) {
  const std::lock_guard<std::mutex> lock(mutex_);
  ++num_callbacks_;
  prepared_ = Parameters();
  on_call(Callee::EVALUATION);
}

ceres::CallbackReturnType SpiedProgram::operator()(
    const ceres::IterationSummary& /*step*/) {
  NoteOther();
  return ceres::SOLVER_CONTINUE;
}

void SpiedProgram::NoteOther() {
  const std::lock_guard<std::mutex> lock(mutex_);
  on_call(Callee::OTHER);
}

}  // namespace ozd::testing
