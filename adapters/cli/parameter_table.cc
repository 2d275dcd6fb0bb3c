#include "adapters/cli/parameter_table.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <functional>
#include <stdexcept>
#include <unordered_map>

#include "adapters/cli/csv.h"
#include "adapters/cli/files.h"
#include "adapters/cli/table_number.h"
#include "adapters/flags/lower_case.h"
#include "ozd_plugin/core/text.h"
#include "ozd_plugin/journal/encoding.h"

namespace ozd::internal {
namespace {

// Larger limits would take in more tables; these refuse a wrong file at once.
constexpr size_t kMaxMebibytes = 32;
constexpr size_t kMaxParameters = 1'000'000;
constexpr size_t kMaxNameBytes = 200;
constexpr size_t kMaxHeaderRow = 100;

// Spaces are tried last and alone, since a title may well hold the words.
constexpr std::array<std::string_view, 2> kSeparators = {",;\t|", " "};

// It begins a row, or heads a column, that is to be passed over.
constexpr char kComment = '#';
constexpr const char* kNoteHint = "; put # before a row that is only a note";

enum Column { NAME, START, LOWER, UPPER, SCALE, GRANULARITY, NUM_COLUMNS };
constexpr std::array<std::string_view, NUM_COLUMNS> kHeadings = {
    "name", "start", "lower", "upper", "scale", "granularity"};

[[noreturn]] void Refuse(size_t row, const std::string& cause) {
  throw std::invalid_argument(Concat("in row ", row, ", ", cause));
}

std::optional<Column> ColumnOf(std::string_view heading) {
  const auto found =
      std::find(kHeadings.begin(), kHeadings.end(), LowerCase(heading));
  return found == kHeadings.end()
             ? std::nullopt
             : std::optional(static_cast<Column>(found - kHeadings.begin()));
}

bool IsHeader(const Row& row) {
  const auto has = [&row](Column column) {
    return std::any_of(
        row.cells.begin(), row.cells.end(),
        [column](const std::string& cell) { return ColumnOf(cell) == column; });
  };
  return has(NAME) && has(START);
}

// The header and the rows under it.
class Sheet {
 public:
  using Cells = std::array<std::string_view, NUM_COLUMNS>;

  explicit Sheet(std::string_view text) {
    FindHeader(text);
    const Row header = PopRow(&body_, separator_);
    if (header.error) {
      Refuse(header_row_, *header.error);
    }
    headings_ = header.cells;
    for (const std::string& heading : headings_) {
      const std::optional<Column> column = ColumnOf(heading);
      if (column && std::count(columns_.begin(), columns_.end(), column) > 0) {
        Refuse(header_row_, "two columns are headed " + Quoted(heading));
      }
      columns_.push_back(column);
    }
  }

  char separator() const { return separator_; }

  void ForEachRow(const std::function<void(size_t, const Cells&)>& use) const {
    size_t number = header_row_;
    for (std::string_view rest = body_; !rest.empty();) {
      ++number;
      std::string_view after_line = rest;
      const std::string_view line = TrimCell(PopFirstLine(&after_line));
      if (line.empty() || line[0] == kComment) {
        rest = after_line;
        continue;
      }
      const Row row = PopRow(&rest, separator_);
      if (row.error) {
        Refuse(number, *row.error);
      }
      if (std::any_of(row.cells.begin(), row.cells.end(),
                      [](const std::string& cell) { return !cell.empty(); })) {
        use(number, Arrange(row, number));
      }
    }
  }

 private:
  void FindHeader(std::string_view text) {
    for (const std::string_view separators : kSeparators) {
      body_ = text;
      for (header_row_ = 1; header_row_ <= kMaxHeaderRow; ++header_row_) {
        std::string_view rest = body_;
        const std::string_view line = PopFirstLine(&rest);
        for (const char separator : separators) {
          std::string_view copy = line;
          if (line.rfind(kComment, 0) != 0 &&
              IsHeader(PopRow(&copy, separator))) {
            separator_ = separator;
            return;
          }
        }
        body_ = rest;
      }
    }
    throw std::invalid_argument(
        Concat("none of its first ", kMaxHeaderRow,
               " rows is a header with the columns \"name\" and \"start\""));
  }

  Cells Arrange(const Row& row, size_t number) const {
    if (separator_ == ' ' && row.cells.size() < headings_.size()) {
      Refuse(number,
             "a cell is missing, and spaces do not show which; put commas "
             "between the cells");
    }
    Cells cells;
    for (size_t i = 0; i < row.cells.size(); ++i) {
      if (i < columns_.size() && columns_[i]) {
        cells[*columns_[i]] = row.cells[i];
      } else if (!row.cells[i].empty()) {
        CheckUnread(i, row.cells[i], number);
      }
    }
    return cells;
  }

