// Studies from two tables, run as a user would.

#include <Eigen/LU>
#include <nlohmann/json.hpp>
#include <set>

#include "adapters/cli/csv.h"
#include "adapters/program/process.h"
#include "ozd_plugin/core/text.h"
#include "tests/support/processes.h"

namespace ozd::testing {
namespace {

using internal::Concat;
using Arguments = std::vector<std::string>;

// A beam whose lightest section has b = 4 a and a^3 = 1875.
constexpr const char* kBeam = R"(BEGIN {
  printf "mass = %.5g kg\n", a * b
  printf "stress: %.5g\n", 6e6 / (a * b * b) > "report"
  printf "ratio %.5g\ntwice %.5g\n", b / a, 2 * a > "/dev/stderr" })";

class Studies : public ::testing::Test {
 protected:
  Studies() {
    std::filesystem::create_directory(scratch_ / "model");
    Write("parameters.csv", "name,start,min,max\na,40,5,100\nb,150,5,200\n");
    Write("outputs.csv",
          "name,pattern,file,goal,upper\nmass,mass = (\\S+),,minimize,\n"
          "stress,stress: (\\S+),report,,200\nratio,ratio (\\S+),stderr,,4\n"
          "twice,twice (\\S+),stderr,,\n");
  }

  void Write(const std::string& name, const std::string& text) const {
    WriteFile(scratch_ / name, text);
  }

  internal::ProcessResult Run(const Arguments& flags,
                              const std::string& script = kBeam,
                              const std::string& format = "",
                              Arguments command = {}) const {
    command.insert(command.end(),
                   {OZD_MINIMIZE, "--parameters=parameters.csv",
                    "--outputs=outputs.csv", "--template_dir=model",
                    "--output=result.json", "--history=history.csv"});
    command.insert(command.end(), flags.begin(), flags.end());
    command.insert(command.end(), {"--", "awk", "-v", "a={{a" + format + "}}",
                                   "-v", "b={{b" + format + "}}", script});
    return internal::RunProcess(command, {100.0}, {scratch_ / ""});
  }

  nlohmann::json RunExample(const char* name, const char* flags,
                            const char* deck) const {
    const auto run = internal::RunProcess(
        {OZD_MINIMIZE, Concat("--flagfile=", flags),
         "--output=" + scratch_ / "result.json",
         "--plot=" + scratch_ / "plot.svg", "--", "ngspice", "-b", deck},
        {100.0}, {Concat(OZD_SOURCE "/examples/", name)});
    EXPECT_EQ(run.error_tail, "");
    return Result();
  }

  nlohmann::json Result() const {
    return nlohmann::json::parse(ReadFile(scratch_ / "result.json"));
  }

  // With the header.
  std::vector<Arguments> History() const {
    const std::string text = ReadFile(scratch_ / "history.csv");
    std::vector<Arguments> rows;
    for (std::string_view rest = text; !rest.empty();) {
      rows.push_back(internal::PopRow(&rest, ',').cells);
    }
    return rows;
  }

  // Of a decay a exp(-b t) at ten times, which the script prints.
  std::string WriteDecay(int digits, double noise) const {
    std::string data;
    for (int t = 0; t < 10; ++t) {
      data +=
          Concat(30.0 * std::exp(-0.3 * t) + 0.2 * std::sin(2.3 * t * t), "\n");
    }
    Write("data.txt", data);
    Write("parameters.csv", "name,start\na,10\nb,1\n");
    Write("outputs.csv",
          "name,pattern,measured,sigma\ny,y (\\S+),data.txt,0.2\n");
    return Concat(
        "BEGIN { srand(a * 1e12 % 1e9 + b * 1e12 % 1e9); for (t = 0; t < 10; "
        "++t) printf \"y %.",
        digits, "g\\n\", a * exp(-b * t) + ", noise, " * (rand() - 0.5) }");
  }

  Scratch scratch_;
};

