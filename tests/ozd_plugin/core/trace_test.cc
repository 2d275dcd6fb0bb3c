#include <cmath>

#include "ozd/ask_tell.h"
#include "ozd/minimize.h"
#include "ozd_plugin/core/progress.h"
#include "ozd_plugin/core/random.h"
#include "tests/support/testing.h"

namespace ozd::testing {
namespace {

using ::testing::Contains;
using ::testing::ElementsAre;
using ::testing::Key;
using ::testing::Pair;

std::int64_t Total(const Summary& summary) {
  std::int64_t total = 0;
  for (const auto& [phase, count] : summary.evaluations_by_phase) {
    EXPECT_GT(count, 0) << phase;
    total += count;
  }
  return total;
}

TEST(Trace, GivesEveryEvaluationOnePhaseHoweverTheRunEnds) {
  for (int trial = 0; trial < 96; ++trial) {
    internal::Random random(trial);
    const bool is_noisy = trial % 2 == 1;
    const int budget = std::array{1, 7, 300, 4000}[trial / 2 % 4];
    Options options =
        trial / 8 % 2 == 0 ? WithBudget(budget) : WithoutTolerances(budget);
    const int kind = trial / 16;
    options.granularity =
        Vector::Constant(3, kind == 1 || kind == 2 ? 0.25 : 0.0);
    options.method = kind == 4 ? Method::PAPER : Method::AUTOMATIC;
    options.target_cost = kind == 5 ? 0.1 : -1.0;
    std::vector<std::string> phases;
    options.callback = [&phases](const Iteration& iteration) {
      phases.push_back(iteration.phase);
      return CallbackAction::CONTINUE;
    };
    std::int64_t num_calls = 0;
    Vector x = Point({3.0, -1.0, 0.5});
    const Summary summary = MinimizeConstrained(
        [&](const Vector& at) -> ConstrainedValues {
          ++num_calls;
          return {Kinked(at) + (is_noisy ? 1e-3 * random.Normal() : 0.0),
                  at.head(kind == 2 || kind == 3 ? 1 : 0)};
        },
        &x, options);

    SCOPED_TRACE(summary.FullReport());
    EXPECT_EQ(Total(summary), num_calls);
    EXPECT_EQ(summary.evaluations_by_phase.at("start"), 1);
    EXPECT_EQ(phases.at(0), "start");
    for (const std::string& phase : phases) {
      EXPECT_THAT(summary.evaluations_by_phase, Contains(Key(phase)));
    }
  }
}

TEST(Trace, NamesTheSurveyThePhasesAndTheVerdict) {
  Vector x = Point({-1.2, 1.0});
  const Summary summary = Minimize(Rosenbrock, &x);
  EXPECT_THAT(
      summary.evaluations_by_phase,
      ElementsAre(Key("L-BFGS"), Key("start"), Key("survey"), Key("verdict")));
  EXPECT_THAT(summary.FullReport(),
              ::testing::ContainsRegex(
                  "Evaluations by phase\n +" +
                  std::to_string(summary.evaluations_by_phase.at("L-BFGS")) +
                  " +[0-9]+%  L-BFGS\n"));
}

TEST(Trace, CountsAConstrainedDescentAndItsTest) {
  Vector x = Point({-1.2, 1.0});
  const Summary summary = MinimizeConstrained(
      [](const Vector& at) -> ConstrainedValues {
        return {Rosenbrock(at), Point({at.squaredNorm() - 1.0})};
      },
      &x);
  EXPECT_THAT(summary.evaluations_by_phase,
              AllOf(Contains(Key("SQP")), Contains(Key("verdict"))));
}

TEST(Trace, CountsAStartThatFails) {
  Vector x = Point({1.0});
  EXPECT_THAT(MinimizeConstrained(
                  [](const Vector&) -> ConstrainedValues {
                    throw EvaluationError("No.");
                  },
                  &x)
                  .evaluations_by_phase,
              ElementsAre(Pair("start", 1)));
}

TEST(Trace, IsCurrentBetweenAskAndTell) {
  AskTell search(Point({-1.2, 1.0}), WithBudget(40));
  for (std::int64_t num_told = 0; !search.done();) {
    const Matrix points = search.Ask();
    search.Tell(points.colwise().squaredNorm());
    num_told += points.cols();
    EXPECT_EQ(Total(search.summary()), num_told);
  }
}

TEST(Trace, IsInTheProgressTable) {
  Iteration iteration;
  iteration.phase = "L-BFGS";
  EXPECT_THAT(internal::ProgressLine(iteration),
              AllOf(HasSubstr("  phase\n"), ::testing::EndsWith("  L-BFGS")));
}

}  // namespace
}  // namespace ozd::testing
