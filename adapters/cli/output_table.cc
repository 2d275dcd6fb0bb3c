#include "adapters/cli/output_table.h"

#include <algorithm>
#include <cmath>
#include <stdexcept>

#include "adapters/cli/csv.h"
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

// One row, or one column under any headings. Whole numbers in two columns would
// look like decimal commas, so those need quotes or a table that has them too.
std::vector<double> ParseNumberFile(std::string_view bytes,
                                    const NumberStyle& table_style) {
  const std::string text = DecodeSheet(bytes);
  std::vector<std::pair<size_t, std::string_view>> lines;
  size_t number = 0;
  NumberStyle style(',');
  for (std::string_view rest = text; !rest.empty();) {
    ++number;
    std::string_view line = PopFirstLine(&rest);
    line = TrimCell(line.substr(0, line.find('#')));
    line.remove_prefix(std::min(line.find_first_not_of('"'), line.size()));
    line = line.substr(0, line.find_last_not_of("\",; \t") + 1);
    const std::vector<std::string_view> items = SplitList(line);
    const bool is_heading =
        lines.empty() && line.find_first_of("0123456789") > 1 &&
        std::none_of(items.begin(), items.end(), [](std::string_view item) {
          return ParseWord(item).has_value();
        });
    if (!line.empty() && !is_heading) {
      lines.emplace_back(number, line);
      style.Learn(line);
    }
  }
  if (lines.empty()) {
    throw std::invalid_argument("it holds no number");
  }
  const bool has_decimal_commas =
      table_style.IsSurelyDecimal(',') || text.find('"') != text.npos;
  std::vector<double> numbers;
  for (const auto& [row, line] : lines) {
    NumberStyle::List list = style.ReadList(line);
    if (lines.size() > 1 && LooksLikeNumber(line) &&
        (has_decimal_commas || line.find(',') == line.npos)) {
      const NumberStyle::Reading reading = style.Read(line);
      list = {{reading.value}, reading.fault};
    } else if (lines.size() > 1 &&
               (list.fault.empty() || LooksLikeNumber(line))) {
      list.fault =
          "holds several numbers; keep one column or one row, with decimal "
          "points";
    }
    if (!list.fault.empty()) {
      throw std::invalid_argument(
          Concat("line ", row, ", ", Quoted(line), ", ", list.fault));
    }
    numbers.insert(numbers.end(), list.values.begin(), list.values.end());
  }
  return numbers;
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
  entry.Require(
      std::all_of(numbers.begin(), numbers.end(),
                  [](double number) { return std::isfinite(number); }),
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
  entry.Require(std::all_of(sigma.begin(), sigma.end(),
                            [](double one) { return one > 0.0; }),
                SIGMA, "must be positive");
  const double for_all = sigma.empty() ? 1.0 : sigma[0];
  sigma.resize(count, for_all);
  output->sigma = std::move(sigma);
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
