#include "adapters/swap/swap_flags.h"

#include <stdexcept>

#include "adapters/flags/option_flags.h"
#include "tests/support/testing.h"

namespace ozd::testing {
namespace {

using internal::SwapFlags;
using internal::SwapFlagsFromText;

// A mark for each of the first twelve calls: x if it is swapped.
std::string Chosen(const std::string& text) {
  const SwapFlags flags = SwapFlagsFromText(text);
  std::string marks;
  for (int ordinal = 1; ordinal <= 12; ++ordinal) {
    marks += flags.Swaps(ordinal, 1) ? 'x' : '.';
  }
  return marks;
}

TEST(SwapFlags, ChooseCallsByListsAndRanges) {
  EXPECT_EQ(Chosen(""), "xxxxxxxxxxxx");
  EXPECT_EQ(Chosen("--swap_calls=ALL"), "xxxxxxxxxxxx");
  EXPECT_EQ(Chosen("--swap_calls=none"), "............");
  EXPECT_EQ(Chosen("--swap_calls=1,4-6,10-"), "x..xxx...xxx");
  EXPECT_EQ(Chosen("--swap-calls '11 - , 2 - 3, 3,7-7'"), ".xx...x...xx");
}

TEST(SwapFlags, IncludeBothEndsOfTheSizes) {
  const SwapFlags flags =
      SwapFlagsFromText("--swap_min_parameters 6 --swap_max_parameters=1e3");
  EXPECT_FALSE(flags.Swaps(1, 5));
  EXPECT_TRUE(flags.Swaps(1, 6));
  EXPECT_TRUE(flags.Swaps(1, 1000));
  EXPECT_FALSE(flags.Swaps(1, 1001));
}

TEST(SwapFlags, TakeASwitchAsPeopleTypeIt) {
  for (const auto& [text, expected] :
       {std::pair{"--print_calls", true},
        {"-print-calls", true},
        {"--print_calls=true", true},
        {"--print_calls=1", true},
        {"--print_calls=ON", true},
        {"--print_calls yes", true},
        {"", false},
        {"--print_calls=False", false},
        {"--print_calls=0", false},
        {"--print_calls false", false},
        {"--print_calls --noprint_calls", false}}) {
    for (const std::string& line :
         {text + std::string(" --seed 7"), std::string("--seed 7 ") + text}) {
      const SwapFlags flags = SwapFlagsFromText(line);
      EXPECT_EQ(flags.print_calls, expected) << line;
      EXPECT_EQ(flags.options.seed, 7U) << line;
    }
  }
}

TEST(SwapFlags, MistakesNameTheFlagItsValueAndTheRule) {
  for (const auto& [text, expected] : {
           std::pair{"--swap_calls=0-2",
                     "--swap_calls = \"0-2\": calls are counted from 1"},
           {"--swap_calls=6-4", "\"6-4\": a range must not end before"},
           {"--swap_calls=", "\"\": it must be all, none, or ordinals"},
           {"--swap_calls=1,,2", "such as 1,4-6,10-"},
           {"--swap_calls=1,", "such as 1,4-6,10-"},
           {"--swap_calls=-3", "such as 1,4-6,10-"},
           {"--swap_calls=1-2-3", "such as 1,4-6,10-"},
           {"--swap_calls='1 2'", "such as 1,4-6,10-"},
           {"--swap_calls=99999999999999999999", "such as 1,4-6,10-"},
           {"--swap_calls", "--name=value"},
           {"--swap_min_parameters=-1",
            "--swap_min_parameters = \"-1\": it must not be negative"},
           {"--swap_max_parameters=2.5",
            "--swap_max_parameters = \"2.5\": it must be a whole number"},
           {"--swap_min_parameters=9 --swap_max_parameters=3",
            "\"3\": it must be at least --swap_min_parameters = 9"},
           {"--print_calls=2",
            "--print_calls = \"2\": it must be one of true, false"},
           {"--swap_call=1", "no such flag"},
       }) {
    EXPECT_THAT(
        [text = text] { SwapFlagsFromText(text); },
        ::testing::ThrowsMessage<std::invalid_argument>(HasSubstr(expected)));
  }
}

TEST(SwapFlags, AreDocumentedAndNotOfferedByOtherPrograms) {
  const std::string page = ReadFile(OZD_TEST_DATA "/../../docs/swapping.md");
  for (const std::string name :
       {"swap_calls", "swap_min_parameters", "swap_max_parameters",
        "print_calls", "check_derivatives"}) {
    EXPECT_THAT(page, HasSubstr("`--" + name + "`"));
    EXPECT_THROW(internal::OptionsFromFlags({{name, "1"}}),
                 std::invalid_argument);
  }
}

}  // namespace
}  // namespace ozd::testing
