#include "adapters/cli/csv.h"

#include <algorithm>
#include <array>
#include <stdexcept>

#include "adapters/cli/encoding.h"
#include "ozd_plugin/core/text.h"

namespace ozd::internal {
namespace {

// Text with more NULs than one in so many bytes is UTF-16. More would take in
// tables with long Chinese names; fewer, tell a stray NUL in a short one.
constexpr size_t kBytesPerNul = 8;

// The last is DOS's mark of the end of a file.
constexpr std::array<std::string_view, 6> kCellBlanks = {
    " ", "\t", "\u00A0", "\u202F", "\u200B", "\x1A"};

struct Mark {
  std::string_view bytes;
  const char* encoding;
};

// UTF-32's come first, since one of them begins like UTF-16's.
constexpr std::array<Mark, 4> kMarks = {{{{"\xFF\xFE\0\0", 4}, "UTF-32LE"},
                                         {{"\0\0\xFE\xFF", 4}, "UTF-32BE"},
                                         {"\xFF\xFE", "UTF-16LE"},
                                         {"\xFE\xFF", "UTF-16BE"}}};

// Of .xlsx and .ods, and of .xls.
constexpr std::array<std::string_view, 2> kWorkbookMarks = {"PK\x03\x04",
                                                            "\xD0\xCF\x11\xE0"};

bool Consume(std::string_view* text, std::string_view prefix) {
  const bool found = text->substr(0, prefix.size()) == prefix;
  text->remove_prefix(found ? prefix.size() : 0);
  return found;
}

void Skip(std::string_view* text, std::string_view characters) {
  text->remove_prefix(
      std::min(text->find_first_not_of(characters), text->size()));
}

// Null for text of single bytes. With no mark, UTF-16 shows by the NUL in each
// of its ASCII characters.
const char* WideEncodingOf(std::string_view bytes) {
  for (const Mark& mark : kMarks) {
    if (Consume(&bytes, mark.bytes)) {
      return mark.encoding;
    }
  }
  std::array<size_t, 2> num_nuls{};  // At even places, and at odd.
  for (size_t i = 0; i < bytes.size(); ++i) {
    num_nuls[i % 2] += bytes[i] == '\0' ? 1 : 0;
  }
  if (std::max(num_nuls[0], num_nuls[1]) <= bytes.size() / kBytesPerNul) {
    return nullptr;
  }
  return num_nuls[0] > num_nuls[1] ? "UTF-16BE" : "UTF-16LE";
}

// Reads up to and past the closing quote. Empty if there is none.
std::optional<std::string> PopQuoted(std::string_view* text) {
  std::string cell;
  while (true) {
    const size_t quote = text->find('"');
    if (quote == std::string_view::npos) {
      return std::nullopt;
    }
    cell += text->substr(0, quote);
    text->remove_prefix(quote + 1);
    if (!Consume(text, "\"")) {
      return cell;
    }
    cell += '"';
  }
}

}  // namespace

std::string DecodeSheet(std::string_view bytes) {
  for (const std::string_view mark : kWorkbookMarks) {
    if (Consume(&bytes, mark)) {
      throw std::invalid_argument("it is a workbook; save the sheet as CSV");
    }
  }
  const char* const encoding = WideEncodingOf(bytes);
  const std::string text =
      encoding != nullptr ? Decoder(encoding).Take(&bytes) : std::string(bytes);
  if (encoding != nullptr && !bytes.empty()) {
    throw std::invalid_argument(Concat("it is neither UTF-8 nor valid ",
                                       encoding, "; save it as CSV in UTF-8"));
  }
  if (const size_t nul = text.find('\0'); nul != std::string::npos) {
    throw std::invalid_argument(
        Concat("line ", 1 + std::count(text.data(), &text[nul], '\n'),
               " holds a NUL byte, so it is not text"));
  }
  return std::string(WithoutByteOrderMark(text));
}

std::string_view TrimCell(std::string_view text) {
  for (size_t before = 0; before != text.size();) {
    before = text.size();
    for (const std::string_view blank : kCellBlanks) {
      Consume(&text, blank);
      if (text.size() >= blank.size() &&
          text.substr(text.size() - blank.size()) == blank) {
        text.remove_suffix(blank.size());
      }
    }
  }
  return text;
}

std::string_view PopFirstLine(std::string_view* text) {
  const std::string_view line = text->substr(0, text->find_first_of("\r\n"));
  text->remove_prefix(line.size());
  Consume(text, "\r");
  Consume(text, "\n");
  return line;
}

Row PopRow(std::string_view* text, char separator) {
  const std::string_view blanks = separator == '\t' ? " " : " \t";
  const std::string ends =
      std::string{separator, '\r', '\n'} + (separator == ' ' ? "\t" : "");
  Row row;
  while (row.cells.size() < kMaxCells) {
    Skip(text, blanks);
    if (Consume(text, "\"")) {
      const std::optional<std::string> cell = PopQuoted(text);
      if (!cell) {
        row.error = "a quote is never closed";
        return row;
      }
      row.cells.emplace_back(TrimCell(*cell));
    } else {
      const std::string_view cell = text->substr(0, text->find_first_of(ends));
      text->remove_prefix(cell.size());
      row.cells.emplace_back(TrimCell(cell));
    }
    const size_t size = text->size();
    Skip(text, blanks);
    if (text->empty() || text->front() == '\r' || text->front() == '\n') {
      PopFirstLine(text);
      return row;
    }
    if (separator == ' ' ? text->size() == size
                         : !Consume(text, {&separator, 1})) {
      row.error =
          Concat("text follows the quoted cell ", Quoted(row.cells.back()));
      return row;
    }
  }
  row.error = Concat("it has more than ", kMaxCells, " cells");
  return row;
}

}  // namespace ozd::internal