  // Notes and units do no harm. A number may be a bound under a misspelt
  // heading, or the half of one that a decimal comma has cut in two.
  void CheckUnread(size_t i, const std::string& cell, size_t number) const {
    const std::string heading = i < headings_.size() ? headings_[i] : "";
    const bool numbers_the_rows = i == 0 && heading.empty();
    if (numbers_the_rows || heading[0] == kComment ||
        (i < headings_.size() && !LooksLikeNumber(cell))) {
      return;
    }
    if (heading.empty()) {
      Refuse(number,
             Concat("the cell ", Quoted(cell), " has no heading",
                    separator_ == ',' ? "; a decimal comma needs quotes, or "
                                        "semicolons between the cells"
                                      : ""));
    }
    Refuse(number,
           Concat("the number ", Quoted(cell), " is under ", Quoted(heading),
                  ", which is none of name, start, lower, upper, scale and "
                  "granularity; rename the column, or put # before its heading "
                  "to have it passed over"));
  }

  std::string_view body_;
  size_t header_row_ = 0;
  char separator_ = ',';
  std::vector<std::string> headings_;
  std::vector<std::optional<Column>> columns_;
};

void CheckName(std::string_view name, size_t row, Decoder* utf8) {
  if (name.empty()) {
    Refuse(row, Concat("the name is empty", kNoteHint));
  }
  if (name.size() > kMaxNameBytes) {
    Refuse(row, Concat("the name is longer than ", kMaxNameBytes, " bytes"));
  }
  if (std::any_of(name.begin(), name.end(),
                  [](unsigned char c) { return c < ' '; })) {
    Refuse(row, "the name holds a line break or another control character");
  }
  if (utf8->Take(&name); !name.empty()) {
    Refuse(row,
           "the name is not UTF-8, and its code page is unknown; save the "
           "table as CSV in UTF-8");
  }
}

Parameter ReadParameter(const Sheet::Cells& cells, size_t row,
                        const NumberStyle& style) {
  const auto require = [&](bool holds, Column column, std::string_view fault) {
    if (!holds) {
      Refuse(row, Concat("the ", kHeadings[column], " of ", Quoted(cells[NAME]),
                         ", ", Quoted(cells[column]), ", ", fault));
    }
  };
  const auto number = [&](Column column) -> std::optional<double> {
    if (cells[column].empty()) {
      return std::nullopt;
    }
    const NumberStyle::Reading reading = style.Read(cells[column]);
    require(reading.fault.empty(), column, reading.fault);
    return reading.value;
  };
  if (cells[START].empty()) {
    Refuse(row, Concat(Quoted(cells[NAME]), " has no start", kNoteHint));
  }
  Parameter parameter{std::string(cells[NAME]),
                      number(START).value_or(0.0),
                      number(LOWER),
                      number(UPPER),
                      number(SCALE),
                      number(GRANULARITY)};
  const double start = parameter.start;
  const double scale = parameter.scale.value_or(1.0);
  const double granularity = parameter.granularity.value_or(0.0);
  require(std::isfinite(start), START, "must be finite");
  require(parameter.lower.value_or(start) <= start, LOWER,
          "must not be above its start, " + ExactText(start));
  require(parameter.upper.value_or(start) >= start, UPPER,
          "must not be below its start, " + ExactText(start));
  require(scale > 0.0 && std::isfinite(scale), SCALE,
          "must be positive and finite");
  require(granularity >= 0.0 && std::isfinite(granularity), GRANULARITY,
          "must be finite and at least 0");
  return parameter;
}

}  // namespace

std::vector<Parameter> ParseParameterTable(std::string_view bytes) {
  const std::string text = DecodeSheet(bytes);
  const Sheet sheet(text);
  NumberStyle style(sheet.separator());
  size_t count = 0;
  sheet.ForEachRow([&](size_t row, const Sheet::Cells& cells) {
    if (++count > kMaxParameters) {
      Refuse(row,
             Concat("the limit of ", kMaxParameters, " parameters is passed"));
    }
    std::for_each(cells.begin() + START, cells.end(),
                  [&style](std::string_view cell) { style.Learn(cell); });
  });
  if (count == 0) {
    throw std::invalid_argument("it has no row under its header");
  }

  std::vector<Parameter> parameters;
  std::unordered_map<std::string, size_t> row_of_name;
  Decoder utf8("UTF-8");
  sheet.ForEachRow([&](size_t row, const Sheet::Cells& cells) {
    CheckName(cells[NAME], row, &utf8);
    const auto [first, is_new] = row_of_name.emplace(cells[NAME], row);
    if (!is_new) {
      Refuse(row, Concat("the name ", Quoted(cells[NAME]), " is that of row ",
                         first->second, " too"));
    }
    parameters.push_back(ReadParameter(cells, row, style));
  });
  return parameters;
}

std::vector<Parameter> ReadParameterTable(const std::string& path) try {
  const auto bytes = ReadUpTo(path, kMaxMebibytes << 20);
  if (!bytes) {
    throw std::invalid_argument(
        Concat("it must be no larger than ", kMaxMebibytes, " MiB"));
  }
  return ParseParameterTable(*bytes);
} catch (const std::exception& error) {
  throw std::invalid_argument(
      Violation("--parameters", Quoted(path), error.what()));
}

}  // namespace ozd::internal
