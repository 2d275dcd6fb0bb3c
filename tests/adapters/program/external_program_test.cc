#include "ozd/external_program.h"

#include <csignal>
#include <locale>

#include "ozd/minimize.h"
#include "ozd_plugin/core/remark.h"
#include "tests/support/processes.h"
#include "tests/support/test_problem.h"

namespace ozd::testing {
namespace {

// In the script, $0 is `argument` and $1 is the point's file.
ExternalProgram Shell(const std::string& script,
                      const std::string& argument = "sh",
                      const ExternalProgramOptions& options = {}) {
  return ExternalProgram({"sh", "-c", script, argument}, options);
}

std::string ErrorOf(const ExternalProgram& program) {
  try {
    program(Point({1.0}));
  } catch (const EvaluationError& error) {
    return error.what();
  }
  return "no error";
}

bool BlamesTheMachine(const ExternalProgram& program) {
  try {
    program(Point({1.0}));
  } catch (const EvaluationError& error) {
    return internal::RemarkOf(error).fault == internal::Fault::MACHINE;
  }
  ADD_FAILURE() << "The program did not fail.";
  return false;
}

TEST(ExternalProgram, WritesSeventeenDigitsOnOneLineInAnyLocale) {
  struct Comma : std::numpunct<char> {
    char do_decimal_point() const override { return ','; }
  };
  const std::locale before =
      std::locale::global(std::locale(std::locale::classic(), new Comma));
  const Scratch scratch;
  const Vector x = Point({0.1, -1e-300, 2.0});
  EXPECT_EQ(Shell(R"(tee "$0" <"$1")", scratch / "copy").Run(x, 3), x);
  EXPECT_EQ(ReadFile(scratch / "copy"), "0.10000000000000001 -1e-300 2\n");
  std::locale::global(before);
}

TEST(ExternalProgram, ArgumentsStayTextAndThePointFileIsRemoved) {
  const Scratch scratch;
  const std::string odd = scratch / "a b;$(c)*'\"";
  Shell(R"(printf %s "$1" >"$0"; echo 1)", odd)(Point({1.0}));
  ASSERT_THAT(ReadFile(odd), HasSubstr("ozd-"));
  EXPECT_FALSE(std::filesystem::exists(ReadFile(odd)));
}

TEST(ExternalProgram, SaysHowItFailed) {
  EXPECT_THAT(ErrorOf(ExternalProgram({"./no such program"})),
              AllOf(HasSubstr("./no such program"), HasSubstr("No such file")));
  EXPECT_THAT(
      ErrorOf(Shell("echo 1; seq 50000 >&2; echo no licence >&2; exit 3")),
      AllOf(HasSubstr("status 3"), HasSubstr("50000\nno licence"),
            ::testing::SizeIs(::testing::Lt(2200U))));
  EXPECT_THAT(ErrorOf(Shell("kill -KILL $$")), HasSubstr("signal 9"));
  EXPECT_THAT(ErrorOf(Shell("yes 1", "sh", {60.0, 100000})),
              HasSubstr("max_output_bytes = 100000"));
  EXPECT_THROW(ExternalProgram({}), std::invalid_argument);
  EXPECT_THROW(Shell("true", "sh", {0.0}), std::invalid_argument);
}

TEST(ExternalProgram, ATimeoutKillsTheWholeGroup) {
  const Scratch scratch;
  EXPECT_THAT(ErrorOf(Shell(R"(sleep 60 & echo $! >"$0"; wait)",
                            scratch / "pid", {1.0})),
              HasSubstr("timeout_in_seconds = 1"));
  EXPECT_TRUE(EndsSoon(scratch / "pid"));
}

// In these two it is the output that passes its limit, once all is ready.
TEST(ExternalProgram, MayCleanUpBeforeItIsKilled) {
  const Scratch scratch;
  const ExternalProgram program(
      {"bash", "-c",
       R"(trap 'seq 50000; sleep 0.1; echo clean >"$0"' EXIT
          seq 1000; sleep 60 & wait)",
       scratch / "log"},
      {60.0, 1000});
  EXPECT_THAT(ErrorOf(program), HasSubstr("max_output_bytes"));
  EXPECT_EQ(ReadFile(scratch / "log"), "clean\n");
}

TEST(ExternalProgram, NoDescendantOutlivesALimit) {
  const Scratch scratch;
  WriteScript(scratch / "deaf",
              R"(trap '' TERM; echo $$ >"$1"; exec sleep 60)");
  ErrorOf(Shell(R"(cd "$0"
                   (setsid sh deaf orphan &)
                   setsid sh deaf silent >/dev/null 2>&1 &
                   timeout 60 sh deaf timed &
                   until [ -s orphan -a -s silent -a -s timed ]; do
                     sleep 0.01
                   done
                   seq 1000; wait)",
                scratch / "", {60.0, 1000}));
  for (const char* name : {"orphan", "silent", "timed"}) {
    EXPECT_TRUE(EndsSoon(scratch / name)) << name;
  }
}

