#include <exception>
#include <iostream>
#include <map>

#include "adapters/flags/command_line.h"
#include "gflags/gflags.h"
#include "ozd_plugin/core/text.h"
#include "tests/benchmarks/speed/measure.h"

DEFINE_string(
    only,
    "bundle,iterative,growth,memory,rounded,threads,window,"
    "pose_graph,tiny,checked,kinds,overhead,large,reflectors,concurrency,"
    "batches,"
    "scaling,limits",
    "Any of bundle, iterative, growth, memory, rounded, threads, "
    "window, pose_graph, tiny, checked, kinds, overhead, large, reflectors, "
    "concurrency, batches, scaling and limits, with commas.");

int main(int argc, char** argv) try {
  namespace benchmark = ozd::benchmark;
  ozd::internal::ParseCommandLine(
      argc, argv, __FILE__,
      "Measures speed and memory against their targets. Run nothing beside it.",
      ozd::internal::OptionFlagUse::NOT_OFFERED);
  const std::map<std::string_view, void (*)(benchmark::Scorecard*)> groups = {
      {"bundle", benchmark::MeasureBundleAdjustment},
      {"iterative", benchmark::MeasureIterativeSchur},
      {"growth", benchmark::MeasureGrowth},
      {"memory", benchmark::MeasureMemory},
      {"rounded", benchmark::MeasureRoundedPixels},
      {"threads", benchmark::MeasureThreads},
      {"window", benchmark::MeasureSlidingWindow},
      {"pose_graph", benchmark::MeasurePoseGraph},
      {"tiny", benchmark::MeasureTinySolves},
      {"checked", benchmark::MeasureChecked},
      {"kinds", benchmark::MeasureCheckedKinds},
      {"overhead", benchmark::MeasureOverhead},
      {"large", benchmark::MeasureLargeScalar},
      {"reflectors", benchmark::MeasureReflectors},
      {"concurrency", benchmark::MeasureConcurrency},
      {"batches", benchmark::MeasureBatches},
      {"scaling", benchmark::MeasureScaling},
      {"limits", benchmark::MeasureTimeLimits}};
  const auto names = ozd::internal::Split(FLAGS_only, ",");
  for (const std::string_view name : names) {
    ozd::internal::Require(groups.count(name) > 0, "--only", name,
                           "see --help for the groups");
  }
  benchmark::Scorecard card;
  for (const std::string_view name : names) {
    groups.at(name)(&card);
  }
  return card.all_met() ? 0 : 1;
} catch (const std::exception& error) {
  std::cerr << error.what() << "\n";
  return 1;
}
