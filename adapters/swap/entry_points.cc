// Where a program's calls of Ceres arrive, under the names that the linker's
// --wrap gives them. libozd_preload.so uses the same names.

#include "adapters/swap/entry_points.h"

#include "adapters/ceres/unswapped.h"
#include "adapters/swap/swapped_covariance.h"
#include "adapters/swap/swapped_solve.h"
#include "ozd_plugin/core/dynamic_type.h"

namespace ozd::internal {

// Declares Name, to which calls of the symbol come, and RealName, which is
// Ceres's.
#define OZD_DECLARE(Result, Name, symbol, parameters, arguments) \
  Result Name parameters asm("__wrap_" symbol);                  \
  Result Real##Name parameters asm("__real_" symbol);
OZD_FOR_EACH_ENTRY_POINT(OZD_DECLARE)

void FreeSolve(const ceres::Solver::Options& options, ceres::Problem* problem,
               ceres::Solver::Summary* summary) {
  SwappedSolve(options, problem, summary);
}

void MemberSolve(ceres::Solver* solver, const ceres::Solver::Options& options,
                 ceres::Problem* problem, ceres::Solver::Summary* summary) {
  !IsA<UnswappedSolver>(*solver)
      ? SwappedSolve(options, problem, summary)
      : RealMemberSolve(solver, options, problem, summary);
}

void GradientSolve(const Gradient::Options& options,
                   const ceres::GradientProblem& problem, double* parameters,
                   Gradient::Summary* summary) {
  SwappedSolve(options, problem, parameters, summary);
}

void MemberGradientSolve(Gradient* solver, const Gradient::Options& options,
                         const ceres::GradientProblem& problem,
                         double* parameters, Gradient::Summary* summary) {
  !IsA<UnswappedGradientSolver>(*solver)
      ? SwappedSolve(options, problem, parameters, summary)
      : RealMemberGradientSolve(solver, options, problem, parameters, summary);
}

void Construct(ceres::Covariance* object,
               const ceres::Covariance::Options& options) {
  RealConstruct(object, options);
  SwappedCovariance::Attach(object, options);
}

// With no virtual base, the two constructors are one, as are the destructors.
void ConstructBase(ceres::Covariance* object,
                   const ceres::Covariance::Options& options) {
  Construct(object, options);
}

void Destroy(ceres::Covariance* object) {
  SwappedCovariance::Detach(object);
  RealDestroy(object);
}

void DestroyBase(ceres::Covariance* object) { Destroy(object); }

bool ComputePairs(ceres::Covariance* object, const Pairs& pairs,
                  ceres::Problem* problem) {
  const auto ok = SwappedCovariance::Compute(object, pairs, problem);
  return ok ? *ok : RealComputePairs(object, pairs, problem);
}

bool ComputeBlocks(ceres::Covariance* object, const Blocks& blocks,
                   ceres::Problem* problem) {
  const auto ok = SwappedCovariance::Compute(object, blocks, problem);
  return ok ? *ok : RealComputeBlocks(object, blocks, problem);
}

bool GetBlock(const ceres::Covariance* object, const double* a, const double* b,
              double* block) {
  const Covariance* const own = SwappedCovariance::ResultOf(object);
  return own != nullptr ? own->GetCovarianceBlock(a, b, block)
                        : RealGetBlock(object, a, b, block);
}

bool GetTangentBlock(const ceres::Covariance* object, const double* a,
                     const double* b, double* block) {
  const Covariance* const own = SwappedCovariance::ResultOf(object);
  return own != nullptr ? own->GetCovarianceBlockInTangentSpace(a, b, block)
                        : RealGetTangentBlock(object, a, b, block);
}

bool GetMatrix(const ceres::Covariance* object, const Blocks& blocks,
               double* matrix) {
  const Covariance* const own = SwappedCovariance::ResultOf(object);
  return own != nullptr ? own->GetCovarianceMatrix(blocks, matrix)
                        : RealGetMatrix(object, blocks, matrix);
}

bool GetTangentMatrix(const ceres::Covariance* object, const Blocks& blocks,
                      double* matrix) {
  const Covariance* const own = SwappedCovariance::ResultOf(object);
  return own != nullptr ? own->GetCovarianceMatrixInTangentSpace(blocks, matrix)
                        : RealGetTangentMatrix(object, blocks, matrix);
}

}  // namespace ozd::internal
