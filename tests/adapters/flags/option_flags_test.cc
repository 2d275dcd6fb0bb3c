#include "adapters/flags/option_flags.h"

#include <stdexcept>

#include "tests/support/testing.h"

namespace ozd::testing {
namespace {

Options OptionsFromText(std::string_view text) {
  return internal::OptionsFromFlags(internal::FlagsFromText(text, {}));
}

TEST(OptionFlags, TakeEachOfGflagsSpellings) {
  const Options options = OptionsFromText(
      " --max_num_evaluations=1e3\t-seed 7 --journal='my run.txt' "
      "--function-tolerance=0\r\n"
      "--lower_bounds=\"-inf, +2\" --step_size=0.5,1 --method=PAPER "
      "--sampler=butterfly --search_scope=global --scales='1  2'");
  EXPECT_EQ(options.max_num_evaluations, 1000);
  EXPECT_EQ(options.seed, 7U);
  EXPECT_EQ(options.search_scope, SearchScope::GLOBAL);
  EXPECT_EQ(options.journal, "my run.txt");
  EXPECT_EQ(options.function_tolerance, 0.0);
  EXPECT_FALSE(options.gradient_tolerance);
  EXPECT_EQ(options.lower_bounds, Point({-kInfinity, 2.0}));
  EXPECT_EQ(options.scales, Point({1.0, 2.0}));
  EXPECT_EQ(options.paper.step_size(1), 0.25);
  EXPECT_EQ(options.paper.sampler, SamplerType::BUTTERFLY);
}

TEST(OptionFlags, MistakesNameTheFlagAndItsValue) {
  for (const auto& [text, expected] :
       {std::pair{"--sed=3", "--sed = \"3\": there is no such flag"},
        {"--seed=-1", "--seed = \"-1\""},
        {"--seed=1.5", "whole number"},
        {"--num_concurrent_evaluations=1e12", "whole number"},
        {"--function_tolerance=0,5", "\"0,5\""},
        {"--scales=1,,2", "\"1,,2\""},
        {"--scales='1,5 2,5'", "either commas or spaces"},
        {"--scales=1,2,", "\"1,2,\""},
        {"--method=fast", "one of automatic, paper"},
        {"--sampler=qr", "needs --method=paper"},
        {"seed=3", "--name=value"},
        {"--seed", "--name=value"},
        {"--", "--name=value"},
        {"--journal='a", "quote"}}) {
    EXPECT_THAT(
        [text = text] { OptionsFromText(text); },
        ::testing::ThrowsMessage<std::invalid_argument>(HasSubstr(expected)));
  }
}

TEST(OptionFlags, AreAllDocumented) {
  const std::string page = ReadFile(OZD_TEST_DATA "/../../docs/options.md");
  for (const internal::OptionFlag& flag : internal::OptionFlags()) {
    EXPECT_THAT(page, HasSubstr(std::string("`") + flag.name + "`"));
  }
}

}  // namespace
}  // namespace ozd::testing
