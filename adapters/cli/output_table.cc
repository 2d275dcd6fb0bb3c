#include "adapters/cli/output_table.h"

#include <algorithm>
#include <cmath>
#include <stdexcept>

#include "adapters/cli/number_file.h"
#include "adapters/cli/sheet.h"
#include "ozd_plugin/core/text.h"

namespace ozd::internal {
namespace {

namespace fs = std::filesystem;

enum OutputColumn {
  OUTPUT_NAME,
  PATTERN,
  FILE_NAME,
  GOAL,
  MEASURED,
  SIGMA,
  LOWER_LIMIT,
  UPPER_LIMIT
};

std::vector<Sheet::Column> OutputColumns() {
  using Content = Sheet::Column::Content;
  return {{"name", "names output outputs outputname result response quantity",
           Content::TEXT},
          {"pattern", "regex regexp regularexpression resultpattern",
           Content::TEXT},
          {"file", "filename resultfile stream", Content::TEXT},
          {"goal", "objective direction sense", Content::TEXT},
          {"measured", "measurement measurements observed data target",
           Content::NUMBERS},
          {"sigma", "sd std stddev stdev standarddeviation uncertainty error",
           Content::NUMBERS},
          {"lower", kSynonymsOfLower, Content::NUMBERS},
          {"upper", kSynonymsOfUpper, Content::NUMBERS}};
}

std::vector<double> NumberOrFile(const Sheet::Entry& entry, OutputColumn column,
                                 const fs::path& directory) {
  const std::string& cell = entry.Text(column);
  std::vector<double> numbers;
  if (LooksLikeNumber(cell)) {
    numbers = {*entry.Number(column)};
  } else if (!cell.empty()) {
    std::error_code ignored;
    try {
      numbers = ParseNumberFile(
          ReadTableFile(fs::exists(directory / cell, ignored) ? directory / cell
                                                              : fs::path(cell)),
          entry.style());
    } catch (const std::exception& error) {
      entry.Require(
          false, column,
          Concat("is neither a number nor a file of numbers: ", error.what()));
    }
  }
  entry.Require(std::none_of(numbers.begin(), numbers.end(),
                             [](double number) { return std::isinf(number); }),
                column, "must be finite");
  return numbers;
}

void ReadMeasurements(const Sheet::Entry& entry, const fs::path& directory,
                      Output* output) {
  output->measured = NumberOrFile(entry, MEASURED, directory);
  std::vector<double> sigma = NumberOrFile(entry, SIGMA, directory);
  const size_t count = output->measured.size();
  entry.Require(count > 0 || sigma.empty(), SIGMA, "needs a measured value");
  entry.Require(
      sigma.size() <= 1 || sigma.size() == count, SIGMA,
      Concat("has ", sigma.size(), " numbers for ", count, " measured"));
  entry.Require(std::none_of(sigma.begin(), sigma.end(),
                             [](double one) { return one <= 0.0; }),
                SIGMA, "must be positive");
  const double for_all = sigma.empty() ? 1.0 : sigma[0];
  sigma.resize(count, for_all);
  output->sigma = std::move(sigma);
  for (size_t k = 0; k < count; ++k) {
    entry.Require(output->IsAGap(k) || !std::isnan(output->sigma[k]), SIGMA,
                  "has a gap where there is a measurement");
  }
  output->source.count = static_cast<int>(std::max<size_t>(count, 1));
}

Output ReadOutput(const Sheet::Entry& entry, const fs::path& directory) {
  Output output{{entry.name(), entry.Text(FILE_NAME)}};
  if (output.source.file == "stdout") {
    output.source.file.clear();
  }
  if (entry.Text(PATTERN).empty()) {
    entry.Refuse(Concat(Quoted(entry.name()), " has no pattern", kNoteHint));
  }
  try {
    output.source.pattern.emplace(entry.Text(PATTERN), "the pattern");
  } catch (const std::invalid_argument& error) {
    entry.Require(false, PATTERN, Concat("is refused: ", error.what()));
  }
  const Heading goal(entry.Text(GOAL));
  output.goal =
      goal.IsAmong("minimize minimise min minimum")   ? Output::Goal::MINIMIZE
      : goal.IsAmong("maximize maximise max maximum") ? Output::Goal::MAXIMIZE
                                                      : Output::Goal::NONE;
  entry.Require(output.goal != Output::Goal::NONE || goal.text.empty(), GOAL,
                "must be minimize, maximize or empty");
  ReadMeasurements(entry, directory, &output);
  const Output unlimited;
  output.lower = entry.Number(LOWER_LIMIT).value_or(unlimited.lower);
  output.upper = entry.Number(UPPER_LIMIT).value_or(unlimited.upper);
  entry.Require(output.lower < unlimited.upper && output.lower <= output.upper,
                LOWER_LIMIT, "must be below infinity, and not above its upper");
  entry.Require(output.upper > unlimited.lower, UPPER_LIMIT, "allows no value");
  return output;
}

}  // namespace

std::string Output::NameOf(int value) const {
  return source.count > 1 ? Concat(source.name, "[", value, "]") : source.name;
}

std::vector<Output> ParseOutputTable(std::string_view bytes,
                                     const fs::path& directory) {
  std::vector<Output> outputs;
  size_t goal_row = 0;
  size_t measured_row = 0;
  size_t last_row = 0;
  Sheet(bytes, OutputColumns()).ForEachEntry([&](const Sheet::Entry& entry) {
    const Output& output = outputs.emplace_back(ReadOutput(entry, directory));
    last_row = entry.row();
    if (output.goal != Output::Goal::NONE) {
      entry.Require(goal_row == 0, GOAL,
                    Concat("is a second one, after that of row ", goal_row,
                           "; give one of them a limit instead"));
      goal_row = last_row;
    }
    measured_row = output.measured.empty() ? measured_row : last_row;
    if (goal_row > 0 && measured_row > 0) {
      entry.Refuse(
          Concat("the goal of row ", goal_row, " and the measurement of row ",
                 measured_row,
                 " would each be the cost; keep one, or make the other "
                 "a limit"));
    }
  });
  if (goal_row == 0 && measured_row == 0) {
    throw std::invalid_argument(
        Concat("up to its last, row ", last_row,
               ", no row has a goal or a measured value, so there is no cost"));
  }
  return outputs;
}

std::vector<Output> ReadOutputTable(const std::string& path) try {
  return ParseOutputTable(ReadTableFile(path), fs::path(path).parent_path());
} catch (const std::exception& error) {
  throw std::invalid_argument(
      Violation("--outputs", Quoted(path), error.what()));
}

}  // namespace ozd::internal
