#include "adapters/program/output.h"

#include "tests/support/mutate.h"
#include "tests/support/testing.h"

namespace ozd::testing {
namespace {

using internal::ParseOutput;
using internal::RivalResult;
using ::testing::ElementsAre;

TEST(ParseOutput, ReadsNumbersAsSimulatorsPrintThem) {
  for (const char* text :
       {"1000 -0.25\n", "1000 -0.25", "\t1000\t-.25  \n\n\n",
        "1000\r\n-0.25\r\n", "\xEF\xBB\xBF+1e3 -2.5E-1\n", " 1.0D+03 -2.5d-1\n",
        "+1000. -0.250\n", "step 1: 3.5\nconverged in 7\n1000 -0.25\n",
        "1 2 3\n\n1000\n-0.25\n", "10%\r20%\r1000 -0.25\n", "0.1+004 -0.25\n",
        "caf\xE9\n1000 -0.25"}) {
    const internal::ParsedOutput parsed = ParseOutput(text, 2);
    ASSERT_FALSE(parsed.error) << text << *parsed.error;
    EXPECT_THAT(parsed.values, ElementsAre(1000.0, -0.25)) << text;
  }
  EXPECT_THAT(ParseOutput("1e-400", 1).values, ElementsAre(0.0));
}

TEST(ParseOutput, RefusesWhatIsAmbiguousAndQuotesTheLine) {
  const std::vector<std::pair<std::string, std::string>> cases = {
      {"1,5\n", "\"1,5\" is not a number; a comma is ambiguous"},
      {"1.5 2.5\n", "2 numbers instead of 1, on the line \"1.5 2.5\""},
      {"1.5\n2.5\n", "2 numbers instead of 1, from the line \"1.5\""},
      {"1.5\ndone\n", "the line \"done\""},
      {"cost = 1.5\n", "the line \"cost = 1.5\""},
      {"1.5 kg\n", "\"kg\" is not a number"},
      {"2024-001\n", "is not a number"},
      {"0x10\n", "is not a number"},
      {"*******\n", "is not a number"},
      {"NaN\n", "not finite, on the line \"NaN\""},
      {"1e999\n", "not finite"},
      {" \r\n", "printed nothing"},
      {std::string("1\0\n\0", 4), "UTF-16"}};
  for (const auto& [text, expected] : cases) {
    EXPECT_THAT(ParseOutput(text, 1).error.value_or("no error"),
                HasSubstr(expected));
  }
}

TEST(RivalResult, IsAnEarlierBlockOfTheSameCountAndOtherNumbers) {
  EXPECT_THAT(RivalResult("1.5\n\n7\nElapsed:\n12.3\n", 1).value_or(""),
              HasSubstr("\"1.5\" and later \"12.3\""));
  EXPECT_TRUE(RivalResult("1\n2\nTimes:\n3 4\n", 2));
  for (const char* text :
       {"12.3", "step 1\n12.3", "1 2\n\n12.3", "12.30\nso\n12.3"}) {
    EXPECT_FALSE(RivalResult(text, 1)) << text;
  }
}

TEST(ParseOutput, AnyMutationGivesFiniteValuesOrAShortError) {
  internal::Random random(1);
  int num_read = 0;
  for (int trial = 0; trial < 50000; ++trial) {
    const auto parsed = ParseOutput(
        Mutate("\xEF\xBB\xBFstep 1\r\n\r\n 1.5D+03\t-2.0-100\r\n7\n", &random),
        3);
    if (parsed.error) {
      ASSERT_LT(parsed.error->size(), 600U);
    } else {
      ASSERT_TRUE(parsed.values.size() == 3 &&
                  Vector::Map(parsed.values.data(), 3).allFinite());
      ++num_read;
    }
  }
  EXPECT_GT(num_read, 1000);
}

}  // namespace
}  // namespace ozd::testing
