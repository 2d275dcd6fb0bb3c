// What the headings of a table mean, as people write them.

#ifndef OZD_ADAPTERS_CLI_HEADINGS_H_
#define OZD_ADAPTERS_CLI_HEADINGS_H_

#include <string>
#include <string_view>

namespace ozd::internal {

struct Heading {
  explicit Heading(std::string_view text);

  // Whether the key is one of these words, which spaces separate.
  bool IsAmong(std::string_view words) const;

  // Whether the column only counts the rows.
  bool NumbersTheRows() const;

  // Whether a column that nothing reads could, by this heading or by this cell,
  // be meant to restrict what its row may do.
  bool MayRestrict(std::string_view cell) const;

  // Whether the unit makes a number relative, a logarithm or a multiple.
  bool Rescales() const;

  std::string text;
  std::string key;   // Its letters and digits in lower case, less the unit.
  std::string unit;  // As in "start (mm)", "start [mm]" or "start / mm".
};

}  // namespace ozd::internal

#endif  // OZD_ADAPTERS_CLI_HEADINGS_H_
