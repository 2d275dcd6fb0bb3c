// The file of --parameters. docs/templates.md describes it.

#ifndef OZD_ADAPTERS_CLI_PARAMETER_TABLE_H_
#define OZD_ADAPTERS_CLI_PARAMETER_TABLE_H_

#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace ozd::internal {

struct Parameter {
  std::string name;  // Valid UTF-8, and no other's.
  double start = 0.0;

  // Empty where the cell is, or the column is missing.
  std::optional<double> lower = std::nullopt;
  std::optional<double> upper = std::nullopt;
  std::optional<double> scale = std::nullopt;
  std::optional<double> granularity = std::nullopt;  // 0 is continuous.

  // If any, the only ones allowed: in rising order, and within the bounds.
  std::vector<double> values = {};

  // The complaint to make unless a placeholder names it, if it is the last and
  // may be a spreadsheet's total.
  std::string doubt = {};
};

// At least one parameter. Throws std::invalid_argument with a clause that gives
// the row and the cause.
std::vector<Parameter> ParseParameterTable(std::string_view bytes);

// The same from a file, with a whole sentence that names the flag.
std::vector<Parameter> ReadParameterTable(const std::string& path);

}  // namespace ozd::internal

#endif  // OZD_ADAPTERS_CLI_PARAMETER_TABLE_H_