TEST_F(Studies, AGapInTheMeasurementsIsLeftOutAndCounted) {
  const std::string script = WriteDecay(12, 0.0);
  std::string data;
  for (int t = 0; t < 10; ++t) {
    data += t == 2   ? "#N/A\n"
            : t == 7 ? "\n"
                     : Concat(30.0 * std::exp(-0.3 * t), "\n");
  }
  Write("data.txt", data);
  const auto run = Run({"--plot=plot.svg"}, script);
  EXPECT_FALSE(run.failure);
  EXPECT_THAT(run.error_tail, HasSubstr("10 measurements of \"y\", 2 are"));
  EXPECT_NEAR(Result()["parameters"]["a"].get<double>(), 30.0, 1e-3);
  EXPECT_NEAR(Result()["parameters"]["b"].get<double>(), 0.3, 1e-5);
  EXPECT_EQ(Result()["degrees_of_freedom"], 6);
}

TEST_F(Studies, NoResultOrPlotIsWrittenOverOtherData) {
  const std::string script = WriteDecay(9, 0.0);
  ASSERT_FALSE(Run({"--journal=journal", "--plot=plot.svg"}, script).failure);
  Write("points.json", R"({"x": [1, 2], "y": [3, 4]})");
  Write("drawing.svg", "<svg><text>evaluations</text></svg>");
  std::filesystem::copy(scratch_ / "history.csv", scratch_ / "old.csv");
  std::filesystem::create_symlink("data.txt", scratch_ / "link");
  for (const char* const flag : {"--output=", "--plot="}) {
    for (const char* const name : {"data.txt", "link", "journal", "old.csv",
                                   "points.json", "drawing.svg"}) {
      const std::string before = ReadFile(scratch_ / name);
      EXPECT_THAT(Run({Concat(flag, name)}, script).error_tail,
                  AllOf(HasSubstr(name), HasSubstr("something other than")));
      EXPECT_EQ(ReadFile(scratch_ / name), before);
    }
  }
  EXPECT_FALSE(Run({"--plot=plot.svg"}, script).failure);
}

TEST_F(Studies, NoFileMayLieInADirectoryThatIsKeptAndReplaced) {
  const std::string script = WriteDecay(9, 0.0);
  ASSERT_FALSE(Run({"--keep_dir=kept"}, script).failure);
  for (const char* const flag :
       {"--journal=kept/best/new", "--history=./kept/best/new",
        "--output=kept/best/new", "--plot=model/../kept/best/new",
        "--template_dir=kept/best"}) {
    EXPECT_THAT(Run({"--keep_dir=kept", flag}, script).error_tail,
                HasSubstr("of --keep_dir, which the run replaces"))
        << flag;
  }
  EXPECT_FALSE(
      Run({"--keep_dir=kept", "--journal=kept/best.journal"}, script).failure);
}

// A limit on the size of files fails a write as a full disk does.
TEST_F(Studies, AResultAndAPlotAreReplacedWholeOrNotAtAll) {
  namespace fs = std::filesystem;
  const std::string script = WriteDecay(9, 0.0);
  const Arguments flags = {"--history=", "--plot=link.svg"};
  Write("plot.svg", "");
  fs::create_symlink("plot.svg", scratch_ / "link.svg");
  fs::permissions(scratch_ / "plot.svg", fs::perms::owner_all);
  ASSERT_FALSE(Run(flags, script).failure);
  EXPECT_TRUE(fs::is_symlink(scratch_ / "link.svg"));
  EXPECT_EQ(fs::status(scratch_ / "plot.svg").permissions(),
            fs::perms::owner_all);

  const std::string result = ReadFile(scratch_ / "result.json");
  const std::string plot = ReadFile(scratch_ / "plot.svg");
  const auto num_files = [this] {
    return std::distance(fs::directory_iterator(scratch_ / ""), {});
  };
  const auto before = num_files();
  const auto run =
      Run(flags, script, "", {"sh", "-c", "ulimit -f 1; exec \"$@\"", "sh"});
  EXPECT_TRUE(run.failure);
  EXPECT_THAT(run.error_tail, HasSubstr("There is no --output"));
  EXPECT_EQ(ReadFile(scratch_ / "result.json"), result);
  EXPECT_EQ(ReadFile(scratch_ / "plot.svg"), plot);
  EXPECT_EQ(num_files(), before);
}

