#include "adapters/cli/table_number.h"

#include <cmath>

#include "adapters/program/output.h"
#include "ozd_plugin/core/text.h"

namespace ozd::internal {
namespace {

constexpr std::string_view kDecimalMarks = ".,";
constexpr std::string_view kMinusSign = "\u2212";

// Digits in a group of thousands.
constexpr size_t kGroupSize = 3;

// With an ASCII minus and a decimal point.
std::string Plain(std::string_view cell) {
  std::string text;
  while (!cell.empty()) {
    const bool is_minus = cell.substr(0, kMinusSign.size()) == kMinusSign;
    text += is_minus ? '-' : cell[0] == ',' ? '.' : cell[0];
    cell.remove_prefix(is_minus ? kMinusSign.size() : 1);
  }
  return text;
}

// Of a number in plain form: like 1.500 or -250.000, but not 0.500 or 1.5e3.
bool MayGroupThousands(std::string_view number) {
  number.remove_prefix(number.find_first_not_of("+-"));
  const size_t mark = number.find('.');
  return mark >= 1 && mark <= kGroupSize && number[0] != '0' &&
         number.size() == mark + 1 + kGroupSize &&
         number.find_first_not_of("0123456789.") == std::string_view::npos;
}

}  // namespace

bool LooksLikeNumber(std::string_view cell) {
  return !std::isnan(ParseWord(Plain(cell)).value_or(std::nan("")));
}

void NumberStyle::Learn(std::string_view cell) {
  const size_t mark = cell.find_first_of(kDecimalMarks);
  if (mark != std::string_view::npos && LooksLikeNumber(cell) &&
      !MayGroupThousands(Plain(cell))) {
    (cell[mark] == '.' ? has_decimal_points_ : has_decimal_commas_) = true;
  }
}

bool NumberStyle::IsSurelyDecimal(char mark) const {
  if (has_decimal_points_ || has_decimal_commas_) {
    return mark == '.' ? !has_decimal_commas_ : !has_decimal_points_;
  }
  return mark == (separator_ == ';' ? ',' : '.');
}

NumberStyle::Reading NumberStyle::Read(std::string_view cell) const {
  const std::string plain = Plain(cell);
  const double value = ParseWord(plain).value_or(std::nan(""));
  if (std::isnan(value)) {
    return {0.0,
            "is not a number; write it like 1500 or 4.7e-7, with no unit and "
            "no separator of thousands"};
  }
  // The sign of an overflow is lost, and a bound must not end on the far side.
  if (std::isinf(value) &&
      plain.find_first_of("0123456789") != std::string::npos) {
    return {0.0, "is too large; write inf or -inf for no limit"};
  }
  if (MayGroupThousands(plain) &&
      !IsSurelyDecimal(cell[cell.find_first_of(kDecimalMarks)])) {
    std::string whole = plain;
    whole.erase(whole.find('.'), 1);
    return {0.0, Concat("is ambiguous; write ", whole, " for thousands, or ",
                        cell, "0 for a fraction")};
  }
  return {value, {}};
}

}  // namespace ozd::internal
