// The installed program, run as a user would.

#include <fcntl.h>

#include <algorithm>
#include <map>
#include <nlohmann/json.hpp>

#include "adapters/program/process.h"
#include "ozd_plugin/core/file_descriptor.h"
#include "tests/support/processes.h"

namespace ozd::testing {
namespace {

using Arguments = std::vector<std::string>;
using ::testing::Not;

// Counts its calls in calls.log. At the call whose number is in the file
// signal_at, it sends the signal named there to ozd_minimize, and hangs.
constexpr const char* kSimulator = R"sh(
cd "$(dirname "$0")"
echo >>calls.log
if [ -f signal_at ] && read -r call signal <signal_at &&
   [ "$(wc -l <calls.log)" -eq "$call" ]; then
  echo $$ >pid
  kill -s "$signal" $PPID
  [ "$signal" = KILL ] && rm "$1" && exit
  exec sleep 60
fi
awk '{ print "solving..."; printf "%.17g\n", ($1 - 3)^2 + ($2 + 1)^4 }' "$1"
)sh";

class OzdMinimize : public ::testing::Test {
 protected:
  OzdMinimize() { WriteFile(scratch_ / "simulator.sh", kSimulator); }

  internal::ProcessResult Run(const Arguments& flags, Arguments program = {},
                              Arguments command = {}) const {
    if (program.empty()) {
      program = {"sh", scratch_ / "simulator.sh"};
    }
    command.insert(command.end(),
                   {OZD_MINIMIZE, "--x0=1,-10", "--max_num_evaluations=40",
                    "--output=" + scratch_ / "result.json"});
    command.insert(command.end(), flags.begin(), flags.end());
    command.emplace_back("--");
    command.insert(command.end(), program.begin(), program.end());
    return internal::RunProcess(command, {50.0});
  }

  nlohmann::json Result() const {
    return nlohmann::json::parse(ReadFile(scratch_ / "result.json"));
  }
  size_t NumCalls() const { return ReadFile(scratch_ / "calls.log").size(); }
  std::string JournalFlag() const {
    return "--journal=" + scratch_ / "journal";
  }