TEST_F(Studies, NoFileTakesThePlaceOfAClosedStream) {
  const std::string script = WriteDecay(9, 0.0);
  const Arguments flags = {"--journal=journal", "--progress"};
  EXPECT_FALSE(
      Run(flags, script, "", {"sh", "-c", "exec \"$@\" >&- 2>&-", "sh"})
          .failure);
  EXPECT_EQ(History().size(), 1 + Result()["num_evaluations"].get<size_t>());
  EXPECT_FALSE(Run(flags, script).failure);
  EXPECT_EQ(Result()["num_replayed_evaluations"], Result()["num_evaluations"]);
}

TEST_F(Studies, TheFitExampleFindsItsComponentsAndDrawsTheData) {
  const nlohmann::json result =
      RunExample("ngspice", "fit.flags", "band_pass.cir");
  EXPECT_NEAR(result["parameters"]["R"].get<double>(), 220.0, 0.2);
  EXPECT_NEAR(result["parameters"]["C"].get<double>(), 470e-9, 0.5e-9);
  EXPECT_NEAR(result["residuals"][8].get<double>(),
              (result["outputs"]["gain"][8].get<double>() + 7.31) / 0.01, 1e-9);
  EXPECT_DOUBLE_EQ(result["chi_squared"],
                   2.0 * result["final_cost"].get<double>());
  EXPECT_LE(result["num_evaluations"], 200);
  EXPECT_THAT(ReadFile(scratch_ / "plot.svg"),
              AllOf(HasSubstr(">measured<"), HasSubstr(">gain<")));
}

TEST_F(Studies, TheDesignExampleEndsOnItsLimits) {
  const nlohmann::json result =
      RunExample("ngspice_design", "design.flags", "supply.cir");
  EXPECT_EQ(result["termination_type"], "CONVERGENCE");
  EXPECT_NEAR(result["outputs"]["ripple"].get<double>(), 0.498, 0.002);
  EXPECT_NEAR(result["outputs"]["inrush"].get<double>(), -1.995, 0.005);
  EXPECT_EQ(result["outputs"]["mean"], -result["final_cost"].get<double>());
  EXPECT_LE(result["num_evaluations"], 300);
  EXPECT_THAT(ReadFile(scratch_ / "plot.svg"), HasSubstr(">infeasible<"));
}

TEST_F(Studies, OutputsComeFromEveryPlaceAndSurviveAResume) {
  ASSERT_FALSE(Run({"--journal=journal", "--max_num_evaluations=30"}).failure);
  ASSERT_FALSE(Run({"--journal=journal"}).failure);
  const nlohmann::json result = Result();
  const double a = std::cbrt(1875.0);
  EXPECT_EQ(result["termination_type"], "CONVERGENCE");
  EXPECT_NEAR(result["outputs"]["mass"].get<double>(), 4.0 * a * a, 0.3);
  EXPECT_NEAR(result["outputs"]["twice"].get<double>(),
              2.0 * result["x"][0].get<double>(), 1e-3);
  EXPECT_EQ(result["constraints"][0]["name"], "stress <= 200");
  EXPECT_LE(result["num_evaluations"], 300);
  EXPECT_EQ(
      History()[0],
      Arguments({"call", "status", "a", "b", "mass", "stress", "ratio", "twice",
                 "cost", "violation", "seconds", "phase", "message"}));
  EXPECT_NEAR(static_cast<double>(History().size()),
              result["num_evaluations"].get<double>(), 10.0);

  std::filesystem::remove(scratch_ / "history.csv");
  ASSERT_FALSE(Run({"--journal=journal"}).failure);
  EXPECT_EQ(Result()["num_replayed_evaluations"], result["num_evaluations"]);
  EXPECT_EQ(Result()["outputs"], result["outputs"]);
  EXPECT_EQ(History().size() - 1, result["num_evaluations"]);
}

