#include "adapters/cli/run_files.h"

#include <filesystem>
#include <fstream>
#include <nlohmann/json.hpp>
#include <utility>

#include "adapters/cli/files.h"
#include "ozd_plugin/core/text.h"
#include "ozd_plugin/journal/format.h"

namespace ozd::internal {
namespace {

// Far more than any plot of a run takes.
constexpr size_t kMaxPlotBytes = size_t{1} << 26;

bool HoldsAResult(const std::string& path) {
  const auto json = nlohmann::json::parse(std::ifstream(path), nullptr,
                                          /*allow_exceptions=*/false);
  return json.contains("x") && json.contains("termination_type");
}

bool HoldsAPlot(const std::string& path) {
  const std::string svg = ReadUpTo(path, kMaxPlotBytes).value_or("");
  return svg.find("Produced by GNUPLOT") != svg.npos &&
         svg.find(">evaluations<") != svg.npos;
}

}  // namespace

std::vector<std::string> RunFiles::Written() const {
  return {journal, json, plot, history, keep_dir};
}

void RunFiles::Check() const {
  std::vector<std::pair<std::string, std::string>> taken = {
      {"the journal", journal},
      {"the table of --parameters", parameters},
      {"the table of --outputs", outputs}};
  for (const auto& [flag, path] : {std::pair{"--output", json},
                                   {"--plot", plot},
                                   {"--history", history}}) {
    for (const auto& [what, other] : taken) {
      std::error_code ignored;
      Require(
          std::filesystem::is_other(path, ignored) || !AreOneFile(path, other),
          flag, Quoted(path), "it must not be " + what);
    }
    if (!path.empty()) {
      CheckWritable(flag, path);
    }
    taken.emplace_back(Concat("the file of ", flag), path);
  }
  Require(!HoldsData(json) || HoldsAResult(json), "--output", Quoted(json),
          "it holds something other than an earlier result; name another file");
  Require(!HoldsData(plot) || HoldsAPlot(plot), "--plot", Quoted(plot),
          "it holds something other than an earlier plot; name another file");
}

void RunFiles::CheckOutside(const KeptDirectories& kept) const {
  using Role = KeptDirectories::Role;
  for (const auto& [flag, path] : {std::pair{"--parameters", parameters},
                                   {"--outputs", outputs},
                                   {"--start_from", start_from},
                                   {"--template_dir", template_dir},
                                   {"--journal", journal},
                                   {"--output", json},
                                   {"--plot", plot},
                                   {"--history", history}}) {
    for (const Role role : {Role::BEST, Role::FIRST_FAILURE}) {
      Require(!IsWithin(path, kept.PathOf(role)), flag, Quoted(path),
              Concat("it must not be in ",
                     Quoted(kept.PathOf(role).filename().native()),
                     " of --keep_dir, which the run replaces"));
    }
  }
}

std::string RunFiles::JournalLabel(const Simulator& simulator,
                                   std::vector<std::string>* warnings) const {
  std::string label = simulator.Label();
  if (journal.empty()) {
    return label;
  }
  const std::string suffix = simulator.LabelSuffix(
      {parameters, outputs, start_from, "/dev/stdout", "/dev/stderr"});
  std::ifstream file;
  if (std::error_code ignored;
      std::filesystem::is_regular_file(journal, ignored)) {
    file.open(journal, std::ios::binary);
  }
  if (!suffix.empty() && HasLabel(file, label)) {
    warnings->emplace_back(
        "This journal cannot tell whether a file of --template_dir without "
        "placeholders has changed, or the order of the parameters. A new one "
        "could.");
    return label;
  }
  return label + suffix;
}

}  // namespace ozd::internal