  Scratch scratch_;
};

TEST_F(OzdMinimize, WritesItsResultAndPlotAndIsQuietOffATerminal) {
  const auto run = Run({"--plot=" + scratch_ / "it's.svg",
                        "--upper_bounds=2,inf", "--max_num_evaluations=100"});
  ASSERT_FALSE(run.failure) << run.error_tail;
  EXPECT_EQ(run.error_tail, "");
  EXPECT_THAT(run.output, HasSubstr("x = 2,"));
  EXPECT_EQ(Result()["x"][0], 2.0);
  EXPECT_LT(Result()["final_cost"], 1.1);
  EXPECT_EQ(Result()["num_evaluations"], NumCalls());
  EXPECT_EQ(Result()["noise_level"], 0.0);
  EXPECT_EQ(Result()["final_cost_standard_error"], 0.0);
  EXPECT_THAT(Result()["message"].get<std::string>(),
              HasSubstr("Raise --max_num_evaluations = 100"));
  EXPECT_THAT(ReadFile(scratch_ / "it's.svg"), HasSubstr("</svg>"));
  EXPECT_THAT(Run({"--progress", "--max_num_evaluations=3"}).error_tail,
              HasSubstr("cost_change"));
}

TEST_F(OzdMinimize, SaysWhichPhasesSpentTheEvaluations) {
  const auto run = Run({"--progress", "--plot=" + scratch_ / "plot.svg",
                        "--max_num_evaluations=15"});
  const auto phases =
      Result()["evaluations_by_phase"].get<std::map<std::string, int>>();
  EXPECT_GE(phases.size(), 3);
  int total = 0;
  for (const auto& [phase, count] : phases) {
    total += count;
    EXPECT_THAT(run.output, HasSubstr("%  " + phase + "\n"));
    EXPECT_THAT(run.error_tail, HasSubstr(phase + "  x[0] = "));
    EXPECT_THAT(ReadFile(scratch_ / "plot.svg"), HasSubstr(">" + phase + "<"));
  }
  EXPECT_EQ(total, 15);
}

// ASan reserves terabytes, and UBSan needs a free pipe to check each object.
#ifndef __SANITIZE_ADDRESS__
TEST_F(OzdMinimize, RunsFewerCallsAtOnceWhereTheSystemHasNoRoom) {
  const Arguments program = {
      "awk",
      "{ system(\"sleep 0.02\"); printf \"%.17g\", ($1 - 3)^2 + ($2 + 1)^2 }"};
  const Arguments flags = {"--x0=1,2,3,4,5,6,7,8,9,10,11,12,13,14,15,16",
                           "--batch_size=1"};
  Run(flags, program);
  const nlohmann::json serial = Result();
  for (const std::string limit : {"-n 24", "-v 4000000"}) {
    const auto run =
        Run({flags[0], flags[1], "--num_concurrent_evaluations=600"}, program,
            {"sh", "-c", "ulimit -s 8192; ulimit " + limit + "; exec \"$@\"",
             "sh"});
    EXPECT_THAT(run.output, HasSubstr("no room")) << limit << run.error_tail;
    EXPECT_EQ(Result()["x"], serial["x"]);
    EXPECT_EQ(Result()["num_failed_evaluations"], 0);
  }
}

#endif

TEST_F(OzdMinimize, AppliesTheLossToEachResidual) {
  Run({"--num_residuals=4", "--loss=huber", "--loss_scale=0.1",
       "--max_num_evaluations=200"},
      {"awk",
       R"({ printf "%.17g %.17g %.17g %.17g", $1 - 2, $1 - 2, $1 - 50, $2 })"});
  EXPECT_NEAR(Result()["x"][0].get<double>(), 2.05, 1e-4);
}

TEST_F(OzdMinimize, ReadsConstraintsAfterTheCostAndKeepsToAGrid) {
  const Arguments program = {
      "awk",
      R"({ if ($1 != int($1)) exit 1; printf "%.17g %.17g %.17g", -$1 - $2, $1 - 4.5, $2 - $1 / 8 })"};
  const Arguments flags = {"--num_inequalities=1", "--num_equalities=1",
                           "--granularity=1,0",    "--progress",
                           JournalFlag(),          "--max_num_evaluations=60"};
  EXPECT_THAT(Run(flags, program).error_tail,
              HasSubstr("x[0] = 4, x[1] = 0.5"));
  EXPECT_EQ(Result()["x"][0], 4.0);
  EXPECT_NEAR(Result()["x"][1].get<double>(), 0.5, 1e-8);
  EXPECT_LE(Result()["max_constraint_violation"], 1e-8);
  EXPECT_EQ(Result()["constraints"][0]["value"], -0.5);
  EXPECT_EQ(Result()["constraints"][0]["is_active"], false);
  EXPECT_EQ(Result()["constraints"][1]["is_active"], true);
  EXPECT_EQ(Result()["num_failed_evaluations"], 0);
  Run(flags, program);
  EXPECT_EQ(Result()["num_replayed_evaluations"], Result()["num_evaluations"]);

  EXPECT_THAT(
      Run({"--num_inequalities=1", "--progress", "--max_num_evaluations=2"},
          {"awk", "{ print $1, 2 }"})
          .error_tail,
      HasSubstr("infeasible by 2"));
  EXPECT_THAT(Result()["message"].get<std::string>(),
              HasSubstr("inequality 0 is broken by 2"));
}

TEST_F(OzdMinimize, StopsAtATarget) {
  EXPECT_FALSE(Run({"--target_cost=100"}).failure);
  EXPECT_EQ(Result()["termination_type"], "USER_SUCCESS");
  EXPECT_LE(Result()["final_cost"], 100.0);
}

// A line through (0, 1), (1, 2), (2, 2) and (3, 5), printed to six digits.
TEST_F(OzdMinimize, ReportsStandardErrorsOnRequest) {
  const Arguments line = {
      "awk", "{ print $1 - 1, $1 + $2 - 2, $1 + 2 * $2 - 2, $1 + 3 * $2 - 5 }"};
  EXPECT_THAT(Run({"--num_residuals=4", "--standard_errors", "--x0=0.3,0.7",
                   "--max_num_evaluations=60"},
                  line)
                  .output,
              HasSubstr(" +- 7.9"));
  EXPECT_NEAR(Result()["standard_errors"][0].get<double>(),
              std::sqrt(0.9 * 0.7), 1e-3);
  EXPECT_NEAR(Result()["standard_errors"][1].get<double>(),
              std::sqrt(0.9 / 5.0), 1e-3);
  Run({"--num_residuals=4", "--standard_errors", "--granularity=0,1"}, line);
  EXPECT_TRUE(Result()["standard_errors"][1].is_null());
  EXPECT_THAT(
      Run({"--num_residuals=3", "--standard_errors"},
          {"awk", "{ print $1, $1 - 1, 2 }"})
          .output,
      AllOf(HasSubstr("no standard errors"), HasSubstr("rank deficient")));
  EXPECT_FALSE(Result().contains("standard_errors"));
  EXPECT_THAT(Run({"--standard_errors"}).error_tail,
              HasSubstr("needs --num_residuals"));
  EXPECT_THAT(Run({"--standard_errors", "--num_residuals=2"}).error_tail,
              HasSubstr("more residuals than the 2"));
  EXPECT_EQ(NumCalls(), 0U);
}

TEST_F(OzdMinimize, ResumesAfterAKillOrAnInterrupt) {
  Run({});
  const nlohmann::json unbroken = Result();
  for (const std::string signal : {"KILL", "INT", "TERM"}) {
    for (const int call : {2, 17, 40}) {
      for (const char* file : {"calls.log", "journal", "result.json"}) {
        std::filesystem::remove(scratch_ / file);
      }
      WriteFile(scratch_ / "signal_at",
                std::to_string(call) + " " + signal + "\n");
      const auto stopped = Run({JournalFlag()});
      EXPECT_TRUE(stopped.failure && EndsSoon(scratch_ / "pid"));
      if (signal != "KILL") {
        EXPECT_THAT(stopped.output, HasSubstr("x = "));
        EXPECT_EQ(Result()["num_evaluations"], call - 1);
      }
      EXPECT_FALSE(Run({JournalFlag()}).failure);
      EXPECT_EQ(Result()["x"], unbroken["x"]);
      EXPECT_EQ(NumCalls(), 41U);
    }
  }
}

TEST_F(OzdMinimize, AFailureKeepsTheJournalAndTheEarlierResult) {
  Run({JournalFlag()});
  const std::string journal = ReadFile(scratch_ / "journal");
  const nlohmann::json result = Result();
  EXPECT_THAT(Run({JournalFlag()}, {"cat"}).error_tail,
              HasSubstr("another problem"));
  EXPECT_EQ(ReadFile(scratch_ / "journal"), journal);
  EXPECT_EQ(Result(), result);
}

TEST_F(OzdMinimize, AMistypedProgramDoesNotSpoilANewJournal) {
  EXPECT_THAT(Run({JournalFlag()}, {"./simulatr"}).error_tail,
              HasSubstr("No such file"));
  EXPECT_FALSE(Run({JournalFlag()}).failure);
}

TEST_F(OzdMinimize, MistakesAreReportedBeforeAnyEvaluation) {
  WriteFile(scratch_ / "typo", "--seed=2\n--sed=3\n");
  WriteFile(scratch_ / "bare", "seed=3\n");
  WriteFile(scratch_ / "loop", "--flagfile=" + scratch_ / "loop");
  const std::vector<std::pair<Arguments, std::string>> cases = {
      {{"--x0=1;2"}, "--x0 = \"1;2\""},
      {{"--x0=nan"}, "x[0] = nan"},
      {{"--x0=1", "-10"}, "\"-10\": it belongs to no flag"},
      {{"--x0=1", "2"}, "\"2\": it belongs to no flag"},
      {{"--scales=1,2,3"}, "--scales = \"1,2,3\""},
      {{"--scales=1,0"}, "--scales of x[1] = 0"},
      {{"--lower_bounds=0,5", "--upper_bounds=2"},
       "--lower_bounds of x[1] = 5: it must not exceed --upper_bounds of x[1]"},
      {{"--max_num_evaluations=0"}, "--max_num_evaluations = 0"},
      {{"--method=paper", "--num_directions=9"},
       "Invalid --num_directions = 9"},
      {{"--flagfile=" + scratch_ / "typo"}, "line 2, \"--sed=3\", is no known"},
      {{"--flagfile=" + scratch_ / "bare"}, "line 1, \"seed=3\", is no known"},
      {{"--flagfile=" + scratch_ / "loop"}, "must not include itself"},
      {{"--flagfile=" + scratch_ / "none"}, "must be a readable file"},
      {{"--plot=" + scratch_ / "./result.json"}, "not be the file of --output"},
      {{"--loss=huber"}, "needs --num_residuals"},
      {{"--loss=l3", "--num_residuals=1"}, "one of none"},
      {{"--timeout_in_seconds=0"}, "--timeout_in_seconds = 0"},
      {{"--output=" + scratch_ / "no/result"}, "must be writable"},
      {{JournalFlag(), "--output=" + scratch_ / "journal"},
       "must not be the journal"}};
  for (const auto& [flags, expected] : cases) {
    const auto run = Run(flags);
    EXPECT_EQ(run.failure, "exited with status 1");
    EXPECT_THAT(run.error_tail, HasSubstr(expected));
  }
  EXPECT_THAT(Run({"--plot=" + scratch_ / "plot.svg"}, {},
                  {"env", "PATH=" + scratch_ / ""})
                  .error_tail,
              HasSubstr("--plot cannot be drawn: gnuplot"));
  EXPECT_EQ(NumCalls(), 0U);
}

TEST_F(OzdMinimize, UnderstandsFlagsAsPeopleTypeThem) {
  WriteFile(
      scratch_ / "flags",
      "\xEF\xBB\xBF# A note\r\nozd_*\r\n  --x0 5, 6 \r\n--noprogress\r\n");
  const std::vector<Arguments> cases = {
      {"--x0=5 6"},
      {"--x0=5,", "6"},
      {"--x0", "5", ",", "6"},
      {"--x0=5,6", "--progress", "false"},
      {"--x0=5,6", "--progress=off"},
      {"--x0=5,6", "--loss=Huber", "--num_residuals=1"},
      {"--x0=1,6", "--lower_bounds=5"},
      {"--flagfile", scratch_ / "flags"}};
  for (Arguments flags : cases) {
    std::filesystem::remove(scratch_ / "result.json");
    flags.emplace_back("--max_num_evaluations=1");
    ASSERT_EQ(Run(flags).error_tail, "") << flags[0];
    EXPECT_EQ(Result()["x"], nlohmann::json({5.0, 6.0})) << flags[0];
  }
}

TEST_F(OzdMinimize, EveryLossSetsInAtItsScale) {
  for (const std::string loss :
       {"huber", "soft_l1", "cauchy", "arctan", "tukey"}) {
    const auto share_of_square = [&](const std::string& residual) {
      Run({"--num_residuals=1", "--loss=" + loss, "--loss_scale=100",
           "--max_num_evaluations=1"},
          {"sh", "-c", "echo " + residual});
      return Result()["final_cost"].get<double>() /
             (0.5 * std::pow(std::stod(residual), 2));
    };
    EXPECT_GT(share_of_square("20"), 0.95) << loss;
    EXPECT_LT(share_of_square("300"), 0.6) << loss;
  }
}

TEST_F(OzdMinimize, WritesItsFilesThoughTheReaderOfItsOutputIsGone) {
  WriteFile(scratch_ / "signal_at", "30 INT\n");
  Run({"--progress", "--plot=" + scratch_ / "plot.svg"}, {},
      {"sh", "-c", R"("$@" 2>&1 | true)", "sh"});
  EXPECT_EQ(Result()["num_evaluations"], 29);
  EXPECT_THAT(ReadFile(scratch_ / "plot.svg"), HasSubstr("</svg>"));
}

TEST_F(OzdMinimize, PlotsWhateverGnuplotsOwnFileSays) {
  WriteFile(scratch_ / ".gnuplot", "set output '/dev/null'\n");
  Run({"--plot=" + scratch_ / "plot.svg", "--max_num_evaluations=3"}, {},
      {"env", "HOME=" + scratch_ / ""});
  EXPECT_THAT(ReadFile(scratch_ / "plot.svg"), HasSubstr("</svg>"));
}

class OzdMinimizeResumed : public OzdMinimize {
 protected:
  // Journals the start, has the second call fail under these flags and this
  // launcher, and resumes without them.
  void ExpectASecondTry(const std::string& reason, Arguments flags,
                        const Arguments& launcher) {
    const Arguments program = {"sh", "-c", R"(sleep ${PAUSE:-0}; cat "$0")"};
    const Arguments plain = {"--x0=1", JournalFlag(),
                             "--max_num_evaluations=2"};
    Run({plain[0], plain[1], "--max_num_evaluations=1"}, program);
    flags.insert(flags.end(), plain.begin(), plain.end());
    EXPECT_THAT(Run(flags, program, launcher).output, HasSubstr(reason));
    EXPECT_EQ(Result()["num_failed_evaluations"], 1);
    Run(plain, program);
    EXPECT_EQ(Result()["num_failed_evaluations"], 0);
    EXPECT_EQ(Result()["num_replayed_evaluations"], 1);
    EXPECT_EQ(Result()["num_evaluations"], 2);
  }
};

TEST_F(OzdMinimizeResumed, TriesACallThatTimedOutAgain) {
  ExpectASecondTry("longer than --timeout_in_seconds = 0.05",
                   {"--timeout_in_seconds=0.05"}, {"env", "PAUSE=60"});
}

// The sanitizers need descriptors of their own.
#ifndef __SANITIZE_ADDRESS__
TEST_F(OzdMinimizeResumed, TriesACallThatHadTooManyOpenFilesAgain) {
  // Four are left, and the journal and the two pipes take five.
  ExpectASecondTry(
      "Too many open files", {},
      {"sh", "-c", R"(exec 3>&- 4>&- 5>&- 6>&-; ulimit -n 7; exec "$@")",
       "sh"});
}
#endif

TEST_F(OzdMinimize, TimeSpentSuspendedDoesNotCountAgainstACall) {
  const auto run = Run({"--timeout_in_seconds=1.5", "--max_num_evaluations=1"},
                       {"sh", "-c",
                        "kill -STOP $PPID; (sleep 1.6; kill -CONT $PPID) & "
                        "seq 50000; echo; echo 4"});
  ASSERT_FALSE(run.failure) << run.error_tail;
  EXPECT_EQ(Result()["final_cost"], 4.0);
}

TEST_F(OzdMinimize, RunsWithSigchldIgnored) {
  EXPECT_FALSE(
      Run({"--max_num_evaluations=2"}, {}, {"env", "--ignore-signal=CHLD"})
          .failure);
}

TEST_F(OzdMinimize, SaysIfTheProgramWaitsForTheTerminal) {
  const internal::FileDescriptor terminal(
      posix_openpt(O_RDWR | O_NOCTTY | O_CLOEXEC));
  ASSERT_EQ(unlockpt(terminal.get()), 0);
  EXPECT_THAT(Run({}, {"sh", "-c", "head -1 /dev/tty"},
                  {"setsid", "--wait", "sh", "-c", R"(exec 3<>"$0" "$@")",
                   ptsname(terminal.get())})
                  .error_tail,
              HasSubstr("tried to use the terminal"));
}

TEST_F(OzdMinimize, WarnsOnceIfAnEarlierLineCouldBeTheResult) {
  const auto run = Run({"--max_num_evaluations=5"},
                       {"sh", "-c", "echo 1.5; echo Elapsed:; echo 12.3"});
  EXPECT_EQ(Result()["final_cost"], 12.3);
  EXPECT_EQ(Result()["warnings"].size(), 1U);
  EXPECT_THAT(run.error_tail, AllOf(HasSubstr("\"1.5\" and later \"12.3\""),
                                    HasSubstr("--result_pattern")));
  EXPECT_EQ(std::count(run.error_tail.begin(), run.error_tail.end(), '\n'), 1);
}

TEST_F(OzdMinimize, ALostLicenceShowsAtOnceAndInTheEnd) {
  const auto run = [this](int num_licences, const Arguments& flags) {
    WriteFile(scratch_ / "calls.log", "");
    return Run(
        flags,
        {"sh", "-c",
         R"sh([ "$(wc -l <"${0%/*}/calls.log")" -lt "$1" ] && exec sh "$0" "$2"
                     echo no licence >&2; exit 9)sh",
         scratch_ / "simulator.sh", std::to_string(num_licences)});
  };
  const auto in_vain =
      run(1, {"--progress", "--max_num_evaluations=4", JournalFlag()});
  EXPECT_EQ(in_vain.failure, "exited with status 1");
  EXPECT_THAT(in_vain.error_tail,
              ::testing::ContainsRegex(
                  " 1 +3 +0 .* x\\[0] = 1, x\\[1] = -10\n"
                  "Evaluation 2 failed at .*status 9.*no licence\n"
                  ".* 4 +0 +3 .*3 of the last 4. The run gained nothing"));
  EXPECT_THAT(run(1, {"--max_num_evaluations=4", JournalFlag()}).output,
              HasSubstr("from the journal, and not tried again: 3"));

