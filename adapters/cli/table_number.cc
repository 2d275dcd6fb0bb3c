#include "adapters/cli/table_number.h"

#include <algorithm>
#include <cmath>

#include "adapters/cli/csv.h"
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

std::vector<std::string_view> SplitList(std::string_view cell) {
  if (cell.size() > 1 &&
      std::string_view("[] {} ()")
              .find(std::string{cell.front(), cell.back()}) != cell.npos) {
    cell = TrimCell(cell.substr(1, cell.size() - 2));
  }
  std::vector<std::string_view> pieces = Split(cell, ";|\r\n");
  pieces = pieces.size() > 1 ? pieces : Split(cell, " \t");
  pieces = pieces.size() > 1 ? pieces : Split(cell, ",");
  std::vector<std::string_view> items;
  for (std::string_view piece : pieces) {
    piece = TrimCell(piece);
    piece = piece.substr(0, piece.find_last_not_of(',') + 1);
    if (!piece.empty()) {
      items.push_back(piece);
    }
  }
  return items;
}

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
  // An overflow is more likely a slip than a way to write no limit.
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

NumberStyle::List NumberStyle::ReadList(std::string_view cell) const {
  const std::vector<std::string_view> items = SplitList(cell);
  const bool has_inner_commas =
      std::any_of(items.begin(), items.end(), [](std::string_view item) {
        return item.find(',') != std::string_view::npos;
      });
  // Such as 1,5 among decimal commas, and 1,2, 3 among none.
  if (has_inner_commas ? cell.find(", ") != cell.npos && !IsSurelyDecimal(',')
                       : items.size() == 2 && LooksLikeNumber(cell) &&
                             IsSurelyDecimal(',')) {
    return {{}, "is ambiguous; put spaces alone between its numbers"};
  }
  const bool has_a_gap =
      cell.find(",,") != cell.npos || cell.find(";;") != cell.npos;
  if (has_a_gap ||
      std::any_of(items.begin(), items.end(), [](std::string_view item) {
        return item.size() == kGroupSize && item[0] == '0' &&
               item.find_first_not_of("0123456789") == item.npos;
      })) {
    return {
        {},
        has_a_gap ? "lacks a number" : "seems to have separators of thousands"};
  }
  NumberStyle style = *this;
  for (const std::string_view item : items) {
    style.Learn(item);
  }
  List list;
  for (const std::string_view item : items) {
    const Reading reading = style.Read(item);
    if (!reading.fault.empty() || !std::isfinite(reading.value)) {
      return {{},
              Concat("holds ", Quoted(item), ", which ",
                     reading.fault.empty() ? "is not finite" : reading.fault)};
    }
    list.values.push_back(reading.value);
  }
  return list;
}

}  // namespace ozd::internal
