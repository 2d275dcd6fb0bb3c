#ifndef OZD_ADAPTERS_CLI_TABLE_NUMBER_H_
#define OZD_ADAPTERS_CLI_TABLE_NUMBER_H_

#include <string>
#include <string_view>
#include <vector>

namespace ozd::internal {

// How one table writes its numbers. A point or a comma is the decimal mark,
// except that in a cell like 1.500 it could also group thousands. The other
// cells then decide, and if they are silent, the separator.
class NumberStyle {
 public:
  struct Reading {
    double value = 0.0;
    std::string fault;  // As the end of a sentence about the cell, if any.
  };

  struct List {
    std::vector<double> values;
    std::string fault;
  };

  explicit NumberStyle(char separator) : separator_(separator) {}

  // Give it every cell before any is read.
  void Learn(std::string_view cell);

  Reading Read(std::string_view cell) const;

  // Finite numbers, with semicolons, bars, spaces or commas between them, and
  // perhaps brackets around them.
  List ReadList(std::string_view cell) const;

  bool IsSurelyDecimal(char mark) const;

 private:
  char separator_;
  bool has_decimal_points_ = false;
  bool has_decimal_commas_ = false;
};

// The pieces of a list. Commas part it only if nothing else does.
std::vector<std::string_view> SplitList(std::string_view cell);

// In any style.
bool LooksLikeNumber(std::string_view cell);

}  // namespace ozd::internal

#endif  // OZD_ADAPTERS_CLI_TABLE_NUMBER_H_
