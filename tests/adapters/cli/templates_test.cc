// Simulators with input decks and reports, run as a user would.

#include <nlohmann/json.hpp>
#include <set>

#include "adapters/program/process.h"
#include "tests/support/processes.h"

namespace ozd::testing {
namespace {

namespace fs = std::filesystem;
using Arguments = std::vector<std::string>;
using ::testing::ElementsAre;

// Lowest at a = 3, b = -1. It fails beyond a = 3.5, and has a fixed scratch
// file.
constexpr const char* kSolver = R"sh(#!/bin/sh
cp deck/input scratch
awk '$1 > 3.5 { print "diverged" > "/dev/stderr"; exit 3 }
     { printf "cost = 99\ncost = %.17g J\nbye\n", ($1 - 3)^2 + ($2 + 1)^2 }' scratch
)sh";

class Templates : public ::testing::Test {
 protected:
  Templates() {
    fs::create_directories(scratch_ / "model/deck");
    fs::create_directory(scratch_ / "tmp");
    WriteFile(scratch_ / "table.csv", "name,start\na,1\nb,-10\n");
    WriteFile(scratch_ / "model/deck/input", "{{a}} {{ b }}\n");
    WriteScript(scratch_ / "model/solver", kSolver);
  }

  // In the scratch directory. No call may leave anything in TMPDIR.
  internal::ProcessResult RunWith(const Arguments& flags,
                                  const Arguments& program,
                                  Arguments command = {}) const {
    command.insert(command.begin(), {"env", "TMPDIR=" + scratch_ / "tmp"});
    command.insert(command.end(), {OZD_MINIMIZE, "--max_num_evaluations=40",
                                   "--output=result.json"});
    command.insert(command.end(), flags.begin(), flags.end());
    command.emplace_back("--");
    command.insert(command.end(), program.begin(), program.end());
    auto run = internal::RunProcess(command, {50.0}, {scratch_ / ""});
    EXPECT_THAT(List("tmp"),
                ::testing::Each(::testing::Not(::testing::StartsWith("ozd"))));
    return run;
  }

  internal::ProcessResult Run(Arguments flags,
                              const Arguments& program = {"./solver"},
                              const Arguments& command = {}) const {
    flags.insert(flags.begin(),
                 {"--parameters=table.csv", "--template_dir=model",
                  "--result_pattern=cost = (\\S+)"});
    return RunWith(flags, program, command);
  }

  nlohmann::json Result() const {
    return nlohmann::json::parse(ReadFile(scratch_ / "result.json"));
  }

  std::set<std::string> List(const std::string& directory) const {
    std::set<std::string> names;
    for (const auto& entry : fs::directory_iterator(scratch_ / directory)) {
      names.insert(entry.path().filename());
    }
    return names;
  }

  void ExpectBestIsTheResult() const {
    double a = kNaN;
    double b = kNaN;
    std::ifstream(scratch_ / "kept/best/scratch") >> a >> b;
    EXPECT_EQ(Result()["x"], nlohmann::json({a, b}));
  }

  // Has the second call fail, as well as any beyond the wall.
  Arguments FlakySolver() const {
    return {"sh", "-c",
            R"sh(if mkdir "$0"1 2>/dev/null || ! mkdir "$0"2 2>/dev/null; then
                   exec ./solver
                 fi
                 echo no mesh >&2; exit 4)sh",
            scratch_ / "call"};
  }

  Scratch scratch_;
};

TEST_F(Templates, CallsAtOnceGiveTheSerialResultAndLeaveNothing) {
  ASSERT_FALSE(Run({}).failure);
  const nlohmann::json serial = Result();
  EXPECT_NEAR(serial["parameters"]["a"].get<double>(), 3.0, 1e-4);
  EXPECT_EQ(serial["parameters"]["b"], serial["x"][1]);
  Run({"--num_concurrent_evaluations=4"});
  EXPECT_EQ(Result(), serial);
  EXPECT_THAT(List("model"), ElementsAre("deck", "solver"));
}

TEST_F(Templates, AScriptWithNoPlaceholdersGetsThePointsFile) {
  fs::create_directory(scratch_ / "empty");
  WriteScript(scratch_ / "outside",
              "cp \"$1\" scratch; sleep 0.01; cat scratch");
  const auto run =
      RunWith({"--x0=1,2,3,4", "--num_residuals=4", "--template_dir=empty",
               "--num_concurrent_evaluations=4", "--batch_size=1"},
              {"./outside"});
  ASSERT_EQ(run.error_tail, "");
  EXPECT_LT(Result()["final_cost"], 1e-10);
  EXPECT_THAT(RunWith({"--parameters=table.csv", "--template_dir=empty",
                       "--num_residuals=2", "--max_num_evaluations=1"},
                      {"cat"})
                  .error_tail,
              HasSubstr("uses \"a\", \"b\""));
}

