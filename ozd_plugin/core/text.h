// Numbers to text and back, whatever the process's locale.

#ifndef OZD_PLUGIN_CORE_TEXT_H_
#define OZD_PLUGIN_CORE_TEXT_H_

#include <charconv>
#include <optional>
#include <stdexcept>
#include <string>
#include <string_view>
#include <type_traits>
#include <vector>

namespace ozd::internal {

// The shortest text that reads back as the same number.
std::string ExactText(double value);

std::string ScientificText(double value, int decimals);
std::string SeventeenDigits(double value);

// Rounded to three significant digits, in its shortest form.
std::string ThreeDigits(double value);

// In a column of this width, after at least one space.
std::string RightAligned(const std::string& text, size_t width);

// With control characters other than tabs and line feeds written like \x1b, so
// that a terminal does not obey them.
std::string Printable(std::string_view text);

// That in quotes, and cut short if it is long.
std::string Quoted(std::string_view text);

std::string_view WithoutByteOrderMark(std::string_view text);

// The pieces of `text` between any of the separators, without empty ones.
std::vector<std::string_view> Split(std::string_view text,
                                    std::string_view separators);

// Joins strings and numbers.
template <typename... Parts>
std::string Concat(const Parts&... parts) {
  std::string text;
  const auto append = [&text](const auto& part) {
    using Part = std::decay_t<decltype(part)>;
    if constexpr (std::is_floating_point_v<Part>) {
      text += ExactText(part);
    } else if constexpr (std::is_integral_v<Part>) {
      text += std::to_string(part);
    } else {
      text += part;
    }
  };
  (append(parts), ...);
  return text;
}

// The one shape of every complaint about an option.
template <typename Value>
std::string Violation(std::string_view option, const Value& value,
                      std::string_view rule) {
  return Concat("Invalid ", option, " = ", value, ": ", rule, ".");
}

// For the constructors and setters that have no summary to complain through.
template <typename Value>
void Require(bool holds, std::string_view option, const Value& value,
             std::string_view rule) {
  if (!holds) {
    throw std::invalid_argument(Violation(option, value, rule));
  }
}

// Empty unless all of `text` is one number that fits the type.
template <typename Number>
std::optional<Number> ParseNumber(std::string_view text) {
  if (text.size() > 1 && text[0] == '+' && text[1] != '-') {
    text.remove_prefix(1);
  }
  Number number{};
  const char* const end = text.data() + text.size();
  const auto result = std::from_chars(text.data(), end, number);
  if (result.ec != std::errc() || result.ptr != end) {
    return std::nullopt;
  }
  return number;
}

// The same for a double. One that is ROUNDED into range is 0 or infinite.
enum class OutOfRange { REFUSED, ROUNDED };
std::optional<double> ParseDouble(std::string_view text,
                                  OutOfRange out_of_range);

template <>
inline std::optional<double> ParseNumber<double>(std::string_view text) {
  return ParseDouble(text, OutOfRange::REFUSED);
}

}  // namespace ozd::internal

#endif  // OZD_PLUGIN_CORE_TEXT_H_
