#include "adapters/cli/sheet.h"

#include <algorithm>
#include <stdexcept>
#include <unordered_map>
#include <utility>

#include "adapters/cli/csv.h"
#include "adapters/cli/encoding.h"
#include "adapters/cli/files.h"
#include "adapters/flags/lower_case.h"
#include "ozd_plugin/core/text.h"

namespace ozd::internal {
namespace {

// Larger limits would take in more tables; these refuse a wrong file at once.
constexpr size_t kMaxMebibytes = 32;
constexpr size_t kMaxRows = 1'000'000;
constexpr size_t kMaxNameBytes = 200;

// It begins a row, or heads a column, that is to be passed over.
constexpr char kComment = '#';

[[noreturn]] void RefuseRow(size_t row, const std::string& cause) {
  throw std::invalid_argument(Concat("in row ", row, ", ", cause));
}

void CheckName(std::string_view name, size_t row, Decoder* utf8) {
  if (name.empty()) {
    RefuseRow(row, Concat("the name is empty", kNoteHint));
  }
  if (name.size() > kMaxNameBytes) {
    RefuseRow(row, Concat("the name is longer than ", kMaxNameBytes, " bytes"));
  }
  if (std::any_of(name.begin(), name.end(),
                  [](unsigned char c) { return c < ' '; })) {
    RefuseRow(row, "the name holds a line break or another control character");
  }
  if (utf8->Take(&name); !name.empty()) {
    RefuseRow(row,
              "the name is not UTF-8, and its code page is unknown; save the "
              "table as CSV in UTF-8");
  }
}

}  // namespace

std::optional<double> Sheet::Entry::Number(size_t column) const {
  if (Text(column).empty()) {
    return std::nullopt;
  }
  const NumberStyle::Reading reading = sheet_->style_.Read(Text(column));
  Require(reading.fault.empty(), column, reading.fault);
  return reading.value;
}

std::vector<double> Sheet::Entry::Numbers(size_t column) const {
  NumberStyle::List list = sheet_->style_.ReadList(Text(column));
  Require(list.fault.empty(), column, list.fault);
  return std::move(list.values);
}

void Sheet::Entry::Require(bool holds, size_t column,
                           std::string_view fault) const {
  if (!holds) {
    Refuse(Concat("the ", sheet_->columns_[column].heading, " of ",
                  Quoted(name()), ", ", Quoted(Text(column)), ", ", fault));
  }
}

void Sheet::Entry::Refuse(const std::string& cause) const {
  RefuseRow(row_, cause);
}

Sheet::Sheet(std::string_view bytes, std::vector<Column> columns)
    : text_(DecodeSheet(bytes)), columns_(std::move(columns)) {
  // Synonyms and spaces come last, since a title may well hold the words.
  if (!FindHeader(Match::EXACT, kCellSeparators) &&
      !FindHeader(Match::EXACT, " ") &&
      !FindHeader(Match::BY_SYNONYM, kCellSeparators) &&
      !FindHeader(Match::BY_SYNONYM, " ")) {
    throw std::invalid_argument(Concat("none of its first ", kMaxHeaderRow,
                                       " rows is a header with the columns ",
                                       Quoted(columns_[0].heading), " and ",
                                       Quoted(columns_[1].heading)));
  }
  AssignColumns();
  CheckUnits();
  style_ = NumberStyle(separator_);
  size_t count = 0;
  ForEachRow([&](const Entry& entry) {
    if (++count > kMaxRows) {
      entry.Refuse(Concat("the limit of ", kMaxRows, " rows is passed"));
    }
    for (size_t column = 0; column < columns_.size(); ++column) {
      if (columns_[column].content == Column::Content::NUMBERS) {
        style_.Learn(entry.Text(column));
      }
    }
  });
  if (count == 0) {
    throw std::invalid_argument("it has no row under its header");
  }
}

bool Sheet::Heads(const Heading& heading, size_t column, Match match) const {
  return match == Match::EXACT
             ? LowerCase(heading.text) == columns_[column].heading
             : heading.key == columns_[column].heading ||
                   heading.IsAmong(columns_[column].synonyms);
}

bool Sheet::FindHeader(Match match, std::string_view separators) {
  std::string_view rest = text_;
  for (header_row_ = 1; header_row_ <= kMaxHeaderRow; ++header_row_) {
    const std::string_view from_here = rest;
    const std::string_view line = PopFirstLine(&rest);
    for (const char separator : separators) {
      std::string_view copy = line;
      const std::vector<std::string> cells = PopRow(&copy, separator).cells;
      const auto has = [&](size_t column) {
        return std::any_of(cells.begin(), cells.end(), [&](const auto& cell) {
          return Heads(Heading(cell), column, match);
        });
      };
      // A lone # heads the numbers of the rows.
      if ((line.rfind(kComment, 0) != 0 ||
           (match == Match::BY_SYNONYM && separator != ' ' &&
            cells[0].size() == 1)) &&
          has(0) && has(1)) {
        separator_ = separator;
        body_ = from_here;
        return true;
      }
    }
  }
  return false;
}

// Beside a column's own heading, a synonym heads some other column.
void Sheet::AssignColumns() {
  const Row header = PopRow(&body_, separator_);
  if (header.error) {
    RefuseRow(header_row_, *header.error);
  }
  for (const std::string& cell : header.cells) {
    headings_.emplace_back(cell);
  }
  column_at_.resize(headings_.size());
  for (size_t column = 0; column < columns_.size(); ++column) {
    const Heading* found = nullptr;
    for (const Match match : {Match::EXACT, Match::BY_SYNONYM}) {
      const bool was_found = found != nullptr;
      for (size_t i = 0; i < headings_.size() && !was_found; ++i) {
        if (!Heads(headings_[i], column, match)) {
          continue;
        }
        if (found != nullptr) {
          RefuseRow(header_row_,
                    Concat("two columns, ", Quoted(found->text), " and ",
                           Quoted(headings_[i].text), ", give the ",
                           columns_[column].heading));
        }
        found = &headings_[i];
        column_at_[i] = column;
      }
    }
  }
}

void Sheet::CheckUnits() const {
  const Heading* first = nullptr;
  for (size_t i = 0; i < headings_.size(); ++i) {
    if (!column_at_[i] ||
        columns_[*column_at_[i]].content != Column::Content::NUMBERS) {
      continue;
    }
    const Heading& heading = headings_[i];
    if (first != nullptr && first->unit != heading.unit &&
        (first->Rescales() || heading.Rescales() ||
         (!first->unit.empty() && !heading.unit.empty()))) {
      RefuseRow(header_row_,
                Concat(Quoted(first->text), " and ", Quoted(heading.text),
                       " are in different units, and nothing is converted"));
    }
    first = first == nullptr || first->unit.empty() ? &heading : first;
  }
}

void Sheet::ForEachEntry(const std::function<void(const Entry&)>& use) const {
  std::unordered_map<std::string, size_t> row_of_name;
  Decoder utf8("UTF-8");
  ForEachRow([&](const Entry& entry) {
    CheckName(entry.name(), entry.row(), &utf8);
    const auto [first, is_new] = row_of_name.emplace(entry.name(), entry.row());
    if (!is_new) {
      entry.Refuse(Concat("the name ", Quoted(entry.name()), " is that of row ",
                          first->second, " too"));
    }
    use(entry);
  });
}

void Sheet::ForEachRow(const std::function<void(const Entry&)>& use) const {
  Entry entry;
  entry.sheet_ = this;
  entry.row_ = header_row_;
  for (std::string_view rest = body_; !rest.empty();) {
    ++entry.row_;
    std::string_view after_line = rest;
    const std::string_view line = TrimCell(PopFirstLine(&after_line));
    if (line.empty() || line[0] == kComment) {
      rest = after_line;
      continue;
    }
    Row row = PopRow(&rest, separator_);
    if (row.error) {
      entry.Refuse(*row.error);
    }
    if (std::all_of(row.cells.begin(), row.cells.end(),
                    [](const std::string& cell) { return cell.empty(); })) {
      continue;
    }
    if (separator_ == ' ' && row.cells.size() < headings_.size()) {
      entry.Refuse(
          "a cell is missing, and spaces do not show which; put commas between "
          "the cells");
    }
    entry.cells_.assign(columns_.size(), {});
    for (size_t i = 0; i < row.cells.size(); ++i) {
      if (i < column_at_.size() && column_at_[i]) {
        entry.cells_[*column_at_[i]] = std::move(row.cells[i]);
      } else if (!row.cells[i].empty()) {
        CheckUnread(i, row.cells[i], entry.row_);
      }
    }
    use(entry);
  }
}

// Notes and units do no harm. A number may be a bound under a misspelt heading,
// or the half of one that a decimal comma has cut in two.
void Sheet::CheckUnread(size_t place, const std::string& cell,
                        size_t row) const {
  const bool is_number = LooksLikeNumber(cell);
  if (place < headings_.size()) {
    const Heading& heading = headings_[place];
    if ((place == 0 && heading.NumbersTheRows()) ||
        heading.text[0] == kComment ||
        (!is_number && !heading.MayRestrict(cell))) {
      return;
    }
  }
  if (place >= headings_.size() || headings_[place].text.empty()) {
    RefuseRow(row,
              Concat("the cell ", Quoted(cell), " has no heading",
                     separator_ == ',' ? "; a decimal comma needs quotes, or "
                                         "semicolons between the cells"
                                       : ""));
  }
  std::string known;
  for (const Column& column : columns_) {
    known += Concat(known.empty() ? "" : ", ", column.heading);
  }
  RefuseRow(row, Concat(is_number ? "the number " : "the cell ", Quoted(cell),
                        " is under ", Quoted(headings_[place].text),
                        ", which is not read and might be meant to be. The "
                        "columns are ",
                        known,
                        "; use those, or put # before the heading to have it "
                        "passed over"));
}

std::string ReadTableFile(const std::string& path) {
  auto bytes = ReadUpTo(path, kMaxMebibytes << 20);
  if (!bytes) {
    throw std::invalid_argument(
        Concat("it must be no larger than ", kMaxMebibytes, " MiB"));
  }
  return std::move(*bytes);
}

}  // namespace ozd::internal
