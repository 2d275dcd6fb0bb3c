// The file of --outputs. docs/templates.md describes it.

#ifndef OZD_ADAPTERS_CLI_OUTPUT_TABLE_H_
#define OZD_ADAPTERS_CLI_OUTPUT_TABLE_H_

#include <cmath>
#include <filesystem>
#include <limits>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "adapters/cli/result_pattern.h"

namespace ozd::internal {

// Where a program leaves some of its numbers.
struct Source {
  std::string name;  // For messages. Empty if the flags describe it.
  std::string file;  // Empty for standard output, or kStandardError.

  // Without one, they are the numbers at the end.
  std::optional<ResultPattern> pattern = std::nullopt;
  int count = 1;
};

constexpr std::string_view kStandardError = "stderr";

struct Output {
  enum class Goal { NONE, MINIMIZE, MAXIMIZE };

  // Its name, with an index if it has several values.
  std::string NameOf(int value) const;

  // Whether a value's measurement is missing, and so is left out of the fit.
  bool IsAGap(size_t value) const { return std::isnan(measured[value]); }

  Source source;
  Goal goal = Goal::NONE;

  // Both are empty, or have an entry for each value.
  std::vector<double> measured = {};
  std::vector<double> sigma = {};

  double lower = -std::numeric_limits<double>::infinity();
  double upper = std::numeric_limits<double>::infinity();
};

// They have one goal or some measurements. Files of those are looked for from
// `directory`. Throws std::invalid_argument with a clause that gives the row.
std::vector<Output> ParseOutputTable(std::string_view bytes,
                                     const std::filesystem::path& directory);

// The same from a file, with a whole sentence that names the flag.
std::vector<Output> ReadOutputTable(const std::string& path);

}  // namespace ozd::internal

#endif  // OZD_ADAPTERS_CLI_OUTPUT_TABLE_H_
