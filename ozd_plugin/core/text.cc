#include "ozd_plugin/core/text.h"

#include <algorithm>
#include <array>
#include <cerrno>
#include <clocale>
#include <cmath>
#include <cstdlib>

namespace ozd::internal {
namespace {

template <typename... Format>
std::string ToChars(double value, Format... format) {
  std::array<char, 64> buffer{};
  const auto result = std::to_chars(
      buffer.data(), buffer.data() + buffer.size(), value, format...);
  return {buffer.data(), result.ptr};
}

}  // namespace

std::string ExactText(double value) { return ToChars(value); }

std::string ScientificText(double value, int decimals) {
  return ToChars(value, std::chars_format::scientific, decimals);
}

std::string SeventeenDigits(double value) {
  return ToChars(value, std::chars_format::general, 17);
}

std::string ThreeDigits(double value) {
  return ExactText(
      ParseNumber<double>(ScientificText(value, 2)).value_or(value));
}

// Before libc++ 20, from_chars reads whole numbers only.
std::optional<double> ParseDouble(std::string_view text,
                                  OutOfRange out_of_range) {
  // strtod would skip spaces, and read hexadecimal.
  if (text.empty() || text.find_first_of(" \t\n\v\f\rxX") != text.npos) {
    return std::nullopt;
  }
  static const locale_t classic = newlocale(LC_ALL_MASK, "C", locale_t{});
  const std::string terminated(text);
  char* end = nullptr;
  const locale_t own = uselocale(classic);
  errno = 0;
  const double number = std::strtod(terminated.c_str(), &end);
  const bool fits = out_of_range == OutOfRange::ROUNDED || errno != ERANGE ||
                    (number != 0.0 && std::isfinite(number));
  uselocale(own);
  return fits && end == terminated.c_str() + terminated.size()
             ? std::optional(number)
             : std::nullopt;
}

std::string RightAligned(const std::string& text, size_t width) {
  return std::string(width - std::min(width - 1, text.size()), ' ') + text;
}

std::string Printable(std::string_view text) {
  const auto escaped = [](unsigned char c) {
    const std::string_view digits = "0123456789abcdef";
    return std::string{'\\', 'x', digits[c / 16], digits[c % 16]};
  };
  std::string printable;
  for (const unsigned char c : text) {
    // The second range of controls takes two bytes in UTF-8.
    if (c >= 0x80 && c < 0xA0 && !printable.empty() &&
        printable.back() == '\xC2') {
      printable.replace(printable.size() - 1, 1, escaped(c));
    } else if ((c < ' ' && c != '\t' && c != '\n') || c == 0x7F) {
      printable += escaped(c);
    } else {
      printable += static_cast<char>(c);
    }
  }
  return printable;
}

std::string Quoted(std::string_view text) {
  constexpr size_t kMaxLength = 200;
  return Concat("\"", Printable(text.substr(0, kMaxLength)),
                text.size() > kMaxLength ? "...\"" : "\"");
}

std::string_view WithoutByteOrderMark(std::string_view text) {
  constexpr std::string_view kMark = "\xEF\xBB\xBF";
  return text.substr(text.substr(0, kMark.size()) == kMark ? kMark.size() : 0);
}

std::vector<std::string_view> Split(std::string_view text,
                                    std::string_view separators) {
  std::vector<std::string_view> pieces;
  size_t begin = text.find_first_not_of(separators);
  while (begin != std::string_view::npos) {
    const size_t end =
        std::min(text.find_first_of(separators, begin), text.size());
    pieces.push_back(text.substr(begin, end - begin));
    begin = text.find_first_not_of(separators, end);
  }
  return pieces;
}

}  // namespace ozd::internal
