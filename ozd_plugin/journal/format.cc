#include "ozd_plugin/journal/format.h"

#include <algorithm>
#include <array>
#include <charconv>
#include <cwchar>
#include <locale>
#include <string_view>
#include <utility>

#include "ozd_plugin/core/hash.h"
#include "ozd_plugin/core/text.h"

namespace ozd::internal {
namespace {

constexpr std::string_view kSignature = "ozd-journal ";
constexpr int kPlainFormat = 1;
constexpr int kConstrainedFormat = 2;
constexpr std::string_view kChecksumMark = " # ";

// Lines of the header, from 0. Those from the start up to the constraints list
// a number for each parameter.
constexpr size_t kLabelLine = 1;
constexpr size_t kStartLine = 5;
constexpr size_t kConstraintsLine = 8;
constexpr std::string_view kConstraintsWord = "constraints";

// A message quotes two lines from this many bytes before they part.
constexpr size_t kContextBytes = 60;

std::string Hex(std::uint64_t value) {
  std::array<char, 16> digits{};
  const auto end = std::to_chars(digits.begin(), digits.end(), value, 16).ptr;
  return std::string(digits.end() - end, '0') +
         std::string(digits.begin(), end);
}

std::string NumbersText(const ConstVectorRef& numbers) {
  std::string text;
  for (const double number : numbers) {
    text += std::isnan(number) ? " nan" : " " + ExactText(number);
  }
  return text;
}

std::string OnOneLine(const std::string& label) {
  std::string text;
  for (const char c : label) {
    text += c == '\n' ? "\\n" : c == '\r' ? "\\r" : std::string(1, c);
  }
  return text;
}

// The bytes of the UTF-8 character that `text` starts with, or 0 if none.
size_t CharacterSize(std::string_view text) {
  using Utf8 = std::codecvt<char32_t, char, std::mbstate_t>;
  std::mbstate_t state{};
  const char* next = text.data();
  char32_t character = 0;
  char32_t* end = &character;
  std::use_facet<Utf8>(std::locale::classic())
      .in(state, text.data(), text.data() + text.size(), next, &character,
          &character + 1, end);
  const bool is_surrogate = character >= 0xD800 && character <= 0xDFFF;
  return end == &character || is_surrogate ? 0 : next - text.data();
}

// Writes each byte that is no part of a UTF-8 character like \xe9.
std::string AsUtf8(std::string_view text) {
  std::string valid;
  while (!text.empty()) {
    const size_t size = CharacterSize(text);
    if (size > 0) {
      valid += text.substr(0, size);
    } else {
      const std::string digits = Hex(static_cast<unsigned char>(text[0]));
      valid += "\\x" + digits.substr(digits.size() - 2);
    }
    text.remove_prefix(std::max<size_t>(size, 1));
  }
  return valid;
}

std::string LabelLine(const std::string& label) {
  return label.empty() ? "label" : "label " + AsUtf8(OnOneLine(label));
}

std::optional<Record> ParseRecord(std::string_view line,
                                  const JournalHeader& header) {
  const size_t mark = line.rfind(kChecksumMark);
  if (mark == std::string_view::npos ||
      line.substr(mark + kChecksumMark.size()) !=
          Hex(Hash().Add(line.substr(0, mark)).value())) {
    return std::nullopt;
  }
  const std::vector<std::string_view> words = Split(line.substr(0, mark), " ");
  const size_t n = header.num_parameters;
  if (words.size() != n + header.num_values + 2 || words[0] != "x" ||
      words[n + 1] != "f") {
    return std::nullopt;
  }
  const auto parse = [&words](size_t first, Vector* numbers) {
    for (double& number : *numbers) {
      const auto parsed = ParseNumber<double>(words[first++]);
      if (!parsed) {
        return false;
      }
      number = *parsed;
    }
    return true;
  };
  Record record{Vector(header.num_parameters), Vector(header.num_values)};
  if (!parse(1, &record.x) || !parse(n + 2, &record.values) ||
      !record.x.allFinite()) {
    return std::nullopt;
  }
  return record;
}

// Where a line of the header differs from this problem's.
std::string Difference(size_t index, std::string_view found,
                       const JournalHeader& header) {
  const std::string_view expected = header.lines[index];
  const size_t common = std::mismatch(found.begin(), found.end(),
                                      expected.begin(), expected.end())
                            .first -
                        found.begin();
  const size_t from = common - std::min(common, kContextBytes);
  const auto quote = [from](std::string_view line) {
    return Quoted(Concat(from > 0 ? "..." : "", line.substr(from)));
  };
  std::string text = Concat("line ", index + 1, " is ", quote(found),
                            " where this problem has ", quote(expected));
  const auto theirs = Split(found, " ");
  const auto ours = Split(expected, " ");
  if (index >= kStartLine && index < kConstraintsLine &&
      theirs.size() == ours.size() && theirs[0] == ours[0]) {
    const auto [old_word, new_word] =
        std::mismatch(theirs.begin(), theirs.end(), ours.begin());
    if (old_word != theirs.end()) {
      const int parameter = static_cast<int>(old_word - theirs.begin()) - 1;
      text +=
          Concat("; \"", ours[0], "\" of ", header.objective->NameOf(parameter),
                 " was ", Quoted(*old_word), " and is now ", Quoted(*new_word));
    }
  }
  return text;
}

bool IsSignature(std::string_view line, int format) {
  return line == Concat(kSignature, format);
}

bool IsKnownSignature(std::string_view line) {
  return IsSignature(line, kPlainFormat) ||
         IsSignature(line, kConstrainedFormat);
}

std::string HeaderMismatch(size_t index, std::string_view found,
                           const JournalHeader& header) {
  if (index > 0) {
    return "belongs to another problem: " + Difference(index, found, header);
  }
  if (IsKnownSignature(found)) {
    return Concat("belongs to another problem, ",
                  IsSignature(found, kPlainFormat) ? "without" : "with",
                  " constraints");
  }
  if (found.substr(0, kSignature.size()) == kSignature) {
    return Concat("has format ", Quoted(found.substr(kSignature.size())),
                  ", and this version of ozd reads formats ", kPlainFormat,
                  " and ", kConstrainedFormat);
  }
  return Concat("is not a journal: it starts with ", Quoted(found));
}

// Reads lines and counts their bytes. It accepts what an editor on Windows
// adds.
class LineReader {
 public:
  explicit LineReader(std::istream& input) : input_(input) {}

