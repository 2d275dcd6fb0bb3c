#include "adapters/cli/text_template.h"

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <stdexcept>

#include "adapters/cli/csv.h"
#include "adapters/cli/messages.h"
#include "ozd_plugin/core/text.h"

namespace ozd::internal {
namespace {

constexpr std::string_view kOpening = "{{";
constexpr std::string_view kClosing = "}}";
constexpr char kEscape = '\\';
constexpr const char* kPointFile = "point_file";

// Whole numbers below this are written out. Doubles hold all of them exactly.
constexpr double kMaxWholeNumber = 1e15;

std::string PlainText(double value) {
  return value == std::floor(value) && std::abs(value) < kMaxWholeNumber
             ? Concat(static_cast<std::int64_t>(value))
             : ExactText(value);
}

// Unlike the braces of {{1, 2}} in C, or of {{"a": 1}} in Python.
bool BeginsLikeAName(std::string_view text) {
  const unsigned char first = text.empty() ? ' ' : text[0];
  return (first >= 'a' && first <= 'z') || (first >= 'A' && first <= 'Z') ||
         first == '_' || first > '\x7F';
}

}  // namespace

Slots::Slots(const std::vector<std::string>& names) : names_(names) {
  for (size_t i = 0; i < names.size(); ++i) {
    slot_of_name_.emplace(names[i], i);
  }
  slot_of_name_.emplace(kPointFile, point_file());
}

const size_t* Slots::Find(std::string_view name) const {
  const auto found = slot_of_name_.find(std::string(name));
  return found == slot_of_name_.end() ? nullptr : &found->second;
}

TextTemplate::TextTemplate(std::string_view text, const Slots& slots)
    : point_file_(slots.point_file()) {
  size_t copied = 0;
  for (size_t open = text.find(kOpening); open != std::string_view::npos;
       open = text.find(kOpening, open + 1)) {
    const size_t begin = open + kOpening.size();
    const size_t end =
        std::min(text.find_first_of("{}\r\n", begin), text.size());
    if (text.substr(end, kClosing.size()) != kClosing) {
      continue;
    }
    const std::string_view name = TrimCell(text.substr(begin, end - begin));
    const size_t* slot = slots.Find(name);

    std::optional<NumberFormat> format;
    const size_t colon =
        slot == nullptr ? name.rfind(':') : std::string_view::npos;
    if (colon != std::string_view::npos) {
      slot = slots.Find(TrimCell(name.substr(0, colon)));
      format = NumberFormat::Parse(name.substr(colon + 1));
    }
    const bool is_whole =
        slot != nullptr && (colon == std::string_view::npos || format);
    if (!is_whole && !BeginsLikeAName(name)) {
      continue;
    }
    const auto refuse = [&](const std::string& fault) {
      throw std::invalid_argument(Concat(
          "the placeholder ", Quoted(Concat(kOpening, name, kClosing)),
          " on line ", 1 + std::count(text.begin(), text.begin() + open, '\n'),
          fault, ", and a backslash before the braces keeps them as text"));
    };
    literal_ += text.substr(copied, open - copied);
    if (open > 0 && text[open - 1] == kEscape) {
      literal_.pop_back();
      copied = open;
    } else if (slot == nullptr) {
      refuse(" names no parameter; they are " + ListOfNames(slots.names()));
    } else if (!is_whole || (format && *slot == point_file_)) {
      refuse(
          " has no format for a parameter; write one like 11.4e, .3f, g or 5d");
    } else {
      placeholders_.push_back({literal_.size(), *slot, format});
      copied = end + kClosing.size();
    }
  }
  literal_ += text.substr(copied);
}

std::string TextTemplate::Fill(const Filling& filling) const {
  std::string filled;
  size_t copied = 0;
  for (const auto& [offset, slot, format] : placeholders_) {
    filled.append(literal_, copied, offset - copied) +=
        slot == point_file_ ? filling.point_file
        : format            ? format->Print(filling.x[slot])
                            : PlainText(filling.x[slot]);
    copied = offset;
  }
  return filled.append(literal_, copied);
}

bool TextTemplate::UsesPointFile() const {
  return std::any_of(
      placeholders_.begin(), placeholders_.end(),
      [this](const Placeholder& one) { return one.slot == point_file_; });
}

void TextTemplate::AddTo(Hash* hash) const {
  hash->Add(literal_);
  for (const auto& [offset, slot, format] : placeholders_) {
    hash->Add(
        Concat(" ", offset, ":", slot, format ? ":" + format->text() : ""));
  }
}

}  // namespace ozd::internal
