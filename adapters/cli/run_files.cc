#include "adapters/cli/run_files.h"

#include <filesystem>
#include <fstream>
#include <utility>

#include "adapters/cli/files.h"
#include "ozd_plugin/core/text.h"
#include "ozd_plugin/journal/format.h"

namespace ozd::internal {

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
