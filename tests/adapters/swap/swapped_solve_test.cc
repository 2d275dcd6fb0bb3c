// Runs many_calls_program.cc by each route, as a user would from a shell.

#include <cstdlib>
#include <set>
#include <sstream>
#include <string>
#include <vector>

#include "tests/support/testing.h"

namespace ozd::testing {
namespace {

using ::testing::Each;
using ::testing::ElementsAre;
using ::testing::IsEmpty;
using ::testing::MatchesRegex;
using ::testing::StartsWith;

struct Output {
  // A letter for each call: C if it asked for derivatives, or else O.
  std::string Solvers() const {
    std::string letters;
    for (const std::string& line : out) {
      letters += line.rfind("derivatives", 0) == 0 ? 'C' : 'O';
    }
    return letters;
  }

  std::vector<std::string> out;
  std::vector<std::string> err;
};

std::vector<std::string> LinesOf(const std::string& path) {
  std::istringstream text(ReadFile(path));
  std::vector<std::string> lines;
  for (std::string line; std::getline(text, line);) {
    lines.push_back(line);
  }
  return lines;
}

Output RunCommand(const std::string& command) {
  const Scratch scratch;
  const std::string redirected =
      command + " >'" + scratch / "out" + "' 2>'" + scratch / "err" + "'";
  EXPECT_EQ(std::system(redirected.c_str()), 0) << command;
  return {LinesOf(scratch / "out"), LinesOf(scratch / "err")};
}

// The word that follows `label`.
std::string After(const std::string& line, const std::string& label) {
  const size_t found = line.find(label);
  if (found == std::string::npos) {
    ADD_FAILURE() << "No " << label << " in " << line;
    return {};
  }
  const size_t begin = found + label.size();
  return line.substr(begin, line.find_first_of(" ,", begin) - begin);
}

class SwappedProgram : public ::testing::TestWithParam<const char*> {
 protected:
  static Output With(const std::string& flags, const std::string& mode = "") {
    return RunCommand("OZD_FLAGS='" + flags + "' " + GetParam() + " " + mode);
  }
};

TEST_P(SwappedProgram, SwapsEveryCallInSilenceByDefault) {
  const Output output = With("");
  EXPECT_EQ(output.Solvers(), "OOOOO");
  EXPECT_THAT(output.err, IsEmpty());
}

TEST_P(SwappedProgram, CountsBothOverloadsFromOne) {
  EXPECT_EQ(With("--swap_calls=2").Solvers(), "COCCC");
  EXPECT_EQ(With("--swap_calls=1,4-").Solvers(), "OCCOO");
}

TEST_P(SwappedProgram, ChoosesByFreeParameters) {
  EXPECT_EQ(With("--swap_min_parameters=3").Solvers(), "CCOOO");
  EXPECT_EQ(With("--swap_max_parameters=2").Solvers(), "OOCCC");
  EXPECT_EQ(With("--swap_calls=1-3 --swap_min_parameters=2").Solvers(),
            "COOCC");
}

TEST_P(SwappedProgram, LeavesOtherCallsTheBitsOfCeres) {
  const Output plain = RunCommand("'" OZD_PLAIN "'");
  ASSERT_EQ(plain.Solvers(), "CCCCC");
  EXPECT_EQ(With("--swap_calls=none --max_num_iterations=1").out, plain.out);
}

TEST_P(SwappedProgram, GivesOptionsToTheChosenCalls) {
  const Output output = With("--swap_calls=3 --max_num_evaluations=2");
  ASSERT_EQ(output.Solvers(), "CCOCC");
  EXPECT_THAT(output.out[2], HasSubstr("Termination: NO_CONVERGENCE"));
}

TEST_P(SwappedProgram, PrintsWhatEachCallDid) {
  const Output output = With("--print_calls --swap_calls=3-4");
  ASSERT_EQ(output.Solvers(), "CCOOC");
  ASSERT_EQ(output.err.size(), 5U);
  for (int i = 0; i < 5; ++i) {
    const std::string& report = output.out[i];
    std::ostringstream expected;
    expected << "ozd: call=" << i + 1 << " parameters=" << i + 1
             << " solver=" << (i == 2 || i == 3 ? "O-ZD" : "Ceres")
             << " termination=" << After(report, "Termination: ")
             << " iterations=" << After(report, "Iterations: ")
             << " evaluations=";
    const std::string& line = output.err[i];
    EXPECT_THAT(line, StartsWith(expected.str()));
    EXPECT_GE(std::stoi(After(line, "evaluations=")), 2);
    EXPECT_EQ(After(line, "initial_cost="), After(report, "Initial cost: "));
    EXPECT_EQ(After(line, "final_cost="), After(report, "Final cost: "));
    EXPECT_GT(std::stod(After(line, "seconds=")), 0.0);
  }
}

TEST_P(SwappedProgram, ReachesSolverObjectsAndCovariance) {
  EXPECT_THAT(With("", "objects").out,
              ElementsAre("x=2.000 slope=2.000", "values"));
  EXPECT_THAT(With("--derivatives=checked", "objects").out,
              ElementsAre("x=2.000 slope=2.000", "derivatives"));
  EXPECT_THAT(With("--swap_calls=2", "objects").out,
              ElementsAre("x=1.000 slope=4.000", "values"));
}

TEST_P(SwappedProgram, LeavesCeresTheCovarianceOnAProductWithAnUnknownPart) {
  EXPECT_THAT(With("", "products").out,
              ElementsAre("values 0.000 0.250", "derivatives 0.250 0.000",
                          "derivatives 0.250 0.000"));
}

TEST_P(SwappedProgram, KeepsCorrectDerivativesAndReportsWrongOnes) {
  const Output output = With("--derivatives=checked");
  EXPECT_EQ(output.out, RunCommand("'" OZD_PLAIN "'").out);
  EXPECT_THAT(output.err, IsEmpty());
  EXPECT_THAT(
      With("--check_derivatives --swap_calls=none", "objects").err,
      ::testing::IsSupersetOf({HasSubstr("::Squares"),
                               HasSubstr("negated, and 2 times too large"),
                               HasSubstr("No fault was found")}));
}

TEST_P(SwappedProgram, PrintsACallThatThrows) {
  const Output output = With("--print_calls", "throw");
  EXPECT_THAT(output.out, ElementsAre("caught negative"));
  EXPECT_THAT(
      output.err,
      ElementsAre(
          "ozd: call=1 parameters=1 solver=O-ZD termination=EXCEPTION"));
}

TEST_P(SwappedProgram, GivesEachCallOfEachThreadAnOrdinalAndAWholeLine) {
  const Output output = With("--print_calls --swap_calls=31-70", "threads");
  ASSERT_EQ(output.err.size(), 100U);
  ASSERT_THAT(output.err, Each(MatchesRegex("ozd:( [a-z_]+=[^ =]+){9}")));
  std::set<int> ordinals;
  for (const std::string& line : output.err) {
    const int ordinal = std::stoi(After(line, "call="));
    ordinals.insert(ordinal);
    EXPECT_EQ(After(line, "solver="),
              ordinal >= 31 && ordinal <= 70 ? "O-ZD" : "Ceres");
  }
  EXPECT_EQ(ordinals.size(), 100U);
  EXPECT_EQ(*ordinals.rbegin(), 100);
}

TEST_P(SwappedProgram, FailsAndSaysWhyOnABadChoice) {
  const Output output = With("--swap_calls=0");
  ASSERT_EQ(output.out.size(), 5U);
  EXPECT_THAT(output.out, Each(HasSubstr("Termination: FAILURE")));
  EXPECT_THAT(output.err,
              ::testing::Contains(HasSubstr(
                  "In OZD_FLAGS: Invalid --swap_calls = \"0\": calls are")));
}

INSTANTIATE_TEST_SUITE_P(Linked, SwappedProgram,
                         ::testing::Values("'" OZD_LINKED "'"));
#ifdef OZD_PRELOAD
INSTANTIATE_TEST_SUITE_P(Preloaded, SwappedProgram,
                         ::testing::Values("LD_PRELOAD='" OZD_PRELOAD
                                           "' '" OZD_SHARED "'"));

Output Preload(const std::string& environment, const std::string& program) {
  return RunCommand("env -u OZD_FLAGS " + environment +
                    " LD_PRELOAD='" OZD_PRELOAD "' " + program);
}

#ifdef OZD_PLAIN_IS_STATIC
TEST(PreloadedInVain, SaysThatAStaticCeresIsOutOfReach) {
  const Output output = Preload("OZD_FLAGS=--seed=2", "'" OZD_PLAIN "'");
  EXPECT_EQ(output.Solvers(), "CCCCC");
  EXPECT_THAT(output.err,
              ElementsAre(MatchesRegex("ozd: .*no call of ceres::Solve in "
                                       "many_calls_plain .*ozd::swap.")));
}
#endif

TEST(PreloadedInVain, SaysSoOnceAndOnlyUnderOzdFlags) {
  const std::string forks = "bash -c '(exit 0); (exit 0); exit 0'";
  EXPECT_THAT(Preload("OZD_FLAGS=", forks).err,
              ElementsAre(HasSubstr("no call of ceres::Solve in bash")));
  EXPECT_THAT(Preload("", forks).err, IsEmpty());
}

TEST(PreloadedInVain, BringsNoCeresOrGlogIntoAProgramUntilItIsAccepted) {
  EXPECT_THAT(Preload("", "cat /proc/self/maps").out,
              AllOf(::testing::Contains(HasSubstr("libozd_preload.so")),
                    Each(::testing::Not(::testing::ContainsRegex(
                        "libceres|libglog|libgflags")))));
}

TEST(PreloadedInVain, LeavesAnotherVersionItsCallsAndSaysSo) {
  for (const char* environment : {"", "OZD_FLAGS=--print_calls"}) {
    const Output output = Preload(environment, "'" OZD_OTHER "'");
    EXPECT_THAT(output.out,
                ElementsAre("stairs 0 3: The other Ceres was called."));
    EXPECT_THAT(
        output.err,
        ElementsAre(MatchesRegex(
            "ozd: .* refuses .*another version.*, .*/libceres.so.1.14.0. .*")));
  }
}
#endif

}  // namespace
}  // namespace ozd::testing
