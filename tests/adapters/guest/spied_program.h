#ifndef OZD_TESTS_ADAPTERS_GUEST_SPIED_PROGRAM_H_
#define OZD_TESTS_ADAPTERS_GUEST_SPIED_PROGRAM_H_

#include <cstdint>
#include <functional>
#include <memory>
#include <mutex>
#include <vector>

#include "ceres/evaluation_callback.h"
#include "ceres/iteration_callback.h"
#include "tests/benchmarks/agreement/program.h"

namespace ozd::testing {

// A generated program that knows of every call of its code.
class SpiedProgram final : public ceres::EvaluationCallback,
                           public ceres::IterationCallback {
 public:
  enum class Callee { EVALUATION, OTHER };

  SpiedProgram(const benchmark::Instance& instance, bool has_callback,
               const benchmark::Program::Wrapper& wrap);

  ceres::Problem* problem() { return problem_.get(); }
  Eigen::VectorXd Parameters() const;
  std::vector<bool> Constancy() const;

  // The terms whose last call was elsewhere than the present parameters, and
  // the EvaluationCallback if its was.
  int NumLeftAtAProbe() const;

  // As passes over the terms, rounded up.
  std::int64_t NumEvaluations() const;

  // Runs before each call of a cost, a loss, a manifold or a callback, one at a
  // time.
  std::function<void(Callee)> on_call = [](Callee /*callee*/) {};

  void PrepareForEvaluation(bool evaluate_jacobians, bool is_new) override;
  ceres::CallbackReturnType operator()(
      const ceres::IterationSummary& step) override;

 private:
  class Cost;
  class Loss;
  class Manifold;

  void NoteOther();

  benchmark::Program program_;
  std::unique_ptr<ceres::Problem> problem_;
  std::vector<double*> blocks_;
  std::vector<const Cost*> costs_;
  std::mutex mutex_;
  std::int64_t num_term_calls_ = 0;
  std::int64_t num_callbacks_ = 0;
  Eigen::VectorXd prepared_;
};

}  // namespace ozd::testing

#endif  // OZD_TESTS_ADAPTERS_GUEST_SPIED_PROGRAM_H_
