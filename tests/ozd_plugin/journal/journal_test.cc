#include "ozd_plugin/journal/journal.h"

#include <sys/resource.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <atomic>
#include <csignal>
#include <sstream>

#include "ozd/minimize.h"
#include "tests/support/bench.h"
#include "tests/support/mutate.h"

namespace {
std::atomic<ino_t> last_synced_inode = 0;
}  // namespace

// Stands in for the C library's, since nothing else shows a sync.
extern "C" int fsync(int descriptor) {
  struct stat status {};
  fstat(descriptor, &status);
  if (S_ISDIR(status.st_mode)) {
    last_synced_inode = status.st_ino;
  }
  return static_cast<int>(syscall(SYS_fsync, descriptor));
}

namespace ozd::testing {
namespace {

constexpr int kBudget = 60;

double Holed(const Vector& x) {
  return x[0] > -0.9 && x[1] > 1.05 ? kNaN : Rosenbrock(x);
}

class JournalTest : public ::testing::Test {
 protected:
  struct Outcome {
    Summary summary;
    Vector x;
    int num_calls;
  };

  JournalTest() { options_.journal = scratch_ / "run.journal"; }

  // Kills the process at the start of a call, if `fatal_call` is one.
  Outcome Run(int fatal_call = 0) const {
    std::atomic<int> calls = 0;
    Vector x = start_;
    const auto cost = [&](const Vector& at) {
      if (++calls == fatal_call) {
        raise(SIGKILL);
      }
      return Holed(at);
    };
    const Summary summary = Minimize(cost, &x, options_);
    return {summary, x, calls};
  }

  Outcome Unbroken() {
    Outcome outcome = Run();
    text_ = ReadFile(options_.journal);
    std::filesystem::remove(options_.journal);
    return outcome;
  }

  void ExpectRefusal(const std::string& reason) const {
    const std::string before = ReadFile(options_.journal);
    const Outcome outcome = Run();
    EXPECT_EQ(outcome.summary.termination_type, TerminationType::FAILURE);
    EXPECT_THAT(outcome.summary.message,
                AllOf(HasSubstr(reason), HasSubstr(options_.journal)));
    EXPECT_EQ(outcome.num_calls, 0);
    EXPECT_EQ(ReadFile(options_.journal), before);
  }

  // Returns the child's status, as from waitpid.
  static int InChild(const std::function<int()>& work) {
    const pid_t child = fork();
    if (child == 0) {
      _exit(work());
    }
    int status = 0;
    waitpid(child, &status, 0);
    return status;
  }