  bool Next() {
    if (!std::getline(input_, line_)) {
      return false;
    }
    size_ += line_.size() + (is_whole() ? 1 : 0);
    if (++number_ == 1) {
      line_ = std::string(WithoutByteOrderMark(line_));
    }
    if (!line_.empty() && line_.back() == '\r') {
      line_.pop_back();
    }
    return true;
  }

  const std::string& line() const { return line_; }
  bool is_whole() const { return !input_.eof(); }
  size_t number() const { return number_; }
  size_t size() const { return size_; }

 private:
  std::istream& input_;
  std::string line_;
  size_t number_ = 0;
  size_t size_ = 0;
};

// Whether nothing but a header is left, from the current line on.
bool EndsWithinHeader(LineReader* reader) {
  do {
    if (reader->number() > kConstraintsLine + 1 ||
        (reader->number() == kConstraintsLine + 1 &&
         reader->line().rfind(kConstraintsWord, 0) != 0)) {
      return false;
    }
  } while (reader->Next());
  return true;
}

}  // namespace

std::string JournalHeader::Text() const {
  std::string text;
  for (const std::string& line : lines) {
    text += line + "\n";
  }
  return text;
}

JournalHeader DescribeProblem(const Domain& domain, const Objective& objective,
                              const Vector& start, const std::string& label) {
  Vector lower(domain.is_bounded() ? start.size() : 0);
  Vector upper(lower.size());
  for (Index i = 0; i < lower.size(); ++i) {
    lower[i] = domain.lower(i);
    upper[i] = domain.upper(i);
  }
  const bool scalar = objective.kind() == Objective::Kind::SCALAR;
  const std::vector<Relation>& relations = objective.constraints();
  JournalHeader header{
      domain.num_parameters(),
      objective.num_values(),
      {Concat(kSignature,
              relations.empty() ? kPlainFormat : kConstrainedFormat),
       LabelLine(label), Concat("parameters ", domain.num_parameters()),
       Concat("residuals ", scalar ? 0 : objective.num_cost_values()),
       "structure " + Hex(objective.Fingerprint()),
       "start" + NumbersText(start), "lower" + NumbersText(lower),
       "upper" + NumbersText(upper)},
      &objective};
  if (!relations.empty()) {
    const auto count = [&relations](Relation relation) {
      return std::count(relations.begin(), relations.end(), relation);
    };
    header.lines.push_back(Concat(kConstraintsWord, " ",
                                  count(Relation::AT_MOST_ZERO), " ",
                                  count(Relation::ZERO)));
  }
  return header;
}

bool HasLabel(std::istream& input, const std::string& label) {
  LineReader reader(input);
  return reader.Next() && IsKnownSignature(reader.line()) && reader.Next() &&
         AsUtf8(reader.line()) == LabelLine(label);
}

std::optional<ConstraintCounts> ReadConstraintCounts(std::istream& input) {
  LineReader reader(input);
  if (!reader.Next() || !IsSignature(reader.line(), kConstrainedFormat)) {
    return std::nullopt;
  }
  while (reader.number() <= kConstraintsLine && reader.Next()) {
  }
  const std::string line = reader.line();
  const std::vector<std::string_view> words = Split(line, " ");
  if (words.size() != 3 || !reader.Next()) {
    return std::nullopt;
  }
  const int num_inequalities = ParseNumber<int>(words[1]).value_or(-1);
  const int num_equalities = ParseNumber<int>(words[2]).value_or(-1);
  // The first record bears the counts out, so that damage cannot exhaust
  // memory.
  const bool is_sound = num_inequalities >= 0 && num_equalities >= 0 &&
                        reader.is_whole() &&
                        static_cast<size_t>(num_inequalities) + num_equalities <
                            reader.line().size();
  return is_sound
             ? std::optional(ConstraintCounts{num_inequalities, num_equalities})
             : std::nullopt;
}

std::string RecordText(const ConstVectorRef& x, const ConstVectorRef& values) {
  const std::string body = "x" + NumbersText(x) + " f" + NumbersText(values);
  return Concat(body, kChecksumMark, Hex(Hash().Add(body).value()), "\n");
}

JournalContents ReadJournal(std::istream& input,
                            const JournalHeader& expected) {
  JournalContents contents;
  LineReader reader(input);
  for (size_t i = 0; i < expected.lines.size(); ++i) {
    if (!reader.Next() || (!reader.is_whole() &&
                           expected.lines[i].rfind(reader.line(), 0) == 0)) {
      return contents;
    }
    // A file may hold the label's bytes as they were given.
    const std::string line =
        i == kLabelLine ? AsUtf8(reader.line()) : reader.line();
    if (line != expected.lines[i]) {
      contents.error = HeaderMismatch(i, line, expected);
      // Another problem's header with nothing under it is what a failed start
      // leaves. It has nothing to lose.
      if ((i > 0 || IsKnownSignature(line)) && EndsWithinHeader(&reader)) {
        contents.error.reset();
      }
      return contents;
    }
  }
  contents.intact_size = reader.size();

  std::optional<std::string> damage;
  while (reader.Next()) {
    if (reader.line().empty()) {
      continue;
    }
    if (damage) {
      contents.error = damage;
      break;
    }
    if (auto record = ParseRecord(reader.line(), expected)) {
      contents.records.push_back(std::move(*record));
      contents.intact_size = reader.size();
    } else {
      damage =
          Concat("is damaged at line ", reader.number(), ", ",
                 Quoted(reader.line()), "; delete that line to use the rest");
    }
  }
  return contents;
}

}  // namespace ozd::internal
