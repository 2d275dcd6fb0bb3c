#include "adapters/program/output.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "ozd_plugin/core/text.h"

namespace ozd::internal {
namespace {

constexpr std::string_view kOutputBlanks = " \t\v\f";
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

std::string_view Trimmed(std::string_view output) {
  output = WithoutByteOrderMark(output);
  return output.substr(0, output.find_last_not_of(kBlanksAndLineEnds) + 1);
}

// Lines in a row that hold numbers alone.
struct Block {
  std::vector<double> numbers;
  int num_lines = 0;
  std::string_view first_line;
  std::string_view line_not_finite;

  // The line before them, and its first word that is no number, if it has one.
  std::string_view obstacle_line;
  std::string_view obstacle;
};

// Removes the block at the end of `text`, and the line before it.
Block PopBlock(std::string_view* text) {
  Block block;
  while (!text->empty()) {
    const std::string_view line = PopLine(text);
    std::vector<double> numbers;
    for (const std::string_view word : Split(line, kOutputBlanks)) {
      const std::optional<double> number = ParseWord(word);
      if (!number) {
        block.obstacle_line = line;
        block.obstacle = word;
        numbers.clear();
        break;
      }
      numbers.push_back(*number);
    }
    if (numbers.empty()) {
      break;
    }
    if (!std::all_of(numbers.begin(), numbers.end(),
                     [](double number) { return std::isfinite(number); })) {
      block.line_not_finite = line;
    }
    block.numbers.insert(block.numbers.end(), numbers.rbegin(), numbers.rend());
    block.first_line = line;
    ++block.num_lines;
  }
  std::reverse(block.numbers.begin(), block.numbers.end());
  return block;
}

}  // namespace

std::optional<double> ParseWord(std::string_view word) {
  return ParseDouble(WithPlainExponent(word), OutOfRange::ROUNDED);
}

ParsedOutput ParseOutput(std::string_view output, int num_values) {
  if (output.find('\0') != std::string_view::npos) {
    return {{},
            "printed NUL bytes; its output must be ASCII or UTF-8, not UTF-16"};
  }
  output = Trimmed(output);
  if (output.empty()) {
    return {{}, "printed nothing"};
  }
  Block block = PopBlock(&output);
  const size_t count = block.numbers.size();
  const size_t wanted = num_values;
  if (count == 0) {
    return {{}, NotANumber(block.obstacle_line, block.obstacle)};
  }
  if (count != wanted) {
    return {
        {},
        Concat("printed ", count, count == 1 ? " number" : " numbers",
               " instead of ", wanted, ", ",
               block.num_lines > 1 ? "from the line " : "on the line ",
               Quoted(block.first_line),
               block.num_lines > 1 && count > wanted
                   ? " on; if that is a log, put a blank line before the result"
                   : "")};
  }
  if (!block.line_not_finite.empty()) {
    return {{},
            "printed a number that is not finite, on the line " +
                Quoted(block.line_not_finite)};
  }
  return {std::move(block.numbers), std::nullopt};
}

std::optional<std::string> RivalResult(std::string_view output,
                                       int num_values) {
  output = Trimmed(output);
  const Block result = PopBlock(&output);
  std::string_view rival;
  while (!output.empty()) {
    const Block block = PopBlock(&output);
    if (block.numbers.size() == static_cast<size_t>(num_values) &&
        block.numbers != result.numbers) {
      rival = block.first_line;
    }
  }
  if (rival.empty()) {
    return std::nullopt;
  }
  return Concat("printed ", Quoted(rival), " and later ",
                Quoted(result.first_line),
                ", and either could be the result; the later is used");
}

}  // namespace ozd::internal
