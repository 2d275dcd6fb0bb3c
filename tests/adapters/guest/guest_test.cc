// Every route leaves a Ceres program as Ceres would. These are properties over
// the agreement benchmark's families, under drawn options.

#include <array>

#include "ozd/evaluation_error.h"
#include "ozd/ozd.h"
#include "tests/adapters/guest/spied_program.h"
#include "tests/support/awkward_programs.h"
#include "tests/support/ceres_versions.h"
#include "tests/support/faulty_cost.h"
#include "tests/support/test_problem.h"

namespace ozd::testing {
namespace {

using benchmark::Instance;
using benchmark::Program;
using Callee = SpiedProgram::Callee;

enum class Route { NEVER, CHECKED, CHECKED_WITH_FAULTS, CHECK, COVARIANCE };

struct Injected {};

// One program on one route. The seed decides the options.
class Visit {
 public:
  Visit(const Instance& instance, Route route, std::uint64_t seed)
      : spied(instance, seed % 3 == 0,
              [route](int term, Program::Cost cost) {
                return route == Route::CHECKED_WITH_FAULTS && term % 40 == 1
                           ? std::make_unique<Spoiled>(cost.release(), 0,
                                                       Spoiled::Negate)
                           : std::move(cost);
              }),
        start(spied.Parameters()),
        constancy(spied.Constancy()),
        options(instance.options()),
        route_(route) {
    internal::Random random(seed);
    options.num_threads = random() % 2 == 0 ? 2 : 1;
    options.use_inner_iterations = seed % 3 != 0 && random() % 2 == 0;
    options.update_state_every_iteration = random() % 2 == 0;
    options.max_num_iterations = 4;
    options.callbacks.assign(random() % 2, &spied);
    own.derivatives =
        route == Route::NEVER ? Derivatives::NEVER : Derivatives::CHECKED;
    if (route != Route::COVARIANCE && random() % 2 == 0) {
      own.max_num_evaluations = 2 + static_cast<int>(random() % 40);
    }
  }

  // Returns the evaluations that the route says it has made, or its budget.
  std::int64_t Run() {
    if (route_ == Route::CHECK) {
      CheckDerivatives(spied.problem(), own);
    } else if (route_ == Route::COVARIANCE) {
      Covariance({}).Compute(std::vector<const double*>(), spied.problem());
    } else {
      summary = ozd::Solve(options, spied.problem(), nullptr, own);
      EXPECT_LE(summary.num_evaluations, own.max_num_evaluations);
      return summary.num_evaluations;
    }
    return own.max_num_evaluations;
  }

  void ExpectOrder(std::int64_t num_evaluations) const {
    EXPECT_EQ(spied.NumLeftAtAProbe(), 0) << summary.message;
    EXPECT_EQ(spied.Constancy(), constancy);
    EXPECT_LE(spied.NumEvaluations(), num_evaluations) << summary.message;
  }

  SpiedProgram spied;
  Vector start;
  std::vector<bool> constancy;
  ceres::Solver::Options options;
  Options own;
  Summary summary;

