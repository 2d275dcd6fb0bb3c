#include "adapters/cli/headings.h"

#include <algorithm>

#include "adapters/cli/csv.h"
#include "adapters/flags/lower_case.h"
#include "ozd_plugin/core/text.h"
#include "re2/re2.h"

namespace ozd::internal {
namespace {

constexpr std::string_view kRowNumbers =
    "no nr num number n index idx i id row pos item";

constexpr std::string_view kNotes =
    "unit units note notes comment comments remark remarks description desc "
    "meaning label source ref reference";

const LazyRE2 kWithUnit = {
    R"((.+?)\s*(?:\((.*)\)|\[(.*)\]|(?:/|\sin\s)\s*(.+)))", RE2::Latin1};

const LazyRE2 kRestrictingWord = {
    R"(bound|limit|range|minim|maxim|fix|vary|lock(?:ed|$)|froz|freez|)"
    R"(transform|choice|allow|domain|interval|enable|optimi|integer|discrete|)"
    R"(distribution|toleranc|constr|requir|estimat|(?:^|[^a-z])(?:min|max|low|upp|high|const|)"
    R"(free|hold|held|step|option|activ|tun|adjust|expr|tied|prior|grid|scal|)"
    R"(positive|(?:specs?|rule|log|fit|fitted|int|sign|kind|d?type|weight)(?:[^a-z]|$)))",
    RE2::Latin1};

// A comparison or an interval, a range, a number with a suffix, or a word.
const LazyRE2 kRestrictingCell = {
    R"((?:[\[({<>=]|\xE2\x89.|\xC2\xB1|\+/?-)[=\s]*[-+.]*(?:\d|inf).*|)"
    R"([-+]?[\d.]+(?:e[-+]?\d+)?(?:\s*(?:\.\.+|[-:;,\s]|to|\xE2\x80.)\s*)"
    R"([-+]?[\d.]+(?:e[-+]?\d+)?|\s*[^\d\s]{1,4}\d{0,2})|)"
    R"((?:.*(?:[<>]|\xE2\x89.)=?|(?:m[ai][xn]\w*|below|above|under|over|up to|at \w+))\s*[-+.]*\d.*|)"
    R"(on|off|fix(?:ed)?|const(?:ant)?|int(?:eger)?|log\d*|positive|non-?negative|)"
    R"(binary|bool(?:ean)?|frozen|locked|yes|no|true|false)",
    RE2::Latin1};

const LazyRE2 kRescalingUnit = {
    R"(%|percent|ppm|^rel|^(?:log|ln)|^(?:x|\*|\xC3\x97)?\s*\d[^/]*$)",
    RE2::Latin1};

}  // namespace

Heading::Heading(std::string_view text) : text(text) {
  std::string name = this->text;
  std::string round, square, bare;
  if (RE2::FullMatch(this->text, *kWithUnit, &name, &round, &square, &bare)) {
    unit = TrimCell(round + square + bare);
  }
  for (const char c : LowerCase(name)) {
    if (std::string_view(" _-.:").find(c) == std::string_view::npos) {
      key += c;
    }
  }
}

bool Heading::IsAmong(std::string_view words) const {
  const std::vector<std::string_view> list = Split(words, " ");
  return std::find(list.begin(), list.end(), key) != list.end();
}

bool Heading::NumbersTheRows() const {
  return text.empty() || IsAmong(kRowNumbers);
}

bool Heading::MayRestrict(std::string_view cell) const {
  return !IsAmong(kNotes) &&
         (RE2::PartialMatch(LowerCase(text), *kRestrictingWord) ||
          RE2::FullMatch(LowerCase(cell), *kRestrictingCell));
}

bool Heading::Rescales() const {
  return unit != "1" && RE2::PartialMatch(LowerCase(unit), *kRescalingUnit);
}

}  // namespace ozd::internal