TEST_F(Templates, NamesShowEverywhereAndStayText) {
  const std::string odd = "$(touch x) `touch x` it's <\u03A9>";
  WriteFile(scratch_ / "table.csv", "name;start\n" + odd + ";1,5\n007;2\n");
  const auto run =
      RunWith({"--parameters=table.csv", "--plot=plot.svg",
               "--max_num_evaluations=200"},
              {"awk", "-v", "unused={{007}}",
               "BEGIN { printf \"%.17g\", ({{" + odd + "}} - 3)^2 }"});
  ASSERT_FALSE(run.failure) << run.error_tail;
  EXPECT_NEAR(Result()["parameters"][odd].get<double>(), 3.0, 1e-4);
  EXPECT_THAT(run.output, AllOf(HasSubstr("no effect on the cost: 007"),
                                HasSubstr("\n007 = 2\n")));
  EXPECT_THAT(
      ReadFile(scratch_ / "plot.svg"),
      AllOf(HasSubstr("`touch x` it's &lt;\u03A9"), HasSubstr(">007<")));
  EXPECT_THAT(RunWith({"--parameters=table.csv", "--progress",
                       "--max_num_evaluations=1"},
                      {"sh", "-c", "echo 1"})
                  .error_tail,
              HasSubstr(odd + " = 1.5, 007 = 2"));
  EXPECT_FALSE(fs::exists(scratch_ / "x"));
}

TEST_F(Templates, TheTableGivesWhatTheFlagsWould) {
  RunWith({"--x0=4,-10", "--lower_bounds=2,-inf", "--upper_bounds=inf,-3",
           "--scales=0.5,10", "--num_residuals=2", "--journal=journal"},
          {"cat"});
  EXPECT_EQ(Result()["x"], nlohmann::json({2.0, -3.0}));
  WriteFile(scratch_ / "table.csv",
            "name,start,lower,upper,scale\na,4,2,,0.5\nb,-10,,-3,\n");
  ASSERT_FALSE(RunWith({"--parameters=table.csv", "--num_residuals=2",
                        "--journal=journal"},
                       {"cat"})
                   .failure);
  EXPECT_EQ(Result()["num_replayed_evaluations"], Result()["num_evaluations"]);
}

TEST_F(Templates, ACopyHasBinariesLinksAndModesAsTheyWere) {
  const std::string binary("{{nobody}}\0\xFF", 12);
  WriteFile(scratch_ / "model/mesh", binary);
  WriteFile(scratch_ / "data", "shared");
  fs::create_symlink("../data", scratch_ / "model/outer");
  fs::create_symlink(scratch_ / "model/deck/input", scratch_ / "model/inner");
  ASSERT_FALSE(Run({"--max_num_evaluations=1", "--keep_dir=model/kept",
                    "--journal=model/journal"})
                   .failure);
  ASSERT_FALSE(Run({"--max_num_evaluations=1", "--keep_dir=model/kept",
                    "--journal=model/journal"})
                   .failure);
  const std::string best = scratch_ / "model/kept/best/";
  EXPECT_EQ(ReadFile(best + "mesh"), binary);
  EXPECT_EQ(fs::last_write_time(best + "mesh"),
            fs::last_write_time(scratch_ / "model/mesh"));
  EXPECT_EQ(ReadFile(best + "outer"), "shared");
  EXPECT_EQ(ReadFile(best + "inner"), "1 -10\n");
  EXPECT_FALSE(fs::exists(best + "kept") || fs::exists(best + "journal"));
}

TEST_F(Templates, KeepsTheBestAndTheFirstFailureThroughAResume) {
  const Arguments flags = {"--keep_dir=kept", "--journal=journal"};
  EXPECT_THAT(Run(flags, FlakySolver()).output,
              HasSubstr("kept/first_failure"));
  EXPECT_THAT(List("kept"), ElementsAre("best", "first_failure"));
  EXPECT_EQ(ReadFile(scratch_ / "kept/first_failure/ozd_stderr.txt"),
            "no mesh\n");
  EXPECT_THAT(ReadFile(scratch_ / "kept/best/ozd_stdout.txt"),
              HasSubstr("bye"));
  ExpectBestIsTheResult();
  Run({flags[0], flags[1], "--seed=2", "--max_num_evaluations=8"},
      FlakySolver());
  EXPECT_LT(Result()["num_replayed_evaluations"], 8);
  ExpectBestIsTheResult();
}

TEST_F(Templates, AJournalKnowsItsDeck) {
  Run({"--journal=journal", "--max_num_evaluations=2"});
  WriteFile(scratch_ / "model/deck/input", "{{b}} {{a}}\n");
  EXPECT_THAT(Run({"--journal=journal"}).error_tail,
              AllOf(HasSubstr("another problem"), HasSubstr("--template_dir")));
}

TEST_F(Templates, AJournalKnowsTheTemplatesOtherFiles) {
  const Arguments flags = {"--journal=journal", "--max_num_evaluations=2"};
  WriteFile(scratch_ / "model/data", "1");
  WriteFile(scratch_ / "shared", "1");
  fs::create_symlink("../shared", scratch_ / "model/link");
  ASSERT_FALSE(Run(flags).failure);
  for (const auto& [file, name] :
       {std::pair{"model/data", "'data'"}, {"shared", "'link'"}}) {
    WriteFile(scratch_ / file, "2");
    EXPECT_THAT(Run(flags).error_tail,
                AllOf(HasSubstr("another problem"), HasSubstr(name)));
    WriteFile(scratch_ / file, "1");
  }
  ASSERT_FALSE(Run(flags).failure);
  EXPECT_EQ(Result()["num_replayed_evaluations"], 2);
}

