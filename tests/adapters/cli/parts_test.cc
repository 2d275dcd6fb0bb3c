// The readers and writers of ozd_minimize, each alone.

#include <algorithm>
#include <sstream>

#include "adapters/cli/messages.h"
#include "adapters/cli/parameter_table.h"
#include "adapters/cli/progress_display.h"
#include "adapters/cli/result_pattern.h"
#include "adapters/cli/text_template.h"
#include "ozd_plugin/core/text.h"
#include "tests/support/mutate.h"
#include "tests/support/testing.h"

namespace ozd::testing {
namespace {

using internal::Concat;
using internal::Parameter;
using internal::ParseParameterTable;
using internal::ResultPattern;
using ::testing::ElementsAre;

// The table in one canonical form, or why it is refused.
std::string Read(std::string_view bytes) try {
  std::string text;
  for (const Parameter& row : ParseParameterTable(bytes)) {
    text +=
        Concat(row.name, " ", row.start, " ", row.lower.value_or(-kInfinity),
               " ", row.upper.value_or(kInfinity), " ", row.scale.value_or(0.0),
               " ", row.granularity.value_or(0.0), "\n");
  }
  return text;
} catch (const std::invalid_argument& error) {
  return error.what();
}

// Of Latin-1 text.
std::string Widened(std::string_view text, size_t width, size_t place) {
  std::string wide(width * text.size(), '\0');
  for (size_t i = 0; i < text.size(); ++i) {
    wide[width * i + place] = text[i];
  }
  return wide;
}

TEST(ParameterTable, IsReadAsSpreadsheetsSaveIt) {
  const std::string latin =
      "name\tstart\tlower\tgranularity\r\n\xB5\t1.5\t-2\r\nn\t3\t\t1\r\n";
  for (const std::string& text : std::vector<std::string>{
           "name,start,lower,granularity\n\u00B5,1.5,-2,\nn,3,,1\n",
           ("\xEF\xBB\xBFName;START;Lower;Granularity\r\n"
            "\u00B5;1,5;-2,0;\r\nn;3;;1"),
           ("granularity|lower|start|name\r"
            "|\u22122|+15E-1|\u00B5\r1|-Inf|3.|n\r"),
           ("\"name\", \"start\" ,lower,granularity\n"
            "\"\u00B5\",\"1,5\", -2\u00A0\nn,3,\"\",1\n"),
           ("Name and start of \"each\n;;\nsep=;\n"
            "name;start;lower;granularity;;\n"
            ";;;\n\n\u00B5;1,500;-2;;;\n# old;\"7\nn;3;;1;;\n\x1A"),
           (",name,start,lower,granularity,note,#id\n"
            "0,\u00B5,1.5,-2,,\"caf\xE9,\n\"\"x\"\"\",7\n1,n,3,,1,,8\n"),
           "name  start lower granularity\n\u00B5\t1.5  -2  0 \n  n 3 -inf 1\n",
           "\xFF\xFE" + Widened(latin, 2, 0), "\xFE\xFF" + Widened(latin, 2, 1),
           Widened(latin, 2, 0), Widened(latin, 2, 1),
           std::string("\xFF\xFE\0\0", 4) + Widened(latin, 4, 0)}) {
    EXPECT_EQ(Read(text), "\u00B5 1.5 -2 inf 0 0\nn 3 -inf inf 0 1\n") << text;
  }
}

TEST(ParameterTable, OtherCellsSettleWhatCouldBeThousands) {
  EXPECT_EQ(Read("name;start;upper\na;0.5;1.250"), "a 0.5 -inf 1.25 0 0\n");
  EXPECT_EQ(Read("name\tstart\tupper\na\t0,5\t1,250"), "a 0.5 -inf 1.25 0 0\n");
  for (const char* text :
       {"name;start\na;1.250", "name,start\na,\"1,250\"",
        "name\tstart\na\t1,250", "name;start;upper\na;0.5;1,250",
        "name\tstart\tupper\na\t0,5\t1.250"}) {
    EXPECT_THAT(Read(text), HasSubstr("is ambiguous; write 1250 for")) << text;
  }
}

TEST(ParameterTable, RefusalsGiveTheRowAndTheCause) {
  const std::string top =
      "A title\nname,start,lower,upper,scale,granularity\n\n";
  const std::vector<std::pair<std::string, std::string>> rows = {
      {"a,470n", "the start of \"a\", \"470n\", is not a number"},
      {"a,\"1,234.5\"", "the start of \"a\", \"1,234.5\", is not a number"},
      {"a,1,nan", "the lower of \"a\", \"nan\", is not a number"},
      {"a,1,,-1e999", "the upper of \"a\", \"-1e999\", is too large"},
      {"a,inf", "the start of \"a\", \"inf\", must be finite"},
      {"a,1,5", "the lower of \"a\", \"5\", must not be above its start"},
      {"a,1,,0", "the upper of \"a\", \"0\", must not be below its start"},
      {"a,1,,,0", "the scale of \"a\", \"0\", must be positive"},
      {"a,1,,,,-1", "the granularity of \"a\", \"-1\", must be finite and"},
      {"a,1,0,2,1,0,5", "the cell \"5\" has no heading; a decimal comma"},
      {"Total", "\"Total\" has no start"},
      {",ohm,ohm", "the name is empty; put # before"},
      {"\"a\nb\",1", "the name holds a line break"},
      {"caf\xE9,1", "the name is not UTF-8"},
      {std::string(201, 'a') + ",1", "the name is longer than 200 bytes"},
      {"\"a,1", "a quote is never closed"},
      {"\"a\"b,1", "text follows the quoted cell \"a\""},
      {std::string(20000, ','), "it has more than 16384 cells"}};
  for (const auto& [row, expected] : rows) {
    EXPECT_THAT(Read(top + row), HasSubstr("in row 4, " + expected));
  }
  const std::vector<std::pair<std::string, std::string>> tables = {
      {top + "a,1\na,2", "in row 5, the name \"a\" is that of row 4"},
      {"name,start,uper\na,1,2",
       "in row 2, the number \"2\" is under \"uper\""},
      {"name,start,Start\na,1,2", "in row 1, two columns"},
      {"name start lower upper\na 1 2", "in row 2, a cell is missing"},
      {top, "no row under its header"},
      {"a,1\n", "is a header"},
      {"PK\x03\x04", "save the sheet as CSV"},
      {"\xFF\xFEn", "valid UTF-16LE"},
      {top + "a" + '\0' + ",1", "line 4 holds a NUL byte"}};
  for (const auto& [table, expected] : tables) {
    EXPECT_THAT(Read(table), HasSubstr(expected));
  }
}

TEST(ParameterTable, AnyTableReadsBackInAnyDialect) {
  internal::Random random(1);
  for (int trial = 0; trial < 300; ++trial) {
    const char separator = ",;\t"[random() % 3];
    const char mark = ".,"[random() % 2];
    const auto cell = [&](std::string text) {
      const bool quotes = text.find_first_of({separator, '"'}) != text.npos;
      for (size_t at = 0; (at = text.find('"', at)) != text.npos; at += 2) {
        text.insert(at, 1, '"');
      }
      return quotes || random() % 2 == 0 ? '"' + text + '"' : text;
    };
    std::string table = cell("start") + separator + cell("name") + "\n";
    std::string expected;
    for (int row = 0; row < 5; ++row) {
      // The first shows which mark is the decimal one.
      const double start =
          row == 0 ? 0.5 : static_cast<double>(random() % 200000) / 1000 - 100;
      const std::string name =
          Concat("p", std::string(1, ",;\"' "[random() % 5]), row);
      std::string number = Concat(start);
      std::replace(number.begin(), number.end(), '.', mark);
      table += cell(number) + separator + cell(name) + "\r\n";
      expected += Concat(name, " ", start, " -inf inf 0 0\n");
    }
    ASSERT_EQ(Read(table), expected) << table;
  }
}

TEST(ParameterTable, AnyMutationGivesValidParametersOrAShortError) {
  internal::Random random(1);
  const std::string text =
      "Fit\r\nname;start;lower;upper;scale\r\n\"a;b\";1,5;-2;1e3;\r\nc;0;;;"
      "2\r\n";
  int num_read = 0;
  for (int trial = 0; trial < 5000; ++trial) {
    try {
      for (const Parameter& row : ParseParameterTable(
               Mutate(trial % 4 == 0 ? Widened(text, 2, 0) : text, &random))) {
        ASSERT_TRUE(!row.name.empty() && std::isfinite(row.start) &&
                    row.lower.value_or(row.start) <= row.start &&
                    row.upper.value_or(row.start) >= row.start &&
                    row.scale.value_or(1.0) > 0.0);
      }
      ++num_read;
    } catch (const std::invalid_argument& error) {
      ASSERT_LT(std::strlen(error.what()), 700U);
    }
  }
  EXPECT_GT(num_read, 300);
}

TEST(ParameterTable, HoldsAHundredThousandParametersForATemplate) {
  constexpr size_t kCount = 100000;
  std::string table = "name,start\n";
  std::string deck;
  std::string expected;
  for (size_t i = 0; i < kCount; ++i) {
    table += Concat("p", i, ",", i, "\n");
    deck += Concat("{{p", i, "}} ");
    expected += Concat(i, " ");
  }
  std::vector<std::string> names;
  std::vector<double> x;
  for (const Parameter& row : ParseParameterTable(table)) {
    names.push_back(row.name);
    x.push_back(row.start);
  }
  const internal::Slots slots(names);
  EXPECT_TRUE(internal::TextTemplate(deck, slots).Fill({x.data(), ""}) ==
              expected);
}

TEST(TextTemplate, FillsPlaceholdersAndLeavesOtherBraces) {
  const internal::Slots slots({"a", "2 b", "\\1&"});
  const Vector x = Point({1e6, 0.1, -4.7e-7});
  const internal::Filling texts{x.data(), "{{a}}"};
  for (const auto& [text, expected] :
       {std::pair{"{{a}}{{ 2 b }},{{\\1&}}", "10000000.1,-4.7e-07"},
        {"R1 {{{a}}*2}\r\n", "R1 {1000000*2}\r\n"},
        {"{{1, 2}} {{\"a\": 1}} {{}} {{a} {{a\n}}", nullptr},
        {"\\{{a}} \\{{other}} \\{{1}}", "{{a}} {{other}} \\{{1}}"},
        {"|{{a:11.4e}}|{{2 b:-6.2f}}|{{a:+d}}|",
         "| 1.0000e+06|0.10  |+1000000|"},
        {"{{1:2}}", nullptr},
        {"{{point_file}}", "{{a}}"}}) {
    EXPECT_EQ(internal::TextTemplate(text, slots).Fill(texts),
              expected != nullptr ? expected : text);
  }
  for (const std::string wrong : {"{{b:.3f}}", "{{a:s}}", "{{a:n}}",
                                  "{{a:999e}}", "{{a:}}", "{{point_file:g}}"}) {
    EXPECT_THAT(
        [&] { internal::TextTemplate("\n" + wrong, slots).Fill(texts); },
        ::testing::ThrowsMessage<std::invalid_argument>(
            HasSubstr(wrong + "\" on line 2")));
  }
}

TEST(ResultPattern, TakesTheFirstGroupOfTheLastMatches) {
  const ResultPattern pattern("^E.=(.*)( J)$", "");
  const std::string output =
      "\xEF\xBB\xBF"
      "E1= 1 J\r\nE\xE9=2.5D+01 J\rxE3=3 J\nE4=-4 J\r\ndone";
  EXPECT_THAT(pattern.Find(output, 1).values, ElementsAre(-4.0));
  EXPECT_THAT(pattern.Find(output, 3).values, ElementsAre(1.0, 25.0, -4.0));
  EXPECT_THAT(pattern.Find(output, 4).error.value_or(""),
              AllOf(HasSubstr("3 matches"), HasSubstr("\"done\"")));
  EXPECT_THAT(pattern.Find("E1=1 J\nE2=nan J", 1).error.value_or(""),
              HasSubstr("holds \"nan\""));
  EXPECT_THAT(ResultPattern("(\\d*)", "").Find("1 23 x", 2).values,
              ElementsAre(1.0, 23.0));
  EXPECT_TRUE(ResultPattern("(1)|x", "").Find("1 x", 1).error);
}

TEST(ResultPattern, RefusesALaterGroupThatCouldHoldANumber) {
  for (const char* pattern : {R"((\S+) (\S+))", R"(a=(\d+) b=(?:x|(\d+\.\d+)))",
                              R"((.*),(?P<b>.*))"}) {
    EXPECT_THROW(ResultPattern(pattern, ""), std::invalid_argument) << pattern;
  }
  for (const char* pattern :
       {R"((\d+(\.\d+)?(e[-+]?(\d+))?))", R"((\S+) (J|kJ))",
        R"((\S+) \(\d+\) [(]\d[)])", R"((\S+)(\s|$)(?:\d+))"}) {
    EXPECT_NO_THROW(ResultPattern(pattern, "")) << pattern;
  }
}

TEST(NumberFormat, RoundsToWhatItPrintsAndInsideABound) {
  internal::Random random(1);
  for (const char* text : {"11.4e", ".2f", "g", "+.1G", "5d", " #08.0f"}) {
    const internal::NumberFormat format = *internal::NumberFormat::Parse(text);
    for (int trial = 0; trial < 200; ++trial) {
      const double value =
          random.Normal() * std::pow(10.0, 3.0 * random.Normal());
      const double down = format.Inside(value, -1.0);
      const double up = format.Inside(value, 1.0);
      ASSERT_TRUE(down <= value && value <= up && format.Round(down) == down &&
                  format.Round(up) == up &&
                  (format.Round(value) == down || format.Round(value) == up))
          << text << " " << value;
    }
  }
}

TEST(ResultPattern, NoPatternHangsOnALargeOutput) {
  const std::string output = std::string(16 << 20, 'a') + " cost 7";
  EXPECT_THAT(ResultPattern("(?:a|aa)+b|cost (\\d)", "").Find(output, 1).values,
              ElementsAre(7.0));
  EXPECT_THAT(
      ResultPattern("a.*b|(a)", "", 0.1).Find(output, 1).error.value_or(""),
      HasSubstr("could not search in 0.1 seconds"));
  EXPECT_THROW(ResultPattern("(.{1000}a{1000}b{1000})", ""),
               std::invalid_argument);
}

TEST(Messages, LeaveTheProgramsOwnWordsAndOtherNamesAlone) {
  const std::string text =
      "Invalid command = 1 in \"paper.flagfile\". Its standard error ends: "
      "Invalid flagfile = 2";
  EXPECT_EQ(internal::InTermsOfFlags(text, {}), text);
  EXPECT_EQ(internal::InTermsOfFlags("Invalid flagfile[1] = 2", {"a", "b"}),
            "Invalid --flagfile of b = 2");
}

TEST(ProgressDisplay, ShowsEachSlowCallAndFewQuickOnes) {
  const auto show = [](double seconds_a_call, std::optional<double> limit) {
    std::ostringstream out;
    internal::ProgressDisplay display(&out, {"R"}, {1000, limit});
    for (int call = 1; call <= 200; ++call) {
      const internal::Standing standing{
          call * seconds_a_call, call, call, call - 1, call - 1, 2.5, {220.0}};
      if (call > 1) {
        display.ShowFailure(standing, standing.best_x.data(), "no\nlicence");
      }
      display.Update(standing);
    }
    return out.str();
  };
  const std::string slow = show(90.0, std::nullopt);
  EXPECT_THAT(slow, ::testing::ContainsRegex(
                        "\n +1 +999 +0 +1d 0h +2.500000e\\+00 +- +R = 220\n"));
  EXPECT_THAT(slow, ::testing::ContainsRegex("\n +200 +800 +199 +20h 0m "));
  EXPECT_THAT(slow,
              HasSubstr("101 failed (100 in a row) at R = 220: no licence"));
  EXPECT_EQ(std::count(slow.begin(), slow.end(), '\n'), 1 + 200 + 3);
  EXPECT_THAT(show(90.0, 600.0), HasSubstr(" 8m 30s "));
  const std::string quick = show(0.01, std::nullopt);
  EXPECT_EQ(std::count(quick.begin(), quick.end(), '\n'), 22 + 3);
}

}  // namespace
}  // namespace ozd::testing
