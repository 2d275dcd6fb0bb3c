#include "adapters/ceres/problem_internals.h"

#include <cstring>

#include "ceres/version.h"

namespace ozd::internal {
namespace {

// The first members of two classes in ceres::internal, from 2.1 on.
struct ResidualBlockHead {
  const ceres::CostFunction* cost_function;
  const ceres::LossFunction* loss_function;
  const void* const* parameter_blocks;
};
struct ParameterBlockHead {
  const double* user_state;
  int size;
  bool is_set_constant;
  const ceres::Manifold* manifold;
  const double* state;
  const double* plus_jacobian;
  int index;
};

template <typename Head>
Head HeadOf(const void* object) {
  Head head;
  std::memcpy(&head, object, sizeof(Head));
  return head;
}

}  // namespace

const ceres::Problem::Options& OptionsOf(const ceres::Problem& problem) {
#if CERES_VERSION_MAJOR == 2 && CERES_VERSION_MINOR == 1
  // An EvaluationCallback means that every probe goes through the user's
  // memory, one at a time. Triggering it blind, through
  // Problem::EvaluateResidualBlock, would rule out concurrency for every
  // problem, ask each manifold for its Jacobian and log each failed probe.
  //
  // 2.1 is finished, so its layout is fixed: a Problem's one member points to a
  // ProblemImpl, whose first member is the options.
  struct ProblemHead {
    const ceres::Problem::Options* options;
  };
  static_assert(sizeof(ceres::Problem) == sizeof(ProblemHead));
  return *HeadOf<ProblemHead>(&problem).options;
#else
  return problem.options();
#endif
}

std::optional<int> PlaceOfArgument(const ceres::Problem& problem,
                                   ceres::ResidualBlockId id, int argument,
                                   const double* values) {
  const auto term = HeadOf<ResidualBlockHead>(id);
  if (term.cost_function != problem.GetCostFunctionForResidualBlock(id) ||
      term.loss_function != problem.GetLossFunctionForResidualBlock(id)) {
    return std::nullopt;
  }
  const auto block =
      HeadOf<ParameterBlockHead>(term.parameter_blocks[argument]);
  return block.user_state == values ? std::optional(block.index) : std::nullopt;
}

}  // namespace ozd::internal
