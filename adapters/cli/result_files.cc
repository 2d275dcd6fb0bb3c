#include "adapters/cli/result_files.h"

#include <unistd.h>

#include <algorithm>
#include <filesystem>
#include <fstream>
#include <nlohmann/json.hpp>

#include "ozd_plugin/core/file_descriptor.h"
#include "ozd_plugin/core/text.h"

namespace ozd::internal {

namespace fs = std::filesystem;

void CheckWritable(const char* flag, const std::string& path,
                   const std::string& journal) {
  if (path.empty()) {
    return;
  }
  std::error_code ignored;
  const fs::path file = fs::absolute(path, ignored);
  Require(!fs::is_directory(file, ignored), flag, Quoted(path),
          "it must be a file, not a directory");
  Require(journal.empty() ||
              fs::weakly_canonical(file, ignored) !=
                  fs::weakly_canonical(fs::absolute(journal, ignored), ignored),
          flag, Quoted(path), "it must not be the journal");
  const fs::path target = fs::exists(file, ignored) ? file : file.parent_path();
  const int error = access(target.c_str(), W_OK) == 0 ? 0 : errno;
  Require(error == 0, flag, Quoted(path),
          "it must be writable (" + ErrorText(error) + ")");
}

void WriteJson(const Result& result, const std::string& path) {
  const Summary& summary = result.summary;
  std::error_code ignored;
  if (!summary.IsSolutionUsable() && fs::is_regular_file(path, ignored) &&
      !fs::is_empty(path, ignored)) {
    return;
  }
  using Json = nlohmann::ordered_json;
  const Json json = {
      {"x", std::vector<double>(result.x.begin(), result.x.end())},
      {"final_cost", summary.final_cost},
      {"initial_cost", summary.initial_cost},
      {"num_evaluations", summary.num_evaluations},
      {"num_failed_evaluations", summary.num_failed_evaluations},
      {"num_replayed_evaluations", summary.num_replayed_evaluations},
      {"num_iterations", summary.num_iterations},
      {"termination_type", TerminationTypeToString(summary.termination_type)},
      {"message", summary.message},
      {"warnings", summary.warnings},
      {"noise_level", summary.noise_level},
      {"final_cost_standard_error", summary.final_cost_standard_error}};
  // A message may quote a program's output, which need not be UTF-8.
  if (!(std::ofstream(path)
        << json.dump(2, ' ', false, Json::error_handler_t::replace)
        << std::endl)) {
    throw std::runtime_error(
        Concat("Cannot write \"", path, "\": ", ErrorText(errno), "."));
  }
}

void WriteCostPlot(const Series& costs, const std::string& path) {
  const bool positive = std::all_of(costs.y.begin(), costs.y.end(),
                                    [](double y) { return y >= 0.0; }) &&
                        costs.y.front() > 0.0;
  WriteSvg({{"ozd_minimize",
             {"evaluations"},
             {"cost", positive ? Axis::Scale::LOG : Axis::Scale::LINEAR},
             {costs}}},
           1, path);
}

}  // namespace ozd::internal