TEST_F(Studies, AJournalKnowsTheOrderOfTheParameters) {
  Write("parameters.csv", "name,start\na,50\nb,50\n");
  ASSERT_FALSE(
      Run({"--journal=journal", "--max_num_evaluations=2", "--history="})
          .failure);
  Write("parameters.csv", "name,start\nb,50\na,50\n");
  EXPECT_THAT(Run({"--journal=journal"}).error_tail,
              HasSubstr("another problem"));
}

TEST_F(Studies, AMissingOutputFailsTheCallByName) {
  EXPECT_THAT(Run({}, "BEGIN { print \"mass = 1\" }").error_tail,
              AllOf(HasSubstr("\"stress\""), HasSubstr("did not write")));
  Run({"--max_num_evaluations=30", "--plot=plot.svg"},
      Concat("BEGIN { if (a < 39) exit }\n", kBeam));
  EXPECT_THAT(ReadFile(scratch_ / "history.csv"),
              AllOf(HasSubstr(",failed,"), HasSubstr("\"\"mass\"\"")));
  EXPECT_THAT(ReadFile(scratch_ / "plot.svg"), HasSubstr(">failed<"));
}

TEST_F(Studies, ErrorBarsAreRightAndTakeAFewJacobians) {
  for (const auto& [digits, noise, format] : {std::tuple{17, 0.0, ""},
                                              {5, 0.0, ""},
                                              {4, 0.0, ""},
                                              {17, 0.0, ":.4g"},
                                              {17, 0.01, ""}}) {
    SCOPED_TRACE(Concat(digits, " ", noise, format));
    ASSERT_FALSE(Run({}, WriteDecay(digits, noise), format).failure);
    const nlohmann::json result = Result();
    const Eigen::ArrayXd times = Eigen::ArrayXd::LinSpaced(10, 0.0, 9.0);
    Matrix jacobian(10, 2);
    jacobian.col(0) = (-result["x"][1].get<double>() * times).exp() / 0.2;
    jacobian.col(1) =
        -result["x"][0].get<double>() * times * jacobian.col(0).array();
    const Eigen::Matrix2d normal = jacobian.transpose() * jacobian;
    const Eigen::Matrix2d covariance =
        normal.inverse() * result["chi_squared"].get<double>() / 8.0;
    const Vector errors = covariance.diagonal().cwiseSqrt();
    ASSERT_TRUE(result.contains("standard_errors"));
    for (const int j : {0, 1}) {
      EXPECT_NEAR(result["standard_errors"][j].get<double>(), errors[j],
                  0.02 * errors[j]);
    }
    EXPECT_NEAR(result["correlations"][0][1].get<double>(),
                covariance(0, 1) / errors.prod(), 0.01);
    EXPECT_LE(result["evaluations_by_phase"]["error bars"], 24);
    EXPECT_LE(result["num_evaluations"], digits == 5 ? 200 : 2000);
  }
}

TEST_F(Studies, ErrorBarsDoNotDependOnWhereAParameterHasItsOrigin) {
  WriteDecay(5, 0.0);
  const auto errors = [this](double origin, const std::string& starts) {
    Write("parameters.csv", "name,start\n" + starts);
    Run({}, Concat("BEGIN { for (t = 0; t < 10; ++t) printf \"y %.5g\\n\", a * "
                   "exp(-(b - ",
                   origin, ") * t) }"));
    return Result().value("standard_errors", std::vector<double>(2));
  };
  const std::vector<double> plain = errors(0.0, "a,10\nb,1");
  for (const auto& [origin, starts] : {std::pair{1e6, "a,28\nb,1000000.35"},
                                       {-0.3, "a,28\nb,0"},
                                       {-0.3, "a,30\nb,0.5"}}) {
    const std::vector<double> moved = errors(origin, starts);
    for (const int j : {0, 1}) {
      EXPECT_NEAR(moved[j] / plain[j], 1.0, 0.02) << starts;
    }
  }
}

