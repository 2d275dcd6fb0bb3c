#include "adapters/cli/number_format.h"

#include <cmath>
#include <cstdio>

#include "adapters/cli/csv.h"
#include "ozd_plugin/core/text.h"
#include "re2/re2.h"

namespace ozd::internal {

std::optional<NumberFormat> NumberFormat::Parse(std::string_view text) {
  static const LazyRE2 kFormat = {
      R"(%?([-+ #0]{0,5})([1-9]\d?)?(\.\d{0,2})?l?([eEfFgGdi]))", RE2::Latin1};
  NumberFormat format;
  format.text_ = text;
  std::string flags, width, precision, conversion;
  if (!RE2::FullMatch(format.text_, *kFormat, &flags, &width, &precision,
                      &conversion)) {
    return std::nullopt;
  }
  if (conversion == "d" || conversion == "i") {
    if (!precision.empty()) {
      return std::nullopt;
    }
    precision = ".0";
    conversion = "f";
    format.is_whole_ = true;
  }
  format.printf_format_ = Concat("%", flags, width, precision, conversion);
  format.width_ = ParseNumber<size_t>(width).value_or(0);

  return format;
}

// The tool never leaves the C locale.
std::string NumberFormat::Print(double value) const {
  std::string text(std::snprintf(nullptr, 0, printf_format_.c_str(), value),
                   ' ');
  std::snprintf(text.data(), text.size() + 1, printf_format_.c_str(), value);
  return text;
}

// Adding 0 turns -0 into 0.
double NumberFormat::Round(double value) const {
  return ParseNumber<double>(TrimCell(Print(value))).value_or(value) + 0.0;
}

double NumberFormat::Inside(double bound, double side) const {
  double inside = Round(bound);
  for (double step = std::abs(inside - bound); side * (inside - bound) < 0.0;
       step *= 1.5) {
    inside = Round(bound + side * step);
  }
  return inside;
}

bool NumberFormat::Fits(double value) const {
  return width_ == 0 || Print(value).size() <= width_;
}

}  // namespace ozd::internal
