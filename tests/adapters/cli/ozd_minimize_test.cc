// The installed program, run as a user would.

#include <algorithm>
#include <nlohmann/json.hpp>

#include "adapters/program/process.h"
#include "tests/support/processes.h"

namespace ozd::testing {
namespace {

using Arguments = std::vector<std::string>;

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
              HasSubstr("max_num_evaluations"));
  EXPECT_THAT(ReadFile(scratch_ / "it's.svg"), HasSubstr("</svg>"));
  EXPECT_THAT(Run({"--progress"}).error_tail, HasSubstr("cost_change"));
}

TEST_F(OzdMinimize, AppliesTheLossToEachResidual) {
  Run({"--num_residuals=4", "--loss=huber", "--loss_scale=0.1",
       "--max_num_evaluations=200"},
      {"awk",
       R"({ printf "%.17g %.17g %.17g %.17g", $1 - 2, $1 - 2, $1 - 50, $2 })"});
  EXPECT_NEAR(Result()["x"][0].get<double>(), 2.05, 1e-4);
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
  const std::vector<std::pair<Arguments, std::string>> cases = {
      {{"--x0=1;2"}, "--x0 = \"1;2\""},
      {{"--x0=nan"}, "x[0] = nan"},
      {{"--scales=1"}, "scales.size() = 1"},
      {{"--loss=huber"}, "needs --num_residuals"},
      {{"--loss=l3", "--num_residuals=1"}, "one of none"},
      {{"--timeout_in_seconds=0"}, "timeout_in_seconds = 0"},
      {{"--output=" + scratch_ / "no/result"}, "must be writable"},
      {{JournalFlag(), "--output=" + scratch_ / "journal"},
       "must not be the journal"}};
  for (const auto& [flags, expected] : cases) {
    const auto run = Run(flags);
    EXPECT_EQ(run.failure, "exited with status 1");
    EXPECT_THAT(run.error_tail, HasSubstr(expected));
  }
  EXPECT_EQ(NumCalls(), 0U);
}

TEST_F(OzdMinimize, HelpShowsTheProtocolAndTheFlags) {
  const auto run = Run({"--help"});
  EXPECT_FALSE(run.failure);
  EXPECT_THAT(run.output, AllOf(HasSubstr("non-zero exit"), HasSubstr("--x0"),
                                HasSubstr("--journal"),
                                ::testing::Not(HasSubstr("flagfile"))));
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
#endif

}  // namespace
}  // namespace ozd::testing
