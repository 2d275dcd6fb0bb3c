#include <algorithm>
#include <exception>
#include <filesystem>
#include <fstream>
#include <iostream>

#include "adapters/flags/command_line.h"
#include "gflags/gflags.h"
#include "ozd_plugin/core/text.h"
#include "tests/benchmarks/quality/reports.h"
#include "tests/support/ceres_versions.h"

DEFINE_string(data_dir, "", "Holds nist/. Without it, that suite is skipped.");
DEFINE_string(output_dir, "benchmark_results",
              "Receives table.md, runs.csv and profiles.svg.");
DEFINE_string(
    suites, "",
    "Some of more_wild, nist, bounded, nonsmooth, held_out, "
    "held_out_nonsmooth, rugged, cec2013 and black_box. The default is all.");
DEFINE_string(solvers, "", "Such as ozd_scalar,cma_es. The default is all.");
DEFINE_int32(num_seeds, 3,
             "Counts are means over this many seeds. The default is 3.");

DEFINE_bool(
    floors, false,
    "Only holds O-ZD's scores to their floors, which are means of 3 seeds.");

namespace ozd::benchmark {
namespace {

std::vector<Case> NistIfGiven() {
  const std::string directory = FLAGS_data_dir + "/nist";
  if (FLAGS_data_dir.empty() || !std::filesystem::is_directory(directory)) {
    std::cout << "Skipped nist: give a --data_dir that holds nist/.\n";
    return {};
  }
  return NistCases(directory);
}

struct Listing {
  std::string_view name;
  std::vector<Case> (*cases)();
  Report (*report)(const Suite&, const std::vector<Solver>&, Runner*);
};

constexpr std::array<Listing, 9> kListings = {
    {{"more_wild", MoreWildCases, ReportScores},
     {"nist", NistIfGiven, ReportScores},
     {"bounded", [] { return BoundedCases(MoreWildCases()); }, ReportScores},
     {"nonsmooth", NonsmoothCases, ReportScores},
     {"held_out", HeldOutResidualCases, ReportScores},
     {"held_out_nonsmooth", HeldOutNonsmoothCases, ReportScores},
     {"rugged", RuggedCases, ReportTargets},
     {"cec2013", Cec2013Cases, ReportTargets},
     {"black_box", BlackBoxCases, ReportFamilies}}};

std::vector<Listing> ChosenListings() {
  std::vector<Listing> chosen;
  for (const std::string_view name : internal::Split(FLAGS_suites, ",")) {
    const auto* const listing =
        std::find_if(kListings.begin(), kListings.end(),
                     [name](const Listing& one) { return one.name == name; });
    internal::Require(listing != kListings.end(), "--suites", name,
                      "see --help for the suites");
    chosen.push_back(*listing);
  }
  return chosen.empty() ? std::vector(kListings.begin(), kListings.end())
                        : chosen;
}

int HoldToFloors(const std::vector<Listing>& listings, Runner* runner) {
  std::vector<Suite> suites;
  suites.reserve(listings.size());
  for (const Listing& listing : listings) {
    suites.push_back({std::string(listing.name), listing.cases()});
  }
  const Report report = ReportFloors(suites, runner);
  std::cerr << "\n";
  std::cout << report.table;
  return report.is_sound ? 0 : 1;
}

int Main() {
  internal::Require(FLAGS_num_seeds >= 1, "--num_seeds", FLAGS_num_seeds,
                    "it must be at least 1");
  std::vector<Solver> solvers;
  for (const std::string_view name : internal::Split(FLAGS_solvers, ",")) {
    solvers.push_back(SolverNamed(std::string(name)));
  }
  solvers = solvers.empty() ? AllSolvers() : solvers;
  const std::vector<Listing> listings = ChosenListings();

  std::filesystem::create_directories(FLAGS_output_dir);
  std::ofstream csv(FLAGS_output_dir + "/runs.csv");

  csv.exceptions(std::ios::failbit | std::ios::badbit);
  Runner runner(FLAGS_num_seeds, &csv);
  if (FLAGS_floors) {
    return HoldToFloors(listings, &runner);
  }
  std::ofstream tables(FLAGS_output_dir + "/table.md");
  std::vector<internal::Panel> profiles;
  bool is_sound = true;
  size_t num_done = 0;
  const auto part = [&](const std::string& name,
                        const std::function<Report()>& make) {
    std::cerr << "[" << ++num_done << "/" << listings.size() + 3 << "] " << name
              << " ";
    const Report report = make();
    std::cerr << "\n";
    std::cout << report.table << std::endl;
    tables << report.table << std::endl;
    profiles.insert(profiles.end(), report.profiles.begin(),
                    report.profiles.end());
    is_sound = is_sound && report.is_sound;
  };
  std::vector<Suite> suites;  // Those with one basin to find.
  for (const Listing& listing : listings) {
    Suite suite{std::string(listing.name), listing.cases()};
    part(suite.name, [&] {
      return suite.cases.empty() ? Report()
                                 : listing.report(suite, solvers, &runner);
    });
    if (listing.report == ReportScores && !suite.cases.empty()) {
      suites.push_back(std::move(suite));
    }
  }
  part("stopping", [&] { return ReportStopping(suites, solvers, &runner); });
  part("hostility", [&] { return ReportHostility(suites, solvers, &runner); });
  part("error bars", [&] { return ReportErrorBars(suites); });
  if (!profiles.empty()) {
    internal::WriteSvg(profiles, 2, FLAGS_output_dir + "/profiles.svg");
  }
  std::cout << "The results are in " << FLAGS_output_dir << ".\n";
  return is_sound ? 0 : 1;
}

}  // namespace
}  // namespace ozd::benchmark

int main(int argc, char** argv) try {
  ozd::internal::ParseCommandLine(
      argc, argv, __FILE__,
      "Counts the problems that O-ZD and its peers solve within a budget.",
      ozd::internal::OptionFlagUse::NOT_OFFERED);
  ozd::testing::SilenceCeres(argv[0]);
  return ozd::benchmark::Main();
} catch (const std::exception& error) {
  std::cerr << error.what() << "\n";
  return 1;
}