TEST_F(Studies, ErrorBarsFitWithinEachLimit) {
  const std::string script = WriteDecay(5, 0.0);
  Run({"--max_num_evaluations=50"}, script);
  EXPECT_TRUE(Result().contains("standard_errors"));
  EXPECT_EQ(History().size() - 1, Result()["num_evaluations"]);
  EXPECT_LE(Result()["num_evaluations"], 50);
  Run({"--max_solver_time_in_seconds=2", "--search_scope=global"},
      script + " BEGIN { system(\"sleep 0.02\") }");
  EXPECT_THAT(Result()["message"].get<std::string>(), HasSubstr("solver time"));
  EXPECT_TRUE(Result().contains("standard_errors"));
}

TEST_F(Studies, TheResultIsWhatAFormatPrintedAndWithinTheBounds) {
  Write("parameters.csv", "name,start,min\na,40.123,13.004\nb,150,5\n");
  ASSERT_FALSE(Run({}, kBeam, ":.2f").failure);
  EXPECT_NEAR(Result()["x"][0].get<double>(), 13.02, 0.0101);
  const auto rows = History();
  for (size_t i = 1; i < rows.size(); ++i) {
    const double a = std::stod(rows[i][2]);
    ASSERT_TRUE(a >= 13.004 && a == std::round(100.0 * a) / 100.0) << a;
  }
}

TEST_F(Studies, AValueThatOutgrowsItsFieldIsNotRun) {
  Write("parameters.csv", "name,start\na,9\nb,9\n");
  Run({"--max_num_evaluations=60"}, kBeam, ":4.2f");
  EXPECT_THAT(ReadFile(scratch_ / "history.csv"),
              HasSubstr("is wider than its format 4.2f"));
  EXPECT_LT(Result()["x"][1], 10.0);
  EXPECT_THAT(Run({"--max_num_evaluations=1"}, kBeam, ":3.2f").error_tail,
              HasSubstr("would misread it"));
}

TEST_F(Studies, OnlyTheCataloguesValuesAreTried) {
  Write("parameters.csv",
        "name,start,values,type,min,max\na,30,8 10 12.5 16 20 25 "
        "32,,,\nb,100,,integer,5,200\n");
  ASSERT_FALSE(Run({"--journal=journal"}).failure);
  EXPECT_EQ(Result()["x"], nlohmann::json({12.5, 49.0}));
  const std::set<std::string> allowed = {"a",  "8",  "10", "12.5",
                                         "16", "20", "25", "32"};
  for (const Arguments& row : History()) {
    ASSERT_EQ(allowed.count(row[2]), 1U) << row[2];
  }
  EXPECT_THAT(ReadFile(scratch_ / "journal"), HasSubstr("\nx 12.5 49 f "));
  EXPECT_THAT(Run({}, kBeam, ":d").error_tail, HasSubstr("print 12.5 exactly"));
  Write("parameters.csv", "name,start,type\na,30,integer\nb,123,integer\n");
  EXPECT_THAT(Run({}, kBeam, ":.1e").error_tail,
              HasSubstr("123, has more digits"));
}

TEST_F(Studies, AStartComesFromAResultOrTheBestFeasibleRow) {
  Run({"--max_num_evaluations=60"});
  const nlohmann::json result = Result();
  Write("parameters.csv", "name,start,min\nb,150,5\na,40,5\n");
  for (const char* file : {"history.csv", "result.json"}) {
    ASSERT_FALSE(Run({Concat("--start_from=", file),
                      "--history=", "--max_num_evaluations=1"})
                     .failure);
    EXPECT_EQ(Result()["parameters"], result["parameters"]);
  }
  // Today's limits decide, and a row that a kill has torn does not count.
  Write("other.csv",
        "call;a;b;mass;stress;ratio;twice;phase\r\n1;20,5;60;9;1;3;1;x\r\n"
        "2;10;60;1;1;6;1;x\r\n3;30;60;;;;;x\r\n4;30;60;1;1;1;1");
  Run({"--start_from=other.csv", "--history=", "--max_num_evaluations=1"});
  EXPECT_EQ(Result()["x"], nlohmann::json({60.0, 20.5}));
}

