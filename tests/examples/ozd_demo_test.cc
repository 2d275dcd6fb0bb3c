#include <array>
#include <cstdio>

#include "adapters/program/process.h"
#include "tests/support/testing.h"

namespace ozd::testing {
namespace {

// What the demo prints of one solver.
struct Fit {
  Fit(const std::string& output, const std::string& solver) {
    const size_t start = output.find(solver + ": true cost ");
    EXPECT_NE(start, std::string::npos) << output;
    std::array<char, 32> type{};
    EXPECT_EQ(
        std::sscanf(
            output.substr(start + solver.size()).c_str(),
            ": true cost %lf after %d evaluations, at %lf, %lf, %lf %31[A-Z_]",
            &cost, &num_evaluations, x.data(), &x[1], &x[2], type.data()),
        6);
    termination = type.data();
  }

  double cost = kNaN;
  int num_evaluations = 0;
  Vector x = Vector::Zero(3);
  std::string termination;
};

// Checks all that the problems share. The lowest costs are those of Ceres with
// exact derivatives, or for L1 the lowest known.
std::string RunDemo(const std::string& problem, double lowest, double share) {
  const Scratch scratch;
  const auto run = internal::RunProcess(
      {OZD_DEMO, "--problem=" + problem, "--output_dir=" + scratch / "out"},
      {});
  EXPECT_FALSE(run.failure) << run.error_tail;
  EXPECT_THAT(ReadFile(scratch / "out/" + problem + ".svg"),
              HasSubstr("</svg>"));
  const Fit fit(run.output, "O-ZD");
  EXPECT_EQ(fit.termination, "CONVERGENCE");
  EXPECT_NEAR(fit.cost, lowest, share * lowest);
  EXPECT_LT((fit.x - Point({2.0, 0.4, 3.0})).norm(), 0.05);
  return run.output;
}

TEST(OzdDemo, RoundingLeavesCeresAtTheStart) {
  EXPECT_EQ(Fit(RunDemo("rounded", 0.0309639, 0.02), "Ceres").x,
            Point({1.0, 0.8, 2.4}));
}

TEST(OzdDemo, NoiseLeavesCeresFarAway) {
  EXPECT_GT(Fit(RunDemo("noisy", 0.0309639, 0.02), "Ceres").cost, 1.0);
}

TEST(OzdDemo, KinksStopCeresShort) {
  const std::string output = RunDemo("l1", 5.96335, 1e-5);
  EXPECT_LT(Fit(output, "O-ZD").cost, Fit(output, "Ceres").cost);
}

TEST(OzdDemo, OnASmoothFitCeresIsCheaper) {
  const std::string output = RunDemo("smooth", 0.0309639, 1e-5);
  EXPECT_LT(Fit(output, "Ceres").num_evaluations,
            Fit(output, "O-ZD").num_evaluations);
}

TEST(OzdDemo, TotalVariationIsDrawnForBothAndCeresStopsShort) {
  const Scratch scratch;
  const auto run = internal::RunProcess({OZD_DEMO, "--problem=total_variation",
                                         "--output_dir=" + scratch / "out"},
                                        {});
  const auto cost_of = [&run](const std::string& solver) {
    const std::string label = solver + ": cost ";
    return std::stod(run.output.substr(run.output.find(label) + label.size()));
  };
  ASSERT_FALSE(run.failure) << run.error_tail;
  EXPECT_LT(cost_of("O-ZD"), cost_of("Ceres"));
  EXPECT_THAT(run.output, HasSubstr(" CONVERGENCE: O-ZD"));
  EXPECT_THAT(ReadFile(scratch / "out/total_variation.svg"),
              HasSubstr("Ceres"));
}

TEST(OzdDemo, FailsOnAnUnknownProblem) {
  const auto run = internal::RunProcess({OZD_DEMO, "--problem=other"}, {});
  EXPECT_TRUE(run.failure);
  EXPECT_THAT(run.error_tail, HasSubstr("--problem = \"other\""));
}

}  // namespace
}  // namespace ozd::testing
