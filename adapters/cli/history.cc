#include "adapters/cli/history.h"

#include <fcntl.h>

#include <algorithm>
#include <filesystem>
#include <fstream>

#include "adapters/cli/csv.h"

#include "adapters/cli/encoding.h"
#include "ozd_plugin/core/text.h"
#include "re2/re2.h"

namespace ozd::internal {
namespace {

constexpr size_t kNumOwnColumns = 7;

std::string AsCell(const std::string& text) {
  if (text.find_first_of("\",;\t|") == std::string::npos) {
    return text;
  }
  std::string cell = "\"";
  for (const char c : text) {
    cell.append(c == '"' ? 2 : 1, c);
  }
  return cell + "\"";
}

// On one line and in UTF-8. Some spreadsheets cut at semicolons or tabs even
// within quotes, and would then obey what a program printed.
std::string Harmless(std::string_view text) {
  Decoder utf8("UTF-8");
  std::string valid = utf8.Take(&text);
  while (!text.empty()) {
    text.remove_prefix(1);
    valid += "?" + utf8.Take(&text);
  }
  for (char& c : valid) {
    c = c == ';' ? ',' : c == '\n' || c == '\t' ? ' ' : c;
  }
  return valid;
}

}  // namespace

std::string AsSpreadsheetText(const std::string& text) {
  static const LazyRE2 kNotText = {
      R"((?i)[^a-z_\x80-\xFF].*|true|false|)"
      R"((?:jan|feb|ma[ry]|apr|ju[nl]|aug|sep|oct|nov|dec)[a-z]{0,6}[-./ ]*\d+)",
      RE2::Latin1};
  return RE2::FullMatch(text, *kNotText) ? "'" + text : text;
}

History::History(const std::string& path, const std::vector<std::string>& names,
                 const Scoring* scoring)
    : scoring_(scoring) {
  // Long outputs make way where a spreadsheet has too few columns.
  std::vector<std::string> headings = names;
  Index first = 0;
  for (const Output& output : scoring->outputs()) {
    const int count = output.source.count;
    const bool fits = count == 1 || headings.size() + count + kNumOwnColumns +
                                            scoring->outputs().size() <
                                        kMaxCells;
    for (int k = 0; fits && k < count; ++k) {
      headings.push_back(output.NameOf(k));
      columns_.push_back(first + k);
    }
    first += count;
  }
  const std::string header = Header(headings);
  std::error_code ignored;
  const bool has_text = std::filesystem::is_regular_file(path, ignored) &&
                        !std::filesystem::is_empty(path, ignored);
  std::string ending;
  if (has_text) {
    std::ifstream earlier(path, std::ios::binary);
    std::string line(header.size(), ' ');
    earlier.read(line.data(), static_cast<std::streamsize>(line.size()));
    Require(line == header, "--history", Quoted(path),
            "it holds something other than a history with these headings; name "
            "another file");
    is_new_ = earlier.peek() == EOF;
    earlier.clear();
    ending = earlier.seekg(-1, std::ios::end).get() == '\n' ? "" : "\n";
  }
  file_.Reset(
      open(path.c_str(), O_WRONLY | O_CREAT | O_APPEND | O_CLOEXEC, 0666));
  Write(has_text ? ending : header);
  Require(error_.empty(), "--history", Quoted(path),
          "it must be writable (" + error_ + ")");
}

std::string History::Header(const std::vector<std::string>& names) const {
  const auto own = [&names](const char* heading) {
    return std::count(names.begin(), names.end(), heading) > 0
               ? Concat(kOwnPrefix, heading)
               : heading;
  };
  std::string header = Concat(own(kCallHeading), ",", own("status"), ",");
  for (const std::string& name : names) {
    header += AsCell(AsSpreadsheetText(name)) + ",";
  }
  header += Concat(own(kCostHeading), ",", own(kViolationHeading), ",",
                   own("seconds"), ",", own(kPhaseHeading), ",", own("message"),
                   "\n");
  // Without the mark, Excel would read it in the local code page.
  const bool is_ascii = std::all_of(header.begin(), header.end(),
                                    [](unsigned char c) { return c < 0x80; });
  return (is_ascii ? "" : "\xEF\xBB\xBF") + header;
}

void History::Add(const Record& call, const Row& row) {
  const bool failed = !call.values.allFinite();
  const auto [violation, cost] =
      failed ? Merit(kNaN, kNaN) : scoring_->MeritOf(call.values);
  std::string line = Concat(row.number, ",",
                            failed            ? "failed"
                            : violation > 0.0 ? "infeasible"
                                              : "ok",
                            ",");
  const auto add = [&line](double number) {
    line += (std::isfinite(number) ? ExactText(number) : "") + ",";
  };
  std::for_each(call.x.begin(), call.x.end(), add);
  for (const Index i : columns_) {
    add(call.values[i]);
  }
  add(cost);
  add(violation);
  add(std::round(row.seconds * 1e4) / 1e4);
  Write(Concat(line, AsCell(row.phase), ",",
               AsCell(AsSpreadsheetText(Harmless(row.reason))), "\n"));
}

void History::Write(const std::string& text) {
  if (error_.empty() && (!file_.is_open() || !file_.Write(text))) {
    error_ = ErrorText(errno);
  }
}

}  // namespace ozd::internal
