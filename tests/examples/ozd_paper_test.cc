// ozd_paper's figures against those of an independent implementation.

#include <map>
#include <sstream>

#include "adapters/program/process.h"
#include "tests/support/testing.h"

namespace ozd::testing {
namespace {

TEST(OzdPaper, AgreesWithAnIndependentImplementation) {
  const Scratch scratch;
  const auto run =
      internal::RunProcess({OZD_PAPER, "--output_dir=" + scratch / "out"}, {});
  ASSERT_FALSE(run.failure) << run.error_tail;
  for (const std::string name :
       {"directions", "comparison", "sweep_quadratic", "sweep_l1",
        "further_functions", "generation_time"}) {
    EXPECT_THAT(ReadFile(scratch / "out/" + name + ".svg"),
                HasSubstr("</svg>"));
  }

  std::istringstream csv(ReadFile(scratch / "out/summary.csv"));
  std::string line;
  std::getline(csv, line);
  EXPECT_EQ(line, "experiment,function,sampler,num_directions,mean_ratio");
  std::map<std::string, double> ratios;
  while (std::getline(csv, line)) {
    ratios[line.substr(0, line.rfind(','))] =
        std::stod(line.substr(line.rfind(',') + 1));
  }
  // The quadratic's figures vary with the matrices drawn.
  for (const auto& [row, expected, factor] :
       {std::tuple{"directions,l1,qr,1", 0.57, 1.03},
        {"directions,l1,qr,50", 0.60, 1.03},
        {"directions,quadratic,qr,1", 0.0033, 2.0},
        {"directions,quadratic,qr,50", 0.0028, 2.0},
        {"comparison,quadratic,qr,10", 0.0009, 2.0},
        {"comparison,quadratic,gaussian,10", 0.0021, 2.0},
        {"comparison,l1,qr,10", 0.026, 1.3},
        {"comparison,l1,spherical,1", 0.50, 1.1},
        {"comparison,l1,gaussian,1", 0.039, 1.3},
        {"comparison,l1,gaussian,10", 0.035, 1.3}}) {
    EXPECT_THAT(ratios[row] / expected,
                AllOf(::testing::Gt(1.0 / factor), ::testing::Lt(factor)))
        << row;
  }
  EXPECT_GT(ratios["sweep_c0.2,quadratic,gaussian,10"], 1.0);
}

}  // namespace
}  // namespace ozd::testing
