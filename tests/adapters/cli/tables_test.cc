// What the headings and cells of the two tables mean.

#include "adapters/cli/output_table.h"
#include "adapters/cli/parameter_table.h"
#include "ozd_plugin/core/text.h"
#include "tests/support/mutate.h"
#include "tests/support/testing.h"

namespace ozd::testing {
namespace {

using internal::Concat;
using Cases = std::vector<std::pair<std::string, std::string>>;

// The first row's name, start, bounds, step and values, or why it is refused.
std::string FirstParameter(const std::string& table) try {
  const internal::Parameter row = internal::ParseParameterTable(table)[0];
  std::string text =
      Concat(row.name, " ", row.start, " ", row.lower.value_or(-kInfinity), " ",
             row.upper.value_or(kInfinity), " ", row.granularity.value_or(0.0));
  for (const double value : row.values) {
    text += Concat(" ", value);
  }
  return text;
} catch (const std::invalid_argument& error) {
  return error.what();
}

TEST(Tables, HeadingsAreReadAsPeopleWriteThem) {
  for (const char* header :
       {"No.,Parameter,Value,min,max,step",
        "#,name,initial,lower_bound,Upper Bound,Step size",
        "id,Variable,start (mm),Min [mm],Max / mm,increment in mm",
        ",NAME,x0,lb,ub,granularity"}) {
    EXPECT_EQ(FirstParameter(Concat(header, "\n1,R,5,2,9,0.5")), "R 5 2 9 0.5")
        << header;
  }
}

TEST(Tables, NotesKeepTheirMeaningBesideTheUsualHeadings) {
  for (const char* table :
       {"Parameter,Value\nname,start\nR,5",
        "name,parameter,start,value\nR,the load,5,as built",
        "name,start,unit,comment,part\nR,5,1/s,fixed by 0..9,1N4148",
        "name,start,#type\nR,5,resistor"}) {
    EXPECT_EQ(FirstParameter(table), "R 5 -inf inf 0") << table;
  }
}

TEST(Tables, TypesAndCataloguesLimitAParameter) {
  for (const auto& [table, expected] :
       Cases{{"type\nR,1,Integer", "-inf inf 1"},
             {"type,step\nR,1,int,5", "-inf inf 5"},
             {"type\nR,1,real", "-inf inf 0"},
             {"type\nR,1,binary", "0 1 1"},
             {"type\nR,1,fixed", "1 1 0"},
             {"fixed\nR,1,yes", "1 1 0"},
             {"fixed\nR,1,no", "-inf inf 0"},
             {"values\nR,1,2.2 1 4.7 1", "-inf inf 0 1 2.2 4.7"},
             {"values\nR,1,\"[1, 2.2, 4.7]\"", "-inf inf 0 1 2.2 4.7"},
             {"values\nR,1,\"1,2,3\"", "-inf inf 0 1 2 3"},
             {"values,max\nR,1,\"1; 2,2; 4,7\",3", "-inf 3 0 1 2.2"}}) {
    EXPECT_EQ(FirstParameter("name,start," + table), "R 1 " + expected)
        << table;
  }
}

TEST(Tables, WhatMightLimitAParameterIsNeverPassedOver) {
  for (const auto& [table, named] :
       Cases{{"min,max,type\nR,4700,1k,10k,integer", "\"1k\""},
             {"bounds\nR,1,0..9", "\"bounds\""},
             {"transform\nR,1,log", "\"transform\""},
             {"vary\nR,1,n", "\"vary\""},
             {"fixed\nR,1,later", "\"later\""},
             {"type\nR,1,ordinal", "\"ordinal\""},
             {"type\nR,1,discrete", "needs a list"},
             {"type,step\nR,1,integer,0.5", "must be whole"},
             {"Grenze\nR,1,10k", "\"Grenze\""},
             {"other\nR,1,>0", "\"other\""},
             {"other\nR,1,\"[0, 9]\"", "\"other\""},
             {"other\nR,1,1-9", "\"other\""},
             {"lower,min\nR,1,0,0", "\"min\""},
             {"min,lb\nR,1,0,0", "two columns"},
             {"min (mm),max (m)\nR,1,0,2", "different units"},
             {"step (%)\nR,1,5", "different units"},
             {"values\nR,1,1 000 2 200", "thousands"},
             {"spec\nR,1,tight", "\"spec\""},
             {"other\nR,1,0 < R < 2", "\"other\""},
             {"other\nR,1,below 4", "\"other\""},
             {"values\nR,1,E12", "\"E12\""},
             {"values,max\nR,1,5 6,2", "within its bounds"},
             {"values,step\nR,1,1 2,1", "list of values"},
             {"values\nR,1,\"1,2, 3\"", "ambiguous"}}) {
    EXPECT_THAT(FirstParameter("name,start," + table),
                AllOf(HasSubstr("in row"), HasSubstr(named)))
        << table;
  }
}

TEST(Tables, ALastRowThatMayBeATotalIsInDoubt) {
  const auto doubt = [](const char* row) {
    return internal::ParseParameterTable(Concat("name,start\na,1\nb,2\n", row))
        .back()
        .doubt;
  };
  EXPECT_THAT(doubt("Total,7"), HasSubstr("in row 4, \"Total\""));
  EXPECT_THAT(doubt("sum,3"), HasSubstr("\"sum\""));
  EXPECT_EQ(doubt("total,7"), "");
}

TEST(Tables, MeasurementsAreReadFromARowOrAColumn) {
  const Scratch scratch;
  const auto read = [&](const std::string& data) -> std::string {
    WriteFile(scratch / "data", data);
    try {
      const internal::Output output = internal::ParseOutputTable(
          "name,pattern,measured,sigma\ny,(.*),data,2", scratch / "")[0];
      std::string text;
      for (size_t k = 0; k < output.measured.size(); ++k) {
        text += Concat(output.measured[k] / output.sigma[k], " ");
      }
      return text;
    } catch (const std::invalid_argument& error) {
      return error.what();
    }
  };
  for (const char* data :
       {"-1.5\n2\n8", "-1.5 2 8\n", "-1.5,2,8", "-1,5;2;8",
        "gain (dB)\r\n\"-1,5\"\r\n2\r\n8\r\n\r\n", "\n-1.5\n\n2\n\n8\n",
        "\xEF\xBB\xBF# 3 gains\n-1.5D0,\n2, # again\n8,"}) {
    EXPECT_EQ(read(data), "-0.75 1 4 ") << data;
  }
  for (const char* gap : {"", " ", "\"\"", ",", "#N/A", "\"#DIV/0!\"",
                          "#NAME?,", "#NV", "#¡VALOR!"}) {
    EXPECT_EQ(read(Concat("y\n2\n", gap, "\n# again\n6\n8\n")), "1 nan 3 4 ")
        << gap;
  }
  EXPECT_EQ(read("#N/A\n2\n#N/A\n\n"), "nan 1 nan ");
  for (const auto& [data, named] : Cases{{"", "no number"},
                                         {"#N/A\n", "no number"},
                                         {"1,#N/A,3", "gap beside numbers"},
                                         {"#N/A,2,3", "gap beside numbers"},
                                         {"1\nnan\n2", "line 2"},
                                         {"nan\n1\n2", "line 1"},
                                         {"1 5.5\n2 6.5", "one column"},
                                         {"1,5\n2,6\n3,9", "one column"},
                                         {"3,,7", "lacks a number"}}) {
    EXPECT_THAT(read(data), AllOf(HasSubstr("in row 2"), HasSubstr(named)))
        << data;
  }
}

TEST(Tables, OutputsThatMakeNoSenseAreRefusedWithTheirRow) {
  const std::string top =
      "name,pattern,goal,measured,sigma,lower,upper\na,(.*),minimize\n";
  for (const auto& [row, named] :
       Cases{{"b,(.*),maximize", "second one"},
             {"b,(.*),,1", "each be the cost"},
             {"b,(.*),lowest", "must be minimize"},
             {"b,(.*),,,1", "needs a measured"},
             {"b,(.*),,1,0", "must be positive"},
             {"b,(.*),,inf", "must be finite"},
             {"b,(.*),,absent", "cannot read"},
             {"b,(.*),,,,2,1", "not above its upper"},
             {"b,(.*),,,,,-inf", "allows no value"},
             {"b", "has no pattern"},
             {"b,.*", "must have a group"},
             {"b,(", "RE2"},
             {"a,(.*)", "that of row 2"}}) {
    EXPECT_THAT([table = top + row] { internal::ParseOutputTable(table, ""); },
                ::testing::ThrowsMessage<std::invalid_argument>(
                    AllOf(HasSubstr("in row 3"), HasSubstr(named))));
  }
  EXPECT_THAT(
      [] { internal::ParseOutputTable("name,pattern,upper\na,(.*),1", ""); },
      ::testing::ThrowsMessage<std::invalid_argument>(HasSubstr("no cost")));
}

TEST(Tables, AnyMutationGivesSoundOutputsOrAnError) {
  internal::Random random(1);
  int num_read = 0;
  for (int trial = 0; trial < 2000; ++trial) {
    try {
      for (const internal::Output& output : internal::ParseOutputTable(
               Mutate("Output;Regex;data;sd;min;max\r\na;a=(.*);1,5;2;;\r\nb;("
                      "b);;;0;1e3\r\n",
                      &random),
               "/absent")) {
        ASSERT_TRUE(output.lower <= output.upper && output.source.pattern &&
                    output.sigma.size() == output.measured.size());
      }
      ++num_read;
    } catch (const std::invalid_argument& error) {
      ASSERT_LT(std::strlen(error.what()), 1000U);
    }
  }
  EXPECT_GT(num_read, 100);
}

}  // namespace
}  // namespace ozd::testing
