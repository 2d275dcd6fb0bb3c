// Runs under mpirun, with every rank in every test.

#include "ozd/mpi.h"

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
