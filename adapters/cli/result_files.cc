#include "adapters/cli/result_files.h"

#include <unistd.h>

#include <algorithm>
#include <filesystem>
#include <nlohmann/json.hpp>
#include <utility>

#include "adapters/cli/files.h"
#include "ozd_plugin/core/file_descriptor.h"
#include "ozd_plugin/core/text.h"

namespace ozd::internal {
namespace {

namespace fs = std::filesystem;

// More would make the plot too large to read.
constexpr size_t kMaxPlottedParameters = 8;
constexpr int kPlotColumns = 3;

void CheckWritable(const char* flag, const std::string& path,
                   const ResultFiles::Paths& paths) {
  if (path.empty()) {
    return;
  }
  std::error_code ignored;
  const fs::path file = fs::absolute(path, ignored);
  Require(!fs::is_directory(file, ignored), flag, Quoted(path),
          "it must be a file, not a directory");
  Require(!AreOneFile(path, paths.journal), flag, Quoted(path),
          "it must not be the journal");
  Require(!fs::is_regular_file(file, ignored) || !AreOneFile(path, paths.table),
          flag, Quoted(path), "it must not be the table of --parameters");
  const fs::path target = fs::exists(file, ignored) ? file : file.parent_path();
  const int error = access(target.c_str(), W_OK) == 0 ? 0 : errno;
  Require(error == 0, flag, Quoted(path),
          "it must be writable (" + ErrorText(error) + ")");
}

}  // namespace

ResultFiles::ResultFiles(Paths paths, std::vector<std::string> names)
    : paths_(std::move(paths)), names_(std::move(names)) {
  CheckWritable("--output", paths_.json, paths_);
  if (paths_.plot.empty()) {
    return;
  }
  CheckWritable("--plot", paths_.plot, paths_);
  Require(!AreOneFile(paths_.plot, paths_.json), "--plot", Quoted(paths_.plot),
          "it must not be the file of --output");
  try {
    CheckGnuplot();
  } catch (const std::runtime_error& error) {
    throw std::runtime_error(Concat("--plot cannot be drawn: ", error.what()));
  }
  const size_t num_plotted =
      paths_.table.empty() ? 0 : std::min(names_.size(), kMaxPlottedParameters);
  for (size_t i = 0; i < num_plotted; ++i) {
    parameters_.push_back({names_[i], Series::Style::STEPS});
  }
}

void ResultFiles::Record(std::int64_t num_evaluations, double cost,
                         const Vector& x) {
  const auto at = static_cast<double>(num_evaluations);
  costs_.Add(at, cost);
  const double* value = x.data();
  for (Series& series : parameters_) {
    series.Add(at, *value++);
  }
}

void ResultFiles::RecordPhases(const Summary& summary) {
  if (paths_.plot.empty()) {
    return;
  }
  const double before = phases_.empty() ? 0.0 : phases_[0].x.back();
  for (const auto& [phase, count] : summary.evaluations_by_phase) {
    auto series = std::find_if(
        phases_.begin(), phases_.end(),
        [&name = phase](const Series& one) { return one.name == name; });
    if (series == phases_.end()) {
      series = phases_.insert(series, {phase});
      series->Add(before, 0.0);
    }
    series->Add(static_cast<double>(summary.num_evaluations),
                static_cast<double>(count));
  }
}

std::vector<std::string> ResultFiles::Write(const Result& result,
                                            const Vector& standard_errors) {
  std::vector<std::string> errors;
  const auto attempt = [&errors](const char* flag, const auto& write) {
    try {
      write();
    } catch (const std::runtime_error& error) {
      errors.push_back(Concat("There is no ", flag, ": ", error.what()));
    }
  };
  const Summary& summary = result.summary;
  if (!paths_.json.empty()) {
    attempt("--output", [&] { WriteJson(result, standard_errors); });
  }
  if (!paths_.plot.empty() && summary.IsSolutionUsable()) {
    Record(summary.num_evaluations, summary.final_cost, result.x);
    RecordPhases(summary);
    attempt("--plot", [this] { WritePlot(); });
  }
  return errors;
}

void ResultFiles::WriteJson(const Result& result,
                            const Vector& standard_errors) const {
  const Summary& summary = result.summary;
  std::error_code ignored;
  if (!summary.IsSolutionUsable() &&
      fs::is_regular_file(paths_.json, ignored) &&
      !fs::is_empty(paths_.json, ignored)) {
    return;
  }
  using Json = nlohmann::ordered_json;
  // The names differ, so they need not be looked up, which takes linear time.
  Json::object_t by_name;
  by_name.reserve(names_.size());
  const double* value = result.x.data();
  for (const std::string& name : names_) {
    by_name.emplace_back(name, *value++);
  }
  Json json = {
      {"x", std::vector<double>(result.x.begin(), result.x.end())},
      {"parameters", std::move(by_name)},
      {"final_cost", summary.final_cost},
      {"initial_cost", summary.initial_cost},
      {"num_evaluations", summary.num_evaluations},
      {"num_failed_evaluations", summary.num_failed_evaluations},
      {"num_replayed_evaluations", summary.num_replayed_evaluations},
      {"evaluations_by_phase", summary.evaluations_by_phase},
      {"num_iterations", summary.num_iterations},
      {"termination_type", TerminationTypeToString(summary.termination_type)},
      {"message", summary.message},
      {"warnings", summary.warnings},
      {"noise_level", summary.noise_level},
      {"final_cost_standard_error", summary.final_cost_standard_error},
      {"max_constraint_violation", summary.max_constraint_violation}};
  json["constraints"] = Json::array();
  for (const ConstraintSummary& one : summary.constraints) {
    json["constraints"].push_back({{"value", one.value},
                                   {"is_active", one.is_active},
                                   {"multiplier", one.multiplier}});
  }
  if (standard_errors.size() > 0) {
    json["standard_errors"] =
        std::vector<double>(standard_errors.begin(), standard_errors.end());
  }
  // A message may quote a program's output, which need not be UTF-8.
  WriteWhole(paths_.json,
             json.dump(2, ' ', false, Json::error_handler_t::replace) + "\n");
}

void ResultFiles::WritePlot() const {
  const bool positive = std::all_of(costs_.y.begin(), costs_.y.end(),
                                    [](double y) { return y >= 0.0; }) &&
                        costs_.y.front() > 0.0;
  std::vector<Panel> panels = {
      {"ozd_minimize",
       {"evaluations"},
       {"cost", positive ? Axis::Scale::LOG : Axis::Scale::LINEAR},
       {costs_}},
      {"Evaluations by phase", {"evaluations"}, {"spent"}, phases_}};
  for (const Series& series : parameters_) {
    panels.push_back({series.name, {"evaluations"}, {series.name}, {series}});
  }
  WriteSvg(panels, std::min(static_cast<int>(panels.size()), kPlotColumns),
           paths_.plot);
}

}  // namespace ozd::internal
