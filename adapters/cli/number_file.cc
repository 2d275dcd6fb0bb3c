#include "adapters/cli/number_file.h"

#include <algorithm>
#include <limits>
#include <stdexcept>
#include <string>

#include "adapters/cli/csv.h"
#include "adapters/program/output.h"
#include "ozd_plugin/core/text.h"
#include "re2/re2.h"

namespace ozd::internal {
namespace {

struct NumberLine {
  enum class Kind { NUMBERS, GAP, BLANK };

  Kind kind;
  size_t number;
  std::string_view text;
};

// Such as #N/A, #DIV/0! or #NAME?, in any language of the Latin alphabet.
bool StartsWithAnError(std::string_view text) {
  static const LazyRE2 kError = {
      R"re(#(?:N/[ADB]|NV|[¡¿]?\p{Lu}[\p{Lu}/0]*[!?])(?:[",; \t].*)?)re"};
  return RE2::FullMatch(text, *kError);
}

std::string_view Unquoted(std::string_view line) {
  line = TrimCell(line);
  line.remove_prefix(std::min(line.find_first_not_of('"'), line.size()));
  return line.substr(0, line.find_last_not_of("\",; \t") + 1);
}

bool IsAHeading(std::string_view line) {
  const std::vector<std::string_view> items = SplitList(line);
  return line.find_first_of("0123456789") > 1 &&
         std::none_of(items.begin(), items.end(), [](std::string_view item) {
           return ParseWord(item).has_value();
         });
}

// Without the comments and the headings, and with no blank line at either end.
std::vector<NumberLine> NumberLinesOf(std::string_view text) {
  using Kind = NumberLine::Kind;
  std::vector<NumberLine> lines;
  for (size_t number = 1; !text.empty(); ++number) {
    const std::string_view whole = TrimCell(PopFirstLine(&text));
    const size_t mark = std::min(whole.find('#'), whole.size());
    const std::string_view line = Unquoted(whole.substr(0, mark));
    const bool has_error = StartsWithAnError(whole.substr(mark));
    if (has_error &&
        (!line.empty() || whole.find_first_of("123456789") != whole.npos)) {
      throw std::invalid_argument(
          Concat("line ", number, ", ", Quoted(whole),
                 ", has a gap beside numbers; give one number on each line"));
    }
    if (!line.empty()) {
      if (!lines.empty() || !IsAHeading(line)) {
        lines.push_back({Kind::NUMBERS, number, line});
      }
    } else if (has_error || (!whole.empty() && mark == whole.size())) {
      lines.push_back({Kind::GAP, number, {}});
    } else if (whole.empty() && !lines.empty()) {
      lines.push_back({Kind::BLANK, number, {}});
    }
  }
  while (!lines.empty() && lines.back().kind == Kind::BLANK) {
    lines.pop_back();
  }
  return lines;
}

bool IsDoubleSpaced(const std::vector<NumberLine>& lines) {
  size_t i = 0;
  return lines.size() > 3 &&
         std::all_of(lines.begin(), lines.end(), [&i](const NumberLine& line) {
           return (line.kind == NumberLine::Kind::BLANK) == (i++ % 2 == 1);
         });
}

}  // namespace

std::vector<double> ParseNumberFile(std::string_view bytes,
                                    const NumberStyle& table_style) {
  using Kind = NumberLine::Kind;
  const std::string text = DecodeSheet(bytes);
  const std::vector<NumberLine> lines = NumberLinesOf(text);
  NumberStyle style(',');
  size_t num_filled = 0;
  for (const NumberLine& line : lines) {
    if (line.kind == Kind::NUMBERS) {
      style.Learn(line.text);
      ++num_filled;
    }
  }
  if (num_filled == 0) {
    throw std::invalid_argument("it holds no number");
  }
  const bool is_double_spaced = IsDoubleSpaced(lines);
  const bool has_decimal_commas =
      table_style.IsSurelyDecimal(',') || text.find('"') != text.npos;
  std::vector<double> numbers;
  for (const auto& [kind, row, line] : lines) {
    if (kind != Kind::NUMBERS) {
      if (kind == Kind::GAP || !is_double_spaced) {
        numbers.push_back(std::numeric_limits<double>::quiet_NaN());
      }
      continue;
    }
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

}  // namespace ozd::internal
