#include "adapters/program/output.h"

#include <algorithm>
#include <vector>

#include "ozd_plugin/core/text.h"

namespace ozd::internal {
namespace {

constexpr std::string_view kBlanks = " \t\v\f";
constexpr std::string_view kBlanksAndLineEnds = " \t\v\f\r\n";

// Fortran writes 1.0D+03, and drops the letter altogether from 1.0+100.
std::string WithPlainExponent(std::string_view word) {
  std::string text(word);
  const size_t letter = text.find_first_of("dD");
  if (letter != std::string::npos) {
    text[letter] = 'e';
  } else if (const size_t sign = text.find_last_of("+-");
             sign != std::string::npos && sign > 1 && sign + 4 == text.size() &&
             text.find('.') < sign &&
             text.find_first_of("eE") == std::string::npos) {
    text.insert(sign, "e");
  }
  return text;
}

std::optional<double> ParseWord(std::string_view word) {
  const std::string text = WithPlainExponent(word);
  if (const auto number = ParseNumber<double>(text)) {
    return number;
  }
  // A number too small for a double is zero, and one too large is infinite.
  const auto extended = ParseNumber<long double>(text);
  if (!extended) {
    return std::nullopt;
  }
  return std::abs(*extended) < 1.0L ? 0.0 : kInfinity;
}

// Removes the last line from `text`. A lone CR ends a line too.
std::string_view PopLine(std::string_view* text) {
  const size_t end = text->find_last_of("\r\n");
  const std::string_view line = text->substr(end + 1);
  const bool is_crlf = end != std::string_view::npos && end > 0 &&
                       text->substr(end - 1, 2) == "\r\n";
  *text = text->substr(
      0, end == std::string_view::npos ? 0 : end - (is_crlf ? 1 : 0));
  return line;
}

std::string NotANumber(std::string_view line, std::string_view word) {
  const char* const hint =
      word.find(',') != std::string_view::npos
          ? "; a comma is ambiguous, so use decimal points, and spaces between "
            "numbers"
          : "; the result must be the last thing printed, on lines of its own";
  return Concat("printed the line ", Quoted(line), ", where ", Quoted(word),
                " is not a number", hint);
}

}  // namespace

ParsedOutput ParseOutput(std::string_view output, int num_values) {
  if (output.find('\0') != std::string_view::npos) {
    return {{},
            "printed NUL bytes; its output must be ASCII or UTF-8, not UTF-16"};
  }
  output = WithoutByteOrderMark(output);
  output = output.substr(0, output.find_last_not_of(kBlanksAndLineEnds) + 1);
  if (output.empty()) {
    return {{}, "printed nothing"};
  }

  std::vector<double> reversed;
  std::string_view first_line;  // Of those taken.
  std::string_view line_not_finite;
  std::optional<std::string> obstacle;
  int num_lines = 0;
  while (!output.empty() && !obstacle) {
    const std::string_view line = PopLine(&output);
    std::vector<double> numbers;
    for (const std::string_view word : Split(line, kBlanks)) {
      const std::optional<double> number = ParseWord(word);
      if (!number) {
        obstacle = NotANumber(line, word);
        numbers.clear();
        break;
      }
      numbers.push_back(*number);
    }
    if (numbers.empty()) {
      break;
    }
    if (!Vector::Map(numbers.data(), static_cast<Index>(numbers.size()))
             .allFinite()) {
      line_not_finite = line;
    }
    reversed.insert(reversed.end(), numbers.rbegin(), numbers.rend());
    first_line = line;
    ++num_lines;
  }

  if (reversed.empty()) {
    return {{}, obstacle};
  }
  const Index count = static_cast<Index>(reversed.size());
  if (count != num_values) {
    return {
        {},
        Concat("printed ", count, count == 1 ? " number" : " numbers",
               " instead of ", num_values, ", ",
               num_lines > 1 ? "from the line " : "on the line ",
               Quoted(first_line),
               num_lines > 1 && count > num_values
                   ? " on; if that is a log, put a blank line before the result"
                   : "")};
  }
  if (!line_not_finite.empty()) {
    return {{},
            "printed a number that is not finite, on the line " +
                Quoted(line_not_finite)};
  }
  return {Vector::Map(reversed.data(), count).reverse(), std::nullopt};
}

}  // namespace ozd::internal
