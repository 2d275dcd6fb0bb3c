// Each family at a size and at ten times it, under default options. The peer is
// Ceres with exact derivatives on the smooth twin, and both results are scored
// on the true cost.
//
//   classes   Within 1e-5 of the peer's decrease, in at most 40 Jacobians and
//             twice its time.
//   hidden    Written with no class of ozd's: within 1e-3.
//   look-ups  At most 10% above the peer's cost, under NEVER and CHECKED, with
//             no block further from the peer's than any began.
//
// Each must also end in CONVERGENCE. A row gives the worst of its seeds.

#include <algorithm>
#include <cmath>
#include <exception>
#include <functional>
#include <iostream>

#include "adapters/ceres/problem_layout.h"
#include "adapters/flags/command_line.h"
#include "gflags/gflags.h"
#include "ozd/ozd.h"
#include "ozd_plugin/core/stopwatch.h"
#include "tests/benchmarks/kinks/scalars.h"
#include "tests/benchmarks/seeds.h"
#include "tests/support/kinked_problems.h"
#include "tests/support/look_up_problems.h"

DEFINE_int32(first_seed, 1, "The first seed. The default is 1.");
DEFINE_int32(num_seeds, 1, "Each seed draws each problem. The default is 1.");
DEFINE_bool(slice, false,
            "Runs only the smaller sizes, and holds no time to its target.");
DEFINE_bool(scalars, false,
            "Runs the paper's functions as scalar costs, in place of the "
            "families.");
DEFINE_string(only, "", "Keeps the families whose name has this in it.");

namespace ozd::benchmark {
namespace {

using internal::Concat;
using internal::Norm;
using internal::ScientificText;
using testing::KinkedProblem;
using Form = KinkedProblem::Form;

constexpr double kClassExcess = 1e-5;
constexpr double kHiddenExcess = 1e-3;
constexpr double kLookUpRatio = 1.1;
constexpr double kMaxJacobians = 40.0;
constexpr double kMaxTimeRatio = 2.0;

enum class Kind { NORMS, RESIDUALS, LOOK_UPS };

struct Family {
  const char* name;
  Kind kind;
  std::function<KinkedProblem(int size, int seed)> make;
  std::vector<int> sizes;
};

std::vector<Family> Families() {
  const auto chain = [](Norm norm, double noise) {
    return [=](int size, int seed) {
      return testing::ChainOfPoints(norm, noise, size, seed);
    };
  };
  return {
      {"lasso", Kind::NORMS, testing::SparseRegression, {50, 500}},
      {"total variation", Kind::NORMS, testing::TotalVariation, {55, 173}},
      {"trend filtering", Kind::NORMS, testing::TrendFiltering, {3000, 30000}},
      {"pose graph", Kind::NORMS, testing::L1PoseGraph, {300, 3000}},
      {"rotations", Kind::NORMS, testing::RotationAveraging, {1000, 10000}},
      {"minimax", Kind::NORMS, testing::MinimaxFit, {10, 100}},
      {"distances", Kind::RESIDUALS, chain(Norm::L2, 0.3), {300, 3000}},
      {"exact distances", Kind::RESIDUALS, chain(Norm::L2, 0.0), {300, 3000}},
      {"maxima", Kind::RESIDUALS, chain(Norm::MAX, 0.3), {300, 3000}},
      {"exact maxima", Kind::RESIDUALS, chain(Norm::MAX, 0.0), {300, 3000}},
      {"image alignment", Kind::LOOK_UPS, testing::ImageAlignment, {10, 32}},
      {"mesh warp", Kind::LOOK_UPS, testing::MeshWarp, {22, 70}},
      {"scan matching", Kind::LOOK_UPS, testing::ScanMatching, {333, 3333}},
      {"time offsets", Kind::LOOK_UPS, testing::TimeOffsets, {1000, 10000}},
      {"hard discs", Kind::LOOK_UPS, testing::HardDiscs, {100, 1000}}};
}

// One way to hand a problem to O-ZD.
struct Variant {
  const char* name;
  Form form = Form::CLASSES;
  Derivatives derivatives = Derivatives::NEVER;
};

std::vector<Variant> VariantsOf(Kind kind) {
  if (kind == Kind::NORMS) {
    return {{"classes"}, {"roots", Form::ROOTS}, {"losses", Form::LOSSES}};
  }
  if (kind == Kind::RESIDUALS) {
    return {{"residuals"}};
  }
  return {{"NEVER"}, {"CHECKED", Form::CLASSES, Derivatives::CHECKED}};
}

double FurthestApart(const KinkedProblem& one, const KinkedProblem& other) {
  double furthest = 0.0;
  for (size_t b = 0; b < one.blocks.size(); ++b) {
    furthest = std::max(furthest, (one.blocks[b] - other.blocks[b]).norm());
  }
  return furthest;
}

struct Row {
  void Add(const KinkedProblem& start, const KinkedProblem& twin,
           const Variant& variant, Kind kind) {
    KinkedProblem own = start;
    ceres::Problem problem = own.Written(variant.form);
    Options options;
    options.derivatives = variant.derivatives;
    const Summary summary = testing::SolveSilently(&problem, options);
    seconds += summary.total_time_in_seconds;
    num_converged +=
        summary.termination_type == TerminationType::CONVERGENCE ? 1 : 0;
    excess = std::max(excess, kind == Kind::LOOK_UPS
                                  ? own.Cost() / twin.Cost()
                                  : (own.Cost() - twin.Cost()) /
                                        (start.Cost() - twin.Cost()));
    jacobians = std::max(
        jacobians,
        static_cast<double>(summary.num_evaluations) /
            static_cast<double>(
                internal::ProblemLayout(problem).sparsity.NumDirections()));
    has_runaway =
        has_runaway || FurthestApart(own, twin) > FurthestApart(start, twin);
  }