  Scratch scratch_;
  Options options_ = WithBudget(kBudget);
  Vector start_ = Point({-1.2, 1.0});
  std::string text_;
};

TEST_F(JournalTest, AKillAtAnyCallRepeatsOnlyTheCallsInFlight) {
  const Outcome unbroken = Unbroken();
  ASSERT_GT(unbroken.summary.num_failed_evaluations, 0);
  for (const int concurrency : {1, 3}) {
    options_.num_concurrent_evaluations = concurrency;
    for (int call = 1; call <= kBudget; ++call) {
      ASSERT_TRUE(WIFSIGNALED(InChild([&] { return Run(call).num_calls; })));
      const Outcome resumed = Run();
      EXPECT_TRUE(SameBits(resumed.x, unbroken.x)) << call;
      EXPECT_EQ(resumed.summary.num_evaluations, kBudget);
      EXPECT_LE(resumed.num_calls, kBudget - call + concurrency);
      EXPECT_EQ(resumed.summary.num_replayed_evaluations,
                kBudget - resumed.num_calls);
      std::filesystem::remove(options_.journal);
    }
  }
}

TEST_F(JournalTest, AFileCutAtAnyByteResumesToTheSameFile) {
  options_.max_num_evaluations = 6;
  const Outcome unbroken = Unbroken();
  for (size_t size = 0; size <= text_.size(); ++size) {
    WriteFile(options_.journal, text_.substr(0, size));
    EXPECT_TRUE(SameBits(Run().x, unbroken.x)) << size;
    ASSERT_EQ(ReadFile(options_.journal), text_) << size;
  }
}

TEST_F(JournalTest, AnotherSeedOrBudgetKeepsTheBestPoint) {
  const Outcome first = Run();
  options_.seed = 2;
  options_.max_num_evaluations = 5;
  EXPECT_TRUE(SameBits(Run().x, first.x));
  options_.seed = 1;
  options_.max_num_evaluations = kBudget + 10;
  EXPECT_EQ(Run().num_calls, 10);
}

TEST_F(JournalTest, AnotherProblemIsRefused) {
  Run();
  options_.journal_label = "wing\nv2";
  ExpectRefusal("label wing\\nv2");
  options_.journal_label = "";
  options_.lower_bounds = Point({-5.0, -kInfinity});
  ExpectRefusal("lower -5 -inf");
  options_.lower_bounds = Vector();
  start_ = Point({0.0, 0.0});
  ExpectRefusal("start 0 0");
  start_ = Point({-1.2, 1.0, 1.0});
  ExpectRefusal("parameters 3");
}

TEST_F(JournalTest, ARefusalShowsWhereLongLinesDiffer) {
  options_.max_num_evaluations = 1;
  options_.journal_label = std::string(500, 'a') + " mesh=1";
  start_ = Vector::Constant(100, -1.0 / 0.7);
  Run();
  start_[70] = 0.25;
  ExpectRefusal(
      "\"start\" of x[70] was \"-1.4285714285714286\" and is now \"0.25\"");
  options_.journal_label.back() = '2';
  ExpectRefusal("a mesh=1\" where");
  ExpectRefusal("a mesh=2\"");
}

TEST_F(JournalTest, ALabelIsWrittenAsUtf8AndFoundInEitherForm) {
  options_.journal_label = "caf\xE9 \u00E9 \xF4\x90\x80\x80";
  const std::string written = "caf\\xe9 \u00E9 \\xf4\\x90\\x80\\x80";
  Run();
  text_ = ReadFile(options_.journal);
  ASSERT_THAT(text_, HasSubstr("\nlabel " + written + "\n"));
  EXPECT_EQ(Run().num_calls, 0);
  WriteFile(options_.journal, text_.replace(text_.find(written), written.size(),
                                            options_.journal_label));
  EXPECT_EQ(Run().num_calls, 0);
}

TEST_F(JournalTest, ANewFilesDirectoryIsSynced) {
  last_synced_inode = 0;
  Run();
  struct stat directory {};
  ASSERT_EQ(stat((scratch_ / ".").c_str(), &directory), 0);
  EXPECT_EQ(last_synced_inode, directory.st_ino);
}

TEST_F(JournalTest, RepeatsOfOnePointComeBackInOrderWithFailuresLast) {
  constexpr int kNumRecords = 20000;
  const Bench bench(start_, [](const Vector&) { return Point({0.0}); });
  const auto header =
      internal::DescribeProblem(bench.domain, bench, start_, "");
  text_ = header.Text();
  for (int i = 0; i < kNumRecords; ++i) {
    text_ += internal::RecordText(start_, Point({i % 2 == 0 ? kNaN : i}));
  }
  WriteFile(options_.journal, text_);
  internal::Journal journal(options_.journal, header);
  Vector value(1);
  for (int i = 1; i < 2 * kNumRecords; i += 2) {
    ASSERT_TRUE(journal.Replay(start_, value));
    ASSERT_TRUE(i < kNumRecords ? value[0] == i : std::isnan(value[0])) << i;
  }
  EXPECT_FALSE(journal.Replay(start_, value));
}

TEST_F(JournalTest, OtherFilesAreRefused) {
  Unbroken();
  WriteFile(options_.journal, "my thesis");
  ExpectRefusal("is not a journal");
  WriteFile(options_.journal, "ozd-journal 3\n");
  ExpectRefusal("has format \"3\"");
  text_[text_.find("\nx") + 4] ^= 1;
  WriteFile(options_.journal, text_);
  ExpectRefusal("damaged at line 9");
  options_.journal = scratch_ / "missing/run.journal";
  ExpectRefusal("No such file");
  options_.journal = "/dev/null";
  ExpectRefusal("not a regular file");
}

TEST_F(JournalTest, ASecondWriterIsRefused) {
  Options outer = options_;
  int num_checks = 0;
  outer.callback = [&](const Iteration&) {
    ExpectRefusal("in use by another run");
    ++num_checks;
    return CallbackAction::TERMINATE_SUCCESSFULLY;
  };
  Vector x = start_;
  Minimize(Holed, &x, outer);
  EXPECT_EQ(num_checks, 1);
}

TEST_F(JournalTest, AFullDiskFailsAndLosesNoRecord) {
  const Outcome unbroken = Unbroken();
  const int status = InChild([&] {
    std::signal(SIGXFSZ, SIG_IGN);
    const rlimit limit{1500, 1500};
    setrlimit(RLIMIT_FSIZE, &limit);
    const Summary summary = Run().summary;
    return !summary.IsSolutionUsable() &&
                   summary.message.find("cannot be written") !=
                       std::string::npos
               ? 0
               : 1;
  });
  EXPECT_EQ(status, 0);
  EXPECT_EQ(ReadFile(options_.journal),
            text_.substr(0, text_.rfind('\n', 1499) + 1));
  EXPECT_TRUE(SameBits(Run().x, unbroken.x));
}

TEST_F(JournalTest, FailuresDuringAnOutageAreTriedAgain) {
  const Outcome unbroken = Unbroken();
  for (const int num_good : {1, 5, 30}) {
    int calls = 0;
    Vector x = start_;
    Minimize(
        [&](const Vector& at) {
          return ++calls <= num_good ? Holed(at) : kNaN;
        },
        &x, options_);
    EXPECT_TRUE(SameBits(Run().x, unbroken.x));
    const Outcome again = Run();
    EXPECT_TRUE(SameBits(again.x, unbroken.x));
    EXPECT_EQ(again.num_calls, 0);
    std::filesystem::remove(options_.journal);
  }
}

TEST_F(JournalTest, AFailedStartIsTriedAgain) {
  Vector x = start_;
  Minimize([](const Vector&) { return kNaN; }, &x, options_);
  EXPECT_TRUE(Run().summary.IsSolutionUsable());
}

TEST_F(JournalTest, SurvivesAnEditorOnWindows) {
  Unbroken();
  std::string edited = "\xEF\xBB\xBF";
  for (const char c : text_) {
    edited += c == '\n' ? "\r\n" : std::string(1, c);
  }
  WriteFile(options_.journal, edited);
  EXPECT_EQ(Run().num_calls, 0);
}

// The sample must never be regenerated.
TEST_F(JournalTest, OpensFormatOne) {
  WriteFile(options_.journal, ReadFile(OZD_TEST_DATA "/format_1.journal"));
  options_.journal_label = "sample";
  options_.lower_bounds = Point({-2.0, -kInfinity});
  options_.max_num_evaluations = 1;
  const Outcome outcome = Run();
  EXPECT_EQ(outcome.num_calls, 0) << outcome.summary.message;
  EXPECT_EQ(outcome.x, Point({-1.0189436219028101, 1.0474467065333599}));
}

TEST_F(JournalTest, FormatTwoStillOpens) {
  WriteFile(options_.journal, ReadFile(OZD_TEST_DATA "/format_2.journal"));
  options_.journal_label = "sample";
  options_.max_num_evaluations = 1;
  Vector x = start_;
  const Summary summary = MinimizeConstrained(
      [](const Vector&) -> ConstrainedValues {
        throw std::logic_error("called");
      },
      &x, options_);
  EXPECT_EQ(summary.num_replayed_evaluations, 1) << summary.message;
  EXPECT_LT((x - Point({0.6, 0.8})).norm(), 1e-7);
  ExpectRefusal("another problem, with constraints");
}

TEST_F(JournalTest, OnlyAHeaderAloneGivesWayToAProblemWithConstraints) {
  const auto constrained = [this] {
    Vector x = start_;
    return MinimizeConstrained(
        [](const Vector& at) -> ConstrainedValues {
          return {at[0], at};
        },
        &x, options_);
  };
  options_.max_num_evaluations = 1;
  Unbroken();
  WriteFile(options_.journal, text_);
  EXPECT_THAT(constrained().message,
              HasSubstr("another problem, without constraints"));
  EXPECT_EQ(ReadFile(options_.journal), text_);
  WriteFile(options_.journal, text_.substr(0, text_.find("\nx") + 1));
  EXPECT_TRUE(constrained().IsSolutionUsable());
}

TEST_F(JournalTest, NoMutationInventsARecord) {
  options_.max_num_evaluations = 8;
  Unbroken();
  const Bench bench(start_, [](const Vector&) { return Point({0.0}); });
  const internal::JournalHeader header =
      internal::DescribeProblem(bench.domain, bench, start_, "");
  internal::Random random(1);
  size_t num_records = 0;
  for (int trial = 0; trial < 20000; ++trial) {
    const std::string mutant = Mutate(text_, &random);
    std::istringstream input(mutant);
    const internal::JournalContents contents =
        internal::ReadJournal(input, header);
    ASSERT_LE(contents.intact_size, mutant.size());
    for (const internal::Record& record : contents.records) {
      ASSERT_THAT(text_,
                  HasSubstr(internal::RecordText(record.x, record.values)));
      ++num_records;
    }
  }
  EXPECT_GT(num_records, 1000U);
}

}  // namespace
}  // namespace ozd::testing
