#include <exception>
#include <iostream>

#include "adapters/flags/command_line.h"
#include "examples/paper/study.h"
#include "gflags/gflags.h"
#include "ozd_plugin/core/text.h"

DEFINE_string(output_dir, "paper_results",
              "Receives the figures, as SVG, and summary.csv.");
DEFINE_int32(repetition_factor, 1,
             "Multiplies the paper's numbers of repetitions.");

int main(int argc, char** argv) try {
  ozd::internal::ParseCommandLine(argc, argv, __FILE__,
                                  "Runs the experiments of the O-ZD paper.",
                                  ozd::internal::OptionFlagUse::NOT_OFFERED);
  ozd::internal::Require(
      FLAGS_repetition_factor >= 1 && FLAGS_repetition_factor <= 1000,
      "--repetition_factor", FLAGS_repetition_factor,
      "it must be from 1 to 1000");
  ozd::paper::Study study(FLAGS_output_dir, FLAGS_repetition_factor);
  ozd::paper::StudyDirections(&study);
  ozd::paper::StudyComparison(&study);
  ozd::paper::StudyFurtherFunctions(&study);
  ozd::paper::StudyGenerationTime(study);
  std::cout << FLAGS_output_dir << "/summary.csv\n";
  return 0;
} catch (const std::exception& error) {
  std::cerr << "ozd_paper: " << error.what() << "\n";
  return 1;
}
