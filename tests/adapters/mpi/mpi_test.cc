// Runs under mpirun, with every rank in every test.

#include "ozd/mpi.h"

#include "tests/support/kinked_problems.h"
#include "tests/support/look_up_problems.h"
#include "tests/support/test_problem.h"

namespace ozd::testing {
namespace {

int Rank() {
  int rank = 0;
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  return rank;
}

TEST(Mpi, EveryRankGetsTheSerialResultAndTheWorkersShareTheCalls) {
  const auto holed = [](const Vector& x) {
    return x[0] > 1.01 ? throw EvaluationError("too far") : Kinked(x);
  };
  Vector serial = Vector::Zero(6);
  const Summary expected = Minimize(holed, &serial, WithBudget(400));
  int calls = 0;
  Vector x = Vector::Zero(6);
  const Summary summary =
      mpi::Minimize([&](const Vector& at) { return ++calls, holed(at); }, &x,
                    WithBudget(400));
  EXPECT_TRUE(SameBits(x, serial));
  EXPECT_EQ(summary.BriefReport(), expected.BriefReport());
  EXPECT_EQ(summary.warnings, expected.warnings);
  EXPECT_EQ(summary.evaluations_by_phase, expected.evaluations_by_phase);
  EXPECT_EQ(calls > 0, Rank() > 0);
  MPI_Allreduce(MPI_IN_PLACE, &calls, 1, MPI_INT, MPI_SUM, MPI_COMM_WORLD);
  EXPECT_EQ(calls, 400);
}

TEST(Mpi, SolvesAProblemTogetherOrAlone) {
  TestProblem serial(Point({-1.2, 1.0}), RosenbrockResiduals);
  serial.Solve();
  for (MPI_Comm communicator : {MPI_COMM_WORLD, MPI_COMM_SELF}) {
    TestProblem test(Point({-1.2, 1.0}), RosenbrockResiduals);
    mpi::Solve({}, &test.problem, &test.summary, {}, communicator);
    EXPECT_TRUE(SameBits(test.x, serial.x));
    EXPECT_EQ(test.summary.termination_type, ceres::CONVERGENCE);
  }
}

TEST(Mpi, NormsAndLookUpsGiveTheSerialResult) {
  for (KinkedProblem serial : {L1PoseGraph(30, 1), TimeOffsets(40, 1)}) {
    KinkedProblem shared = serial;
    ceres::Problem first = serial.Written();
    ceres::Problem second = shared.Written();
    ceres::Solver::Summary summary;
    ozd::Solve({}, &first, &summary);
    mpi::Solve({}, &second, &summary);
    EXPECT_EQ(summary.termination_type, ceres::CONVERGENCE);
    EXPECT_EQ(shared.blocks, serial.blocks);
  }
}

TEST(Mpi, ConstraintsAndAGridGiveTheSerialResult) {
  Options options = WithBudget(300);
  options.granularity = Point({1, 0, 0});
  for (const double size : {4.0, -4.0}) {
    const auto ball = [size](const Vector& at) -> ConstrainedValues {
      return {Kinked(at), Point({at.squaredNorm() - size})};
    };
    Vector serial = Point({3, 3, 3});
    Vector x = serial;
    const Summary expected = MinimizeConstrained(ball, &serial, options);
    const Summary summary = mpi::MinimizeConstrained(ball, &x, options);
    EXPECT_TRUE(SameBits(x, serial));
    EXPECT_EQ(summary.max_constraint_violation,
              expected.max_constraint_violation);
    ASSERT_EQ(summary.constraints.size(), expected.constraints.size());
    EXPECT_EQ(summary.constraints[0].value, expected.constraints[0].value);
  }
}

TEST(Mpi, ACountOfConstraintsThatChangesFailsOnAll) {
  Vector x = Point({3, 3});
  const Summary summary = mpi::MinimizeConstrained(
      [](const Vector& at) -> ConstrainedValues {
        return {at[0], at.head(at[0] == 3.0 ? 1 : 2)};
      },
      &x);
  EXPECT_EQ(summary.termination_type, TerminationType::FAILURE);
  EXPECT_THAT(summary.message, HasSubstr("number of constraints changed"));
  EXPECT_EQ(x, Point({3, 3}));
}

TEST(Mpi, AnExceptionOnOneRankEndsTheRunOnAll) {
  Vector x = Vector::Zero(4);
  const auto cost = [](const Vector& at) {
    return Rank() == 2 ? throw std::range_error("no licence") : Kinked(at);
  };
  EXPECT_THAT(
      [&] { mpi::Minimize(cost, &x); },
      ::testing::ThrowsMessage<std::runtime_error>(HasSubstr("no licence")));
  EXPECT_EQ(x, Vector::Zero(4));
}

TEST(Mpi, TheWorkOfRanksThatAreStoppedGoesToOthers) {
  Vector serial = Vector::Zero(6);
  Minimize(Kinked, &serial, WithBudget(200));
  for (const int lowest_stopped : {3, 1}) {
    std::atomic<bool> stop = false;
    Options options = WithBudget(200);
    options.stop_requested = &stop;
    int calls = 0;
    Vector x = Vector::Zero(6);
    const Summary summary = mpi::Minimize(
        [&](const Vector& at) {
          stop = ++calls > 2 && Rank() >= lowest_stopped;
          return stop ? kNaN : Kinked(at);
        },
        &x, options);
    EXPECT_TRUE(SameBits(x, serial));
    EXPECT_EQ(summary.num_failed_evaluations, 0);
    EXPECT_THAT(summary.warnings,
                ::testing::Contains(HasSubstr("Rank 3 was told to stop")));
    EXPECT_EQ(calls == 3, Rank() >= lowest_stopped);
  }
}

TEST(Mpi, AConstantBlockThatFailsOnOneRankFailsOnAll) {
  for (const int faulty : {0, 2}) {
    for (const bool has_free_block : {true, false}) {
      TestProblem test(Point({-1.2, 1.0}), RosenbrockResiduals);
      double constant = 1.0;
      test.problem.AddResidualBlock(
          new LambdaCost(1, {1},
                         [faulty](double const* const*, double* residual) {
                           *residual = 1.0;
                           return Rank() != faulty;
                         }),
          nullptr, &constant);
      test.problem.SetParameterBlockConstant(&constant);
      if (!has_free_block) {
        test.problem.SetParameterBlockConstant(test.x.data());
      }
      EXPECT_THAT(mpi::Solve({}, &test.problem, &test.summary).message,
                  AllOf(HasSubstr("constant parameters"),
                        HasSubstr("rank " + std::to_string(faulty))));
      EXPECT_EQ(test.summary.termination_type, ceres::FAILURE);
      EXPECT_EQ(test.x, Point({-1.2, 1.0}));
    }
  }
}

TEST(Mpi, AConstantBlockThatThrowsOnOneRankThrowsOnAll) {
  TestProblem test(Point({-1.2, 1.0}), [](const Vector& x) { return x; });
  test.problem.AddResidualBlock(
      new LambdaCost(1, {2},
                     [](double const* const*, double* residual) {
                       *residual = 1.0;
                       return Rank() == 1 ? throw std::range_error("no mesh")
                                          : true;
                     }),
      nullptr, test.x.data());
  test.problem.SetParameterBlockConstant(test.x.data());
  EXPECT_THAT(
      [&] { mpi::Solve({}, &test.problem, &test.summary); },
      ::testing::ThrowsMessage<std::runtime_error>(HasSubstr("no mesh")));
}

TEST(Mpi, ABadOptionOnOneRankFailsOnAllAndAnUnusedOneIsNamed) {
  Options options = WithBudget(5);
  Vector x = Vector::Zero(2);
  options.num_concurrent_evaluations = Rank() == 3 ? 0 : 1;
  EXPECT_THAT(mpi::Minimize(Kinked, &x, options).message,
              HasSubstr("num_concurrent_evaluations = 0"));
  options.num_concurrent_evaluations = 2;
  EXPECT_THAT(mpi::Minimize(Kinked, &x, options).warnings,
              ::testing::ElementsAre(HasSubstr("= 2 was not used")));
}

TEST(Mpi, RanksThatDisagreeFail) {
  Vector x = Vector::Zero(Rank() == 1 ? 3 : 2);
  EXPECT_THAT(mpi::Minimize(Kinked, &x).message, HasSubstr("ranks differ"));
}

}  // namespace
}  // namespace ozd::testing

int main(int argc, char** argv) {
  MPI_Init(&argc, &argv);
  ::testing::InitGoogleTest(&argc, argv);
  const int result = RUN_ALL_TESTS();
  MPI_Finalize();
  return result;
}
