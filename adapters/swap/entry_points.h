// The functions of Ceres that a swap with no source edit takes over. The build
// reads the list for the linker's --wrap from the symbols here, which are
// libstdc++'s.

#ifndef OZD_ADAPTERS_SWAP_ENTRY_POINTS_H_
#define OZD_ADAPTERS_SWAP_ENTRY_POINTS_H_

#include <utility>
#include <vector>

#include "ceres/covariance.h"
#include "ceres/gradient_problem_solver.h"
#include "ceres/solver.h"

namespace ozd::internal {

using Gradient = ceres::GradientProblemSolver;
using Blocks = std::vector<const double*>;
using Pairs = std::vector<std::pair<const double*, const double*>>;

// X(result, a name, the symbol, the parameters, the same as arguments). A
// member function takes its object as a first argument.
// clang-format off
#define OZD_FOR_EACH_ENTRY_POINT(X) \
  X(void, FreeSolve, "_ZN5ceres5SolveERKNS_6Solver7OptionsEPNS_7ProblemEPNS0_7SummaryE", \
    (const ceres::Solver::Options& options, ceres::Problem* problem, ceres::Solver::Summary* summary), \
    (options, problem, summary)) \
  X(void, MemberSolve, "_ZN5ceres6Solver5SolveERKNS0_7OptionsEPNS_7ProblemEPNS0_7SummaryE", \
    (ceres::Solver* solver, const ceres::Solver::Options& options, ceres::Problem* problem, ceres::Solver::Summary* summary), \
    (solver, options, problem, summary)) \
  X(void, GradientSolve, "_ZN5ceres5SolveERKNS_21GradientProblemSolver7OptionsERKNS_15GradientProblemEPdPNS0_7SummaryE", \
    (const Gradient::Options& options, const ceres::GradientProblem& problem, double* parameters, Gradient::Summary* summary), \
    (options, problem, parameters, summary)) \
  X(void, MemberGradientSolve, "_ZN5ceres21GradientProblemSolver5SolveERKNS0_7OptionsERKNS_15GradientProblemEPdPNS0_7SummaryE", \
    (Gradient* solver, const Gradient::Options& options, const ceres::GradientProblem& problem, double* parameters, Gradient::Summary* summary), \
    (solver, options, problem, parameters, summary)) \
  X(void, Construct, "_ZN5ceres10CovarianceC1ERKNS0_7OptionsE", \
    (ceres::Covariance* object, const ceres::Covariance::Options& options), \
    (object, options)) \
  X(void, ConstructBase, "_ZN5ceres10CovarianceC2ERKNS0_7OptionsE", \
    (ceres::Covariance* object, const ceres::Covariance::Options& options), \
    (object, options)) \
  X(void, Destroy, "_ZN5ceres10CovarianceD1Ev", \
    (ceres::Covariance* object), \
    (object)) \
  X(void, DestroyBase, "_ZN5ceres10CovarianceD2Ev", \
    (ceres::Covariance* object), \
    (object)) \
  X(bool, ComputePairs, "_ZN5ceres10Covariance7ComputeERKSt6vectorISt4pairIPKdS4_ESaIS5_EEPNS_7ProblemE", \
    (ceres::Covariance* object, const Pairs& pairs, ceres::Problem* problem), \
    (object, pairs, problem)) \
  X(bool, ComputeBlocks, "_ZN5ceres10Covariance7ComputeERKSt6vectorIPKdSaIS3_EEPNS_7ProblemE", \
    (ceres::Covariance* object, const Blocks& blocks, ceres::Problem* problem), \
    (object, blocks, problem)) \
  X(bool, GetBlock, "_ZNK5ceres10Covariance18GetCovarianceBlockEPKdS2_Pd", \
    (const ceres::Covariance* object, const double* a, const double* b, double* block), \
    (object, a, b, block)) \
  X(bool, GetTangentBlock, "_ZNK5ceres10Covariance32GetCovarianceBlockInTangentSpaceEPKdS2_Pd", \
    (const ceres::Covariance* object, const double* a, const double* b, double* block), \
    (object, a, b, block)) \
  X(bool, GetMatrix, "_ZNK5ceres10Covariance19GetCovarianceMatrixERKSt6vectorIPKdSaIS3_EEPd", \
    (const ceres::Covariance* object, const Blocks& blocks, double* matrix), \
    (object, blocks, matrix)) \
  X(bool, GetTangentMatrix, "_ZNK5ceres10Covariance33GetCovarianceMatrixInTangentSpaceERKSt6vectorIPKdSaIS3_EEPd", \
    (const ceres::Covariance* object, const Blocks& blocks, double* matrix), \
    (object, blocks, matrix))
// clang-format on

}  // namespace ozd::internal

#endif  // OZD_ADAPTERS_SWAP_ENTRY_POINTS_H_