TEST(ExternalProgram, RunsAScriptWithNoFirstLineAndExplainsBrokenOnes) {
  const Scratch scratch;
  const ExternalProgram program({scratch / "script"});
  WriteScript(scratch / "script", "cat \"$1\"\n");
  EXPECT_EQ(program(Point({4.0})), 4.0);
  for (const auto& [text, expected] :
       {std::pair{"#!/bin/sh\r\necho 1\r\n", "CRLF"},
        {"#!/usr/bin/env sh\r\necho 1\r\n", "CRLF"},
        {"#! /no/shell -e\n", "interpreter \"/no/shell\""}}) {
    WriteScript(scratch / "script", text);
    EXPECT_THAT(ErrorOf(program), HasSubstr(expected));
  }
  WriteFile(scratch / "plain", "set -e\r\necho 1\r\n");
  EXPECT_THAT(ErrorOf(ExternalProgram({"sh", scratch / "plain"})),
              HasSubstr("CRLF"));
  WriteFile(scratch / "plain", "#!/bin/sh\necho 1\n");
  EXPECT_THAT(ErrorOf(ExternalProgram({scratch / "plain"})),
              HasSubstr("chmod +x"));
}

TEST(ExternalProgram, TellsTheMachinesFaultsFromThePoints) {
  for (const char* script : {"exit 1", "kill -ABRT $$", "echo nan", "true"}) {
    EXPECT_FALSE(BlamesTheMachine(Shell(std::string("ulimit -c 0; ") + script)))
        << script;
  }
  for (const char* script : {"kill -KILL $$", "sh -c 'kill $$'; exit",
                             "timeout 0.01 sleep 60", "yes"}) {
    EXPECT_TRUE(BlamesTheMachine(Shell(script, "sh", {60.0, 1000}))) << script;
  }
}

TEST(ExternalProgram, SaysIfSigchldIsIgnored) {
  const auto before = std::signal(SIGCHLD, SIG_IGN);
  EXPECT_THAT(ErrorOf(Shell("echo 1")), HasSubstr("ignores SIGCHLD"));
  std::signal(SIGCHLD, before);
}

TEST(ExternalProgram, NeitherInputNorALeftoverProcessHoldsItUp) {
  EXPECT_EQ(Shell("cat; sleep 3 & echo 4", "sh", {2.0})(Point({1.0})), 4.0);
}

TEST(ExternalProgram, IsAScalarCost) {
  Options options = WithBudget(60);
  options.num_concurrent_evaluations = 3;
  Vector x = Point({1.0, -10.0});
  Minimize(ExternalProgram(
               {"awk", R"({ printf "%.17g", ($1 - 3)^2 + ($2 + 1)^2 })"}),
           &x, options);
  EXPECT_LT((x - Point({3.0, -1.0})).norm(), 1e-4);
}

TEST(ExternalCostFunction, WorksUnderBothSolversAndExplainsAFailedStart) {
  Vector x(2);
  ceres::Problem problem;
  const ExternalProgram program(
      {"awk", "$1 < 0 { exit 7 } { print $1 * $2 - 6, $2 - 2 }"});
  problem.AddResidualBlock(new ExternalCostFunction(program, 2, {1, 1}),
                           nullptr, x.data(), x.data() + 1);
  ceres::Solver::Summary summary;
  x << 1.0, 1.0;
  ozd::Solve({}, &problem, &summary);
  EXPECT_LT((x - Point({3.0, 2.0})).norm(), 1e-5);
  x << 1.0, 1.0;
  ceres::Solve({}, &problem, &summary);
  EXPECT_LT((x - Point({3.0, 2.0})).norm(), 1e-5);
  x << -1.0, 1.0;
  EXPECT_THAT(ozd::Solve({}, &problem, &summary).message,
              HasSubstr("status 7"));
}

TEST(ExternalCostFunction, AResumedRunTriesAKilledCallAgain) {
  const Scratch scratch;
  Options options = WithBudget(4);
  options.journal = scratch / "journal";
  const auto solve = [&options](const char* script) {
    double x = 1.0;
    ceres::Problem problem;
    problem.AddResidualBlock(new ExternalCostFunction(Shell(script), 1, {1}),
                             nullptr, &x);
    return ozd::Solve({}, &problem, nullptr, options);
  };
  EXPECT_EQ(solve(R"(grep -x 1 "$1" || kill -KILL $$)").num_failed_evaluations,
            2);
  const Summary resumed = solve(R"(cat "$1")");
  EXPECT_EQ(resumed.num_replayed_evaluations, 1);
  EXPECT_EQ(resumed.num_failed_evaluations, 0);
}

}  // namespace
}  // namespace ozd::testing