  bool Meets(const Variant& variant, Kind kind, double twin_seconds) const {
    if (num_converged < FLAGS_num_seeds) {
      return false;
    }
    if (kind == Kind::LOOK_UPS) {
      return excess <= kLookUpRatio && !has_runaway;
    }
    if (kind == Kind::RESIDUALS || variant.form != Form::CLASSES) {
      return excess <= kHiddenExcess;
    }
    return excess <= kClassExcess && jacobians <= kMaxJacobians &&
           (FLAGS_slice || seconds <= kMaxTimeRatio * twin_seconds);
  }

  double excess = -internal::kInfinity;
  double jacobians = 0.0;
  double seconds = 0.0;
  int num_converged = 0;
  bool has_runaway = false;
};

double ToHundredths(double value) { return std::round(100.0 * value) / 100.0; }

// Returns how many rows miss a target.
int RunSize(const Family& family, int size) {
  const std::vector<Variant> variants = VariantsOf(family.kind);
  std::vector<Row> rows(variants.size());
  double twin_seconds = 0.0;
  int num_parameters = 0;
  for (int k = 0; k < FLAGS_num_seeds; ++k) {
    const KinkedProblem start = family.make(size, FLAGS_first_seed + k);
    num_parameters = start.NumParameters();
    KinkedProblem twin = start;
    const internal::Stopwatch clock;
    twin.SolveTwin(ceres::Solver::Options().function_tolerance);
    twin_seconds += clock.Seconds();
    for (size_t v = 0; v < variants.size(); ++v) {
      rows[v].Add(start, twin, variants[v], family.kind);
    }
  }
  int num_misses = 0;
  for (size_t v = 0; v < variants.size(); ++v) {
    const Row& row = rows[v];
    const bool is_met = row.Meets(variants[v], family.kind, twin_seconds);
    num_misses += is_met ? 0 : 1;
    std::cout << Concat("| ", family.name, " | ", num_parameters, " | ",
                        variants[v].name, " | ", row.num_converged, " | ",
                        family.kind == Kind::LOOK_UPS
                            ? Concat(ToHundredths(row.excess), " times")
                            : ScientificText(row.excess, 1),
                        " | ", std::round(row.jacobians), " | ",
                        ToHundredths(row.seconds / FLAGS_num_seeds), " | ",
                        ToHundredths(row.seconds / twin_seconds),
                        is_met ? " | |\n" : " | MISSED |\n")
              << std::flush;
  }
  return num_misses;
}

int RunFamilies() {
  std::vector<Family> families = Families();
  families.erase(
      std::remove_if(families.begin(), families.end(),
                     [](const Family& family) {
                       return std::string(family.name).find(FLAGS_only) ==
                              std::string::npos;
                     }),
      families.end());
  internal::Require(!families.empty(), "--only", internal::Quoted(FLAGS_only),
                    "it must be part of a family's name, such as lasso");
  std::cout << "| Family | Parameters | Written with | CONVERGENCE | Cost "
               "above the peer's | Jacobians | Seconds | Over the peer's | "
               "|\n|---|--:|---|--:|--:|--:|--:|--:|---|\n";
  int num_misses = 0;
  for (const Family& family : families) {
    for (size_t k = 0; k < (FLAGS_slice ? 1 : family.sizes.size()); ++k) {
      num_misses += RunSize(family, family.sizes[k]);
    }
  }
  return num_misses;
}

int Main() {
  RequireSeeds(FLAGS_first_seed, FLAGS_num_seeds);
  const int num_misses =
      FLAGS_scalars
          ? RunScalars(FLAGS_slice ? std::vector{150} : std::vector{150, 400},
                       FLAGS_first_seed, FLAGS_num_seeds)
          : RunFamilies();
  std::cout << "\n" << num_misses << " rows miss a target.\n";
  return num_misses == 0 ? 0 : 1;
}

}  // namespace
}  // namespace ozd::benchmark

int main(int argc, char** argv) try {
  ozd::internal::ParseCommandLine(
      argc, argv, __FILE__,
      "Solves large problems with kinks and look-ups, beside Ceres on their "
      "smooth twins.",
      ozd::internal::OptionFlagUse::NOT_OFFERED);
  return ozd::benchmark::Main();
} catch (const std::exception& error) {
  std::cerr << error.what() << "\n";
  return 1;
}
