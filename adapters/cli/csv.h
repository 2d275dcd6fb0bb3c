// Text as spreadsheets save it, cut into rows and cells.

#ifndef OZD_ADAPTERS_CLI_CSV_H_
#define OZD_ADAPTERS_CLI_CSV_H_

#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace ozd::internal {

// As many as a spreadsheet has. More would let one line fill the memory.
constexpr size_t kMaxCells = 16384;

// Titles may stand above a header. More lets a wrong file be searched longer.
constexpr size_t kMaxHeaderRow = 100;

constexpr std::string_view kCellSeparators = ",;\t|";

// Decodes UTF-16 and UTF-32, and drops a byte-order mark. Other text is left as
// it is, and need not be valid. Throws std::invalid_argument, with a clause
// about the file, if it is no text.
std::string DecodeSheet(std::string_view bytes);

// Without blanks at its ends, no-break spaces included.
std::string_view TrimCell(std::string_view text);

// Removes the first line from `text`. It ends in LF, CRLF or CR.
std::string_view PopFirstLine(std::string_view* text);

struct Row {
  std::vector<std::string> cells;    // Unquoted and trimmed.
  std::optional<std::string> error;  // Why the cells stop short.
};

// Removes the first row from `text`. If the separator is a space, any run of
// spaces and tabs is one.
Row PopRow(std::string_view* text, char separator);

}  // namespace ozd::internal

#endif  // OZD_ADAPTERS_CLI_CSV_H_