 private:
  Route route_;
};

class Guest : public ::testing::TestWithParam<Route> {
 protected:
  // Calls check(instance, seed) for each family.
  template <typename Check>
  static void ForEachProgram(const Check& check) {
    std::uint64_t seed = 1000 * static_cast<std::uint64_t>(GetParam());
    for (const benchmark::Family& family : benchmark::ChosenFamilies("")) {
      const Instance instance = benchmark::Generate(family, 1);
      for (int count = 0; count < 2; ++count) {
        SCOPED_TRACE(::testing::Message()
                     << family.name << ", seed " << ++seed);
        check(instance, seed);
      }
    }
  }
};

TEST_P(Guest, LeavesTheProgramInOrderWhateverItThrows) {
  ForEachProgram([](const Instance& instance, std::uint64_t seed) {
    Visit calm(instance, GetParam(), seed);
    std::array<std::uint64_t, 2> counts = {0, 0};  // By callee.
    calm.spied.on_call = [&](Callee callee) {
      ++counts[static_cast<int>(callee)];
    };
    calm.ExpectOrder(calm.Run());
    internal::Random random(seed);

    // A failed point. The last pass is spared, which a failed callback would
    // cut short.
    Visit failing(instance, GetParam(), seed);
    std::uint64_t wait = random() % (counts[0] / 2 + 1);
    failing.spied.on_call = [&](Callee callee) {
      if (callee == Callee::EVALUATION && wait-- == 0) {
        throw EvaluationError("Injected.");
      }
    };
    failing.ExpectOrder(failing.Run());
    EXPECT_FALSE(failing.summary.final_cost > failing.summary.initial_cost);

    for (const Callee thrower : {Callee::EVALUATION, Callee::OTHER}) {
      const std::uint64_t count = counts[static_cast<int>(thrower)];
      Visit throwing(instance, GetParam(), seed);
      bool has_thrown = false;
      wait = random() % (count - count / 4 + 1);
      throwing.spied.on_call = [&](Callee callee) {
        if (callee == thrower && wait-- == 0) {
          has_thrown = true;
          throw Injected();
        }
      };
      bool has_caught = false;
      try {
        throwing.Run();
      } catch (const Injected&) {
        has_caught = true;
        EXPECT_EQ(throwing.spied.Parameters(), throwing.start);
      }
      EXPECT_EQ(has_caught, has_thrown);
      EXPECT_EQ(throwing.spied.Constancy(), throwing.constancy);

      // Ceres aborts here if an exception has left its blocks out of order.
      std::vector<double*> blocks;
      throwing.spied.problem()->GetParameterBlocks(&blocks);
      for (double* const block : blocks) {
        throwing.spied.problem()->RemoveParameterBlock(block);
      }
    }
  });
}

INSTANTIATE_TEST_SUITE_P(Routes, Guest,
                         ::testing::Values(Route::NEVER, Route::CHECKED,
                                           Route::CHECKED_WITH_FAULTS,
                                           Route::CHECK, Route::COVARIANCE));

TEST(GuestOfCeres, GetsItsBitsInAnyOrderOfBlocksAndShowsNoStateUnasked) {
  for (const benchmark::Family& family : benchmark::ChosenFamilies("")) {
    const Instance instance = benchmark::Generate(family, 2);
    SpiedProgram theirs(instance, false, {});
    ceres::Solver::Summary summary;
    ceres::Solve(instance.options(), theirs.problem(), &summary);
    SpiedProgram ours(instance, false, {});
    const Vector start = ours.Parameters();
    LambdaCallback callback([&](const ceres::IterationSummary& /*step*/) {
      EXPECT_EQ(ours.Parameters(), start);
      return ceres::SOLVER_CONTINUE;
    });
    ceres::Solver::Options options = instance.options();
    options.update_state_every_iteration = false;
    options.callbacks = {&callback};
    Options own;
    own.derivatives = Derivatives::CHECKED;
    ozd::Solve(options, ours.problem(), nullptr, own);
    EXPECT_TRUE(SameBits(ours.Parameters(), theirs.Parameters()))
        << family.name;
  }
}

TEST(GuestOfCeres, LeavesAGradientProblemInOrder) {
  const Lasso lasso(5, 0.0);
  for (int trial = 0; trial < 160; ++trial) {
    SCOPED_TRACE(trial);
    Options own = WithBudget(1 + trial / 4);
    own.derivatives =
        trial % 2 == 0 ? Derivatives::NEVER : Derivatives::CHECKED;
    const int fatal_call = trial % 4 < 2 ? -1 : trial / 6;
    int num_calls = 0;
    Vector last;
    const ceres::GradientProblem problem(Owned(new LambdaFunction(
        5, [&](const double* at, double* cost, double* gradient) {
          last = Vector::Map(at, 5);
          return num_calls++ == fatal_call ? throw Injected()
                                           : lasso.Evaluate(at, cost, gradient);
        })));
    Vector x = Vector::Ones(5);
    try {
      const Summary summary = ozd::Solve({}, problem, x.data(), nullptr, own);
      EXPECT_EQ(last, x);
      EXPECT_EQ(summary.num_evaluations, num_calls);
      EXPECT_LE(num_calls, own.max_num_evaluations);
      double cost = 0.0;
      lasso.Evaluate(x.data(), &cost, nullptr);
      EXPECT_EQ(summary.final_cost, cost);
      EXPECT_TRUE(fatal_call < 0 || fatal_call >= num_calls);
    } catch (const Injected&) {
      EXPECT_EQ(x, Vector::Ones(5));
    }
  }
}

}  // namespace
}  // namespace ozd::testing
