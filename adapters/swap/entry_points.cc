// Where a program's calls of Ceres arrive. It is compiled twice: for the linker
// option --wrap, whose list the build reads from the mangled names below, and
// with OZD_PRELOAD for the library that defines them ahead of the shared Ceres.
// A member function takes its object as a first argument.

#include <typeinfo>

#include "adapters/ceres/unswapped.h"
#include "adapters/swap/swapped_covariance.h"
#include "adapters/swap/swapped_solve.h"

// Declares Name, to which calls of the symbol come, and RealName, which is
// Ceres's.
#ifdef OZD_PRELOAD
#include <dlfcn.h>

#include "adapters/swap/preloaded_process.h"

#define OZD_INTERPOSE(Name, Type, symbol)         \
  Type Name asm(symbol);                          \
  template <typename... Arguments>                \
  auto Real##Name(Arguments&&... arguments) {     \
    static auto* const real = Next<Type>(symbol); \
    return real(arguments...);                    \
  }
#else
#define OZD_INTERPOSE(Name, Type, symbol) \
  Type Name asm("__wrap_" symbol);        \
  Type Real##Name asm("__real_" symbol);
#endif

namespace ozd::internal {

#ifdef OZD_PRELOAD
template <typename Function>
Function* Next(const char* symbol) {
  return reinterpret_cast<Function*>(dlsym(RTLD_NEXT, symbol));
}
#else
static bool AcceptCall() { return true; }
#endif

using Gradient = ceres::GradientProblemSolver;
using Blocks = std::vector<const double*>;
using Pairs = SwappedCovariance::Pairs;

using SolveType = void(const ceres::Solver::Options&, ceres::Problem*,
                       ceres::Solver::Summary*);
using MemberSolveType = void(ceres::Solver*, const ceres::Solver::Options&,
                             ceres::Problem*, ceres::Solver::Summary*);
using GradientSolveType = void(const Gradient::Options&,
                               const ceres::GradientProblem&, double*,
                               Gradient::Summary*);
using MemberGradientSolveType = void(Gradient*, const Gradient::Options&,
                                     const ceres::GradientProblem&, double*,
                                     Gradient::Summary*);
using ConstructType = void(ceres::Covariance*,
                           const ceres::Covariance::Options&);
using DestroyType = void(ceres::Covariance*);
using ComputePairsType = bool(ceres::Covariance*, const Pairs&,
                              ceres::Problem*);
using ComputeBlocksType = bool(ceres::Covariance*, const Blocks&,
                               ceres::Problem*);
using GetBlockType = bool(const ceres::Covariance*, const double*,
                          const double*, double*);
using GetMatrixType = bool(const ceres::Covariance*, const Blocks&, double*);

// clang-format off
OZD_INTERPOSE(FreeSolve, SolveType, "_ZN5ceres5SolveERKNS_6Solver7OptionsEPNS_7ProblemEPNS0_7SummaryE")
OZD_INTERPOSE(MemberSolve, MemberSolveType, "_ZN5ceres6Solver5SolveERKNS0_7OptionsEPNS_7ProblemEPNS0_7SummaryE")
OZD_INTERPOSE(GradientSolve, GradientSolveType, "_ZN5ceres5SolveERKNS_21GradientProblemSolver7OptionsERKNS_15GradientProblemEPdPNS0_7SummaryE")
OZD_INTERPOSE(MemberGradientSolve, MemberGradientSolveType, "_ZN5ceres21GradientProblemSolver5SolveERKNS0_7OptionsERKNS_15GradientProblemEPdPNS0_7SummaryE")
OZD_INTERPOSE(Construct, ConstructType, "_ZN5ceres10CovarianceC1ERKNS0_7OptionsE")
OZD_INTERPOSE(ConstructBase, ConstructType, "_ZN5ceres10CovarianceC2ERKNS0_7OptionsE")
OZD_INTERPOSE(Destroy, DestroyType, "_ZN5ceres10CovarianceD1Ev")
OZD_INTERPOSE(DestroyBase, DestroyType, "_ZN5ceres10CovarianceD2Ev")
OZD_INTERPOSE(ComputePairs, ComputePairsType, "_ZN5ceres10Covariance7ComputeERKSt6vectorISt4pairIPKdS4_ESaIS5_EEPNS_7ProblemE")
OZD_INTERPOSE(ComputeBlocks, ComputeBlocksType, "_ZN5ceres10Covariance7ComputeERKSt6vectorIPKdSaIS3_EEPNS_7ProblemE")
OZD_INTERPOSE(GetBlock, GetBlockType, "_ZNK5ceres10Covariance18GetCovarianceBlockEPKdS2_Pd")
OZD_INTERPOSE(GetTangentBlock, GetBlockType, "_ZNK5ceres10Covariance32GetCovarianceBlockInTangentSpaceEPKdS2_Pd")
OZD_INTERPOSE(GetMatrix, GetMatrixType, "_ZNK5ceres10Covariance19GetCovarianceMatrixERKSt6vectorIPKdSaIS3_EEPd")
OZD_INTERPOSE(GetTangentMatrix, GetMatrixType, "_ZNK5ceres10Covariance33GetCovarianceMatrixInTangentSpaceERKSt6vectorIPKdSaIS3_EEPd")
// clang-format on

void FreeSolve(const ceres::Solver::Options& options, ceres::Problem* problem,
               ceres::Solver::Summary* summary) {
  AcceptCall() ? SwappedSolve(options, problem, summary)
               : RealFreeSolve(options, problem, summary);
}

void MemberSolve(ceres::Solver* solver, const ceres::Solver::Options& options,
                 ceres::Problem* problem, ceres::Solver::Summary* summary) {
  AcceptCall() && typeid(*solver) != typeid(UnswappedSolver)
      ? SwappedSolve(options, problem, summary)
      : RealMemberSolve(solver, options, problem, summary);
}

void GradientSolve(const Gradient::Options& options,
                   const ceres::GradientProblem& problem, double* parameters,
                   Gradient::Summary* summary) {
  AcceptCall() ? SwappedSolve(options, problem, parameters, summary)
               : RealGradientSolve(options, problem, parameters, summary);
}

void MemberGradientSolve(Gradient* solver, const Gradient::Options& options,
                         const ceres::GradientProblem& problem,
                         double* parameters, Gradient::Summary* summary) {
  AcceptCall() && typeid(*solver) != typeid(UnswappedGradientSolver)
      ? SwappedSolve(options, problem, parameters, summary)
      : RealMemberGradientSolve(solver, options, problem, parameters, summary);
}

void Construct(ceres::Covariance* object,
               const ceres::Covariance::Options& options) {
  RealConstruct(object, options);
  if (AcceptCall()) {
    SwappedCovariance::Attach(object, options);
  }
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
