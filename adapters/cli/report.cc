#include "adapters/cli/report.h"

#include <algorithm>
#include <filesystem>
#include <map>
#include <nlohmann/json.hpp>
#include <utility>

#include "adapters/cli/files.h"
#include "ozd_plugin/core/text.h"

namespace ozd::internal {
namespace {

using Json = nlohmann::ordered_json;

// The text leaves more than so many values of an output, or pairs of
// parameters, to the JSON.
constexpr int kMaxListed = 10;

std::vector<double> ListOf(const ConstVectorRef& numbers) {
  return {numbers.begin(), numbers.end()};
}

Json OutputsByName(const std::vector<Output>& outputs, const Vector& values) {
  Json::object_t by_name;
  Index first = 0;
  for (const Output& output : outputs) {
    const int count = output.source.count;
    by_name.emplace_back(output.source.name,
                         count == 1
                             ? Json(values[first])
                             : Json(ListOf(values.segment(first, count))));
    first += count;
  }
  return by_name;
}

std::string OutputLines(const std::vector<Output>& outputs,
                        const Vector& values) {
  std::string text;
  const double* first = values.data();
  for (const Output& output : outputs) {
    const int count = output.source.count;
    text += output.source.name + " =";
    for (int k = 0; k < std::min(count, kMaxListed); ++k) {
      text += Concat(" ", first[k]);
    }
    text += count > kMaxListed ? " ...\n" : "\n";
    first += count;
  }
  return text;
}

// The strongest first.
std::string CorrelationLines(const Scoring& scoring,
                             const Matrix& correlations) {
  std::multimap<double, std::pair<int, int>> pairs;
  for (int i = 0; i < correlations.rows(); ++i) {
    for (int j = 0; j < i; ++j) {
      if (std::isfinite(correlations(i, j))) {
        pairs.emplace(-std::abs(correlations(i, j)), std::pair(j, i));
      }
      if (pairs.size() > kMaxListed) {
        pairs.erase(std::prev(pairs.end()));
      }
    }
  }
  std::string text;
  for (const auto& [strength, pair] : pairs) {
    text += Concat(
        "Correlation of ", scoring.NameOf(pair.first), " and ",
        scoring.NameOf(pair.second), ": ",
        std::round(1e4 * correlations(pair.first, pair.second)) / 1e4, "\n");
  }
  return text;
}

}  // namespace

Vector Report::Residuals() const {
  return scoring->kind() != Objective::Kind::SCALAR && result.values.size() > 0
             ? Vector(result.values.head(scoring->num_cost_values()))
             : Vector();
}

void Report::WriteJson(const std::string& path) const {
  const Summary& summary = result.summary;
  if (!summary.IsSolutionUsable() && HoldsData(path)) {
    return;
  }
  // The names differ, so they need not be looked up, which takes linear time.
  Json::object_t by_name;
  by_name.reserve(result.x.size());
  for (int i = 0; i < result.x.size(); ++i) {
    by_name.emplace_back(scoring->NameOf(i), result.x[i]);
  }
  Json json = {
      {"x", ListOf(result.x)},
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
  int index = 0;
  for (const ConstraintSummary& one : summary.constraints) {
    json["constraints"].push_back({{"name", scoring->NameOfConstraint(index++)},
                                   {"value", one.value},
                                   {"is_active", one.is_active},
                                   {"multiplier", one.multiplier}});
  }
  if (outputs.size() > 0) {
    json["outputs"] = OutputsByName(scoring->outputs(), outputs);
  }
  if (const Vector residuals = Residuals(); residuals.size() > 0) {
    json["residuals"] = ListOf(residuals);
    json["chi_squared"] = residuals.squaredNorm();
    json["degrees_of_freedom"] = degrees_of_freedom;
  }
  if (standard_errors.size() > 0) {
    json["standard_errors"] = ListOf(standard_errors);
    for (const auto column : correlations.colwise()) {
      json["correlations"].push_back(ListOf(column));
    }
  }
  // A message may quote a program's output, which need not be UTF-8.
  ReplaceWhole(path,
               json.dump(2, ' ', false, Json::error_handler_t::replace) + "\n");
}

std::string Report::Text(Listing listing) const {
  const Summary& summary = result.summary;
  std::string text = summary.FullReport() + "\n";
  if (outputs.size() > 0) {
    text += OutputLines(scoring->outputs(), outputs);
    for (int k = 0; k < static_cast<int>(summary.constraints.size()); ++k) {
      if (summary.constraints[k].is_active) {
        text += Concat("Active constraint ", k, ": ",
                       scoring->NameOfConstraint(k), "\n");
      }
    }
    text += "\n";
  }
  if (const Vector residuals = Residuals(); residuals.size() > 0) {
    text += Concat("Chi-squared: ", ScientificText(residuals.squaredNorm(), 4),
                   ", with ", degrees_of_freedom, " degrees of freedom\n",
                   CorrelationLines(*scoring, correlations), "\n");
  }
  const bool has_errors = standard_errors.size() > 0;
  std::string named;
  std::string list;
  for (int i = 0; i < result.x.size(); ++i) {
    named += Concat(scoring->NameOf(i), " = ", result.x[i],
                    has_errors && !std::isnan(standard_errors[i])
                        ? " +- " + ScientificText(standard_errors[i], 3)
                        : "",
                    "\n");
    list += Concat(i > 0 ? "," : "", result.x[i]);
  }
  return Concat(text,
                listing == Listing::BY_NAME || has_errors ? named + "\n" : "",
                "x = ", list, "\n");
}

}  // namespace ozd::internal