TEST_F(Templates, AReleasedJournalOfATemplateStillOpens) {
  fs::copy_file(OZD_SOURCE "/tests/release/template.journal",
                scratch_ / "journal");
  const auto run = Run({"--journal=journal", "--max_num_evaluations=1"});
  EXPECT_THAT(run.error_tail, HasSubstr("cannot tell whether a file"));
  EXPECT_EQ(Result()["num_replayed_evaluations"], 1);
}

TEST_F(Templates, AResultFileIsReadOnlyIfTheCallWroteIt) {
  WriteFile(scratch_ / "model/report", "cost = -1\n");
  Run({"--result_file=report"}, {"sh", "-c", "./solver >report"});
  EXPECT_NEAR(Result()["final_cost"].get<double>(), 0.0, 1e-8);
  EXPECT_THAT(Run({"--result_file=report"}).error_tail,
              HasSubstr("did not write its --result_file = \"report\""));

  // With no template, each call finds the file of the one before.
  const Arguments flags = {"--x0=1", "--result_file=report",
                           "--max_num_evaluations=10"};
  RunWith(flags, {"sh", "-c", "echo 5 >report"});
  EXPECT_EQ(Result()["num_failed_evaluations"], 0);
  EXPECT_THAT(RunWith(flags, {"true"}).error_tail, HasSubstr("did not write"));
}

TEST_F(Templates, ReadsAFileNamedAfterThePointsFile) {
  RunWith({"--x0=1,2", "--num_residuals=2", "--num_concurrent_evaluations=2",
           "--result_file={{point_file}}.output"},
          {"sh", "-c", R"(echo a log; cp "$0" "$0.output")"});
  EXPECT_LT(Result()["final_cost"], 1e-10);
}

TEST_F(Templates, MistakesAreReportedBeforeTheFirstCall) {
  WriteFile(scratch_ / "more.csv", "name,start,lower\na,1,0\nb,1,\nc,1,\n");
  WriteFile(scratch_ / "fewer.csv", "name,start\na,1\nB,1\n");
  fs::create_directories(scratch_ / "mine/best");
  const std::vector<std::pair<Arguments, std::string>> cases = {
      {{"--parameters=more.csv"}, "uses \"c\". Write {{c}}"},
      {{"--parameters=fewer.csv"},
       "in \"deck/input\", the placeholder \"{{b}}\" on line 1 names no"},
      {{"--parameters=none.csv"}, "--parameters = \"none.csv\": cannot read"},
      {{"--parameters=/dev/zero"}, "no larger than 32 MiB"},
      {{"--parameters=more.csv", "--lower_bounds=0"}, "gives these already"},
      {{"--x0=1,2"}, "gives the start already"},
      {{"--template_dir=table.csv"}, "must be a directory"},
      {{"--result_pattern=cost"}, "must have a group"},
      {{"--result_pattern=(a"}, "--result_pattern = \"(a\""},
      {{"--result_pattern=energy = (\\S+)"},
       "twice; give each pattern a row of --outputs"},
      {{"--result_pattern=(\\S+) (\\S+)"}, "a row of --outputs"},
      {{"--history=table.csv"}, "must not be the table"},
      {{"--history=more.csv"}, "something other than a history"},
      {{"--start_from=more.csv"}, "neither a column \"cost\" nor"},
      {{"--result_file=../report"}, "in the call's directory"},
      {{"--template_dir=", "--result_file=report",
        "--num_concurrent_evaluations=2"},
       "would share it"},
      {{"--template_dir=", "--keep_dir=kept"}, "needs --template_dir"},
      {{"--keep_dir=model/"}, "must not be --template_dir"},
      {{"--keep_dir=mine"}, "\"best\" would be replaced"},
      {{"--output=table.csv"}, "must not be the table"}};
  for (const auto& [flags, expected] : cases) {
    const auto run = Run(flags, FlakySolver());
    EXPECT_EQ(run.failure, "exited with status 1");
    EXPECT_THAT(run.error_tail, HasSubstr(expected));
  }
  EXPECT_FALSE(fs::exists(scratch_ / "call1"));
}

#ifdef OZD_MPIEXEC
TEST_F(Templates, RankZeroShowsAndKeepsWhatTheWorkersDid) {
  const auto run = Run(
      {"--mpi", "--keep_dir=kept", "--progress", "--max_num_evaluations=12"},
      FlakySolver(), {OZD_MPIEXEC, "-n", "3"});
  ASSERT_FALSE(run.failure) << run.error_tail;
  EXPECT_THAT(run.error_tail, HasSubstr("no mesh"));
  EXPECT_THAT(List("kept"), ElementsAre("best", "first_failure"));
  ExpectBestIsTheResult();
}
#endif

}  // namespace
}  // namespace ozd::testing