  const auto gained = run(25, {});
  EXPECT_FALSE(gained.failure);
  EXPECT_THAT(gained.error_tail, HasSubstr("15 of the last 20"));
  EXPECT_EQ(run(30, {}).error_tail, "");
}

TEST_F(OzdMinimize, HelpShowsTheProtocolAndTheFlags) {
  const auto run = Run({"--help"});
  EXPECT_EQ(Run({"-h"}).output, run.output);
  EXPECT_FALSE(run.failure);
  EXPECT_THAT(run.output,
              AllOf(HasSubstr("non-zero exit"), HasSubstr("--x0"),
                    HasSubstr("--journal"), HasSubstr("scratch file"),
                    Not(HasSubstr("flagfile"))));
}

#ifdef OZD_MPIEXEC
TEST_F(OzdMinimize, FourRanksGiveTheSerialResultAndShareItsJournal) {
  Run({});
  const nlohmann::json serial = Result();
  std::filesystem::remove(scratch_ / "result.json");
  const auto run = Run({"--mpi", JournalFlag()}, {}, {OZD_MPIEXEC, "-n", "4"});
  ASSERT_FALSE(run.failure) << run.error_tail;
  EXPECT_EQ(Result(), serial);
  Run({JournalFlag()});
  EXPECT_EQ(NumCalls(), 80U);
}

