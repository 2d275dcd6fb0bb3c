#include <exception>
#include <iostream>
#include <map>

#include "adapters/flags/command_line.h"
#include "gflags/gflags.h"
#include "ozd_plugin/core/text.h"
#include "tests/benchmarks/speed/measure.h"

DEFINE_string(
    only, "bundle,overhead,large,reflectors,concurrency",
    "Any of bundle, overhead, large, reflectors and concurrency, with commas.");

int main(int argc, char** argv) try {
  namespace benchmark = ozd::benchmark;
  ozd::internal::ParseCommandLine(
      argc, argv, __FILE__,
      "Measures speed and memory against their targets. Run nothing beside it.",
      ozd::internal::OptionFlagUse::NOT_OFFERED);
  const std::map<std::string_view, void (*)(benchmark::Scorecard*)> groups = {
      {"bundle", benchmark::MeasureBundleAdjustment},
      {"overhead", benchmark::MeasureOverhead},
      {"large", benchmark::MeasureLargeScalar},
      {"reflectors", benchmark::MeasureReflectors},
      {"concurrency", benchmark::MeasureConcurrency}};
  benchmark::Scorecard card;
  for (const std::string_view name : ozd::internal::Split(FLAGS_only, ",")) {
    ozd::internal::Require(groups.count(name) > 0, "--only", name,
                           "see --help for the groups");
    groups.at(name)(&card);
  }
  return card.all_met() ? 0 : 1;
} catch (const std::exception& error) {
  std::cerr << error.what() << "\n";
  return 1;
}