TEST_F(Studies, UsersTextStaysTextEverywhere) {
  const Arguments names = {"=1+1", "x''", "'a", "cost", "MAR1", "a;\"@b`c`\\n"};
  Write("odd.csv",
        "name,start\n=1+1,1\nx'',2\n'a,3\ncost,4\nMAR1,5\n\"a;\"\"@b`c`\\n\","
        "6\n");
  const auto run = [this](const Arguments& flags, const char* script) {
    Arguments command = {OZD_MINIMIZE, "--parameters=odd.csv",
                         "--output=result.json", "--max_num_evaluations=12"};
    command.insert(command.end(), flags.begin(), flags.end());
    command.insert(command.end(), {"--", "awk", script});
    return internal::RunProcess(command, {50.0}, {scratch_ / ""});
  };
  ASSERT_EQ(run({"--history=history.csv", "--plot=plot.svg"},
                "{ printf \"%.17g\", $1^2 + $4^2 }")
                .error_tail,
            "");
  EXPECT_THAT(History()[0],
              ::testing::IsSupersetOf(
                  {"'=1+1", "x''", "''a", "cost", "ozd_cost", "'MAR1"}));
  for (const std::string& name : names) {
    EXPECT_THAT(ReadFile(scratch_ / "plot.svg"), HasSubstr(">" + name + "<"));
  }
  const nlohmann::json x = Result()["x"];
  EXPECT_EQ(run({"--start_from=history.csv", "--max_num_evaluations=1"},
                "{ print 1 }")
                .error_tail,
            "");
  EXPECT_EQ(Result()["x"], x);
  for (const char* script :
       {R"({ printf "a\033[2J\r\007" })",
        R"({ printf "a\033[2J\r\007" > "/dev/stderr"; exit 1 })"}) {
    const std::string message = run({}, script).error_tail;
    EXPECT_THAT(message, HasSubstr("\\x07"));
    EXPECT_EQ(message.find_first_of("\033\r\007"), std::string::npos);
  }
}

TEST_F(Studies, AnInterruptBeforeAFeasiblePointIsNoSuccess) {
  Write("outputs.csv", "name,pattern,goal,upper\ny,(\\S+),minimize,-1\n");
  const auto run = internal::RunProcess(
      {OZD_MINIMIZE, "--x0=1", "--outputs=outputs.csv", "--output=result.json",
       "--", "sh", "-c", "mkdir first || kill -INT $PPID; echo 1"},
      {50.0}, {scratch_ / ""});
  EXPECT_EQ(run.failure, "exited with status 130");
  EXPECT_EQ(Result()["termination_type"], "NO_CONVERGENCE");
  EXPECT_THAT(run.output, HasSubstr("No feasible point"));
}

TEST_F(Studies, WorkersWithoutABatchSizeAreToldOfIt) {
  const Arguments flags = {"--num_concurrent_evaluations=4",
                           "--max_num_evaluations=40"};
  EXPECT_THAT(Run(flags).error_tail, HasSubstr("--batch_size=4"));
  EXPECT_EQ(Run({flags[0], flags[1], "--batch_size=4"}).error_tail, "");
  const nlohmann::json result = Result();
  Run({flags[1], "--batch_size=4"});
  EXPECT_EQ(Result(), result);
}

#ifdef OZD_MPIEXEC
TEST_F(Studies, TheResultIsWrittenBeforeMpirunKillsItsRanks) {
  Write("outputs.csv", "name,pattern,goal\ny,(\\S+),minimize\n");
  // The second call has mpirun told to stop, and itself does not listen.
  Write("model/run",
        "mkdir \"$1/first\" && echo 7 && exit\ntrap '' TERM\n"
        "kill -TERM \"$(cat \"$1/pid\")\"\nsleep 30\n");
  internal::RunProcess(
      {"sh", "-c", "echo $$ >pid; exec \"$@\"", "sh", OZD_MPIEXEC, "-n", "2",
       OZD_MINIMIZE, "--mpi", "--x0=1", "--outputs=outputs.csv",
       "--template_dir=model", "--output=result.json", "--", "sh", "run",
       scratch_ / ""},
      {50.0}, {scratch_ / ""});
  EXPECT_EQ(Result()["outputs"]["y"], 7.0);
}
#endif

}  // namespace
}  // namespace ozd::testing
