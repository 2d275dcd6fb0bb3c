#ifndef OZD_ADAPTERS_CLI_SHEET_H_
#define OZD_ADAPTERS_CLI_SHEET_H_

#include <functional>
#include <optional>
#include <string>
#include <string_view>

#include <vector>

#include "adapters/cli/headings.h"
#include "adapters/cli/table_number.h"

namespace ozd::internal {

// A table that a person wrote, with a row for each thing that it names. Every
// fault throws std::invalid_argument, with a clause that gives its row.
class Sheet {
 public:
  struct Column {
    enum class Content { TEXT, NUMBERS };

    std::string_view heading;
    std::string_view synonyms;  // As keys of headings, with spaces between.
    Content content;
  };

  // One row, whose cells are found by their places in the list of columns.
  class Entry {
   public:
    const std::string& name() const { return cells_[0]; }
    const std::string& Text(size_t column) const { return cells_[column]; }

    // Both are empty where the cell is, or the column is missing.
    std::optional<double> Number(size_t column) const;
    std::vector<double> Numbers(size_t column) const;

    // The fault is the end of a sentence about the cell.
    void Require(bool holds, size_t column, std::string_view fault) const;
    [[noreturn]] void Refuse(const std::string& cause) const;

    size_t row() const { return row_; }
    const NumberStyle& style() const { return sheet_->style_; }

   private:
    friend class Sheet;

    const Sheet* sheet_ = nullptr;
    size_t row_ = 0;
    std::vector<std::string> cells_;
  };

  // The first column holds the names, and the header is the first row with that
  // one and the second.
  Sheet(std::string_view bytes, std::vector<Column> columns);
  Sheet(const Sheet&) = delete;
  Sheet& operator=(const Sheet&) = delete;

  // There is at least one. Each has a name in UTF-8 that is no other's.
  void ForEachEntry(const std::function<void(const Entry&)>& use) const;

 private:
  enum class Match { EXACT, BY_SYNONYM };

  bool Heads(const Heading& heading, size_t column, Match match) const;
  bool FindHeader(Match match, std::string_view separators);
  void AssignColumns();
  void CheckUnits() const;
  void ForEachRow(const std::function<void(const Entry&)>& use) const;
  void CheckUnread(size_t place, const std::string& cell, size_t row) const;

  std::string text_;
  std::vector<Column> columns_;
  std::string_view body_;
  size_t header_row_ = 0;
  char separator_ = ',';
  NumberStyle style_{','};
  std::vector<Heading> headings_;
  std::vector<std::optional<size_t>> column_at_;  // For each heading.
};

constexpr std::string_view kSynonymsOfLower =
    "min minimum low lo lb lowerbound lowerbounds lowerlimit minvalue atleast";
constexpr std::string_view kSynonymsOfUpper =
    "max maximum high hi ub upperbound upperbounds upperlimit maxvalue atmost";

// Ends a complaint about a row that may be no entry at all.
constexpr const char* kNoteHint = "; put # before a row that is only a note";

// The bytes of a file that holds a table. Throws if it is too large for one.
std::string ReadTableFile(const std::string& path);

}  // namespace ozd::internal

#endif  // OZD_ADAPTERS_CLI_SHEET_H_