TEST_F(OzdMinimize, AWorkerThatIsTerminatedLosesNoWork) {
  Run({});
  const nlohmann::json serial = Result();
  std::filesystem::remove(scratch_ / "calls.log");
  WriteFile(scratch_ / "signal_at", "1 TERM\n");
  const auto run = Run({"--mpi"}, {}, {OZD_MPIEXEC, "-n", "3"});
  ASSERT_FALSE(run.failure) << run.error_tail;
  EXPECT_EQ(Result()["x"], serial["x"]);
  EXPECT_THAT(run.output, HasSubstr("Rank 1 was told to stop"));
}

// The inner ozd_minimize stands for any program that calls MPI_Init.
TEST_F(OzdMinimize, AProgramUnderMpiMayUseMpiItself) {
  const auto run = Run({"--mpi", "--max_num_evaluations=1"},
                       {"sh", "-c",
                        R"(set -e
              "$0" --mpi --x0=1 --max_num_evaluations=1 -- cat
              "$1" -n 2 "$0" --mpi --x0=1 --max_num_evaluations=1 -- cat
              echo $OMPI_COMM_WORLD_RANK)",
                        OZD_MINIMIZE, OZD_MPIEXEC},
                       {OZD_MPIEXEC, "-n", "2"});
  ASSERT_FALSE(run.failure) << run.error_tail;
  EXPECT_EQ(Result()["final_cost"], 1.0);
}

TEST_F(OzdMinimize, RefusesThreadsUnderMpi) {
  EXPECT_THAT(Run({"--mpi", "--num_concurrent_evaluations=2"}, {},
                  {OZD_MPIEXEC, "-n", "2"})
                  .error_tail,
              HasSubstr("--num_concurrent_evaluations = 2"));
  EXPECT_EQ(NumCalls(), 0U);
}
#endif

}  // namespace
}  // namespace ozd::testing
