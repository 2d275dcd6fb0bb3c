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

std::vector<std::string> Slots::Texts(const double* x,
                                      const std::string& point_file) const {
  std::vector<std::string> texts;
  texts.reserve(names_.size() + 1);
  for (size_t i = 0; i < names_.size(); ++i) {
    const bool is_whole =
        x[i] == std::floor(x[i]) && std::abs(x[i]) < kMaxWholeNumber;
    texts.push_back(is_whole ? Concat(static_cast<std::int64_t>(x[i]))
                             : ExactText(x[i]));
  }
  texts.push_back(point_file);
  return texts;
}

TextTemplate::TextTemplate(std::string_view text, const Slots& slots) {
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
    const size_t* const slot = slots.Find(name);
    if (slot == nullptr && !BeginsLikeAName(name)) {
      continue;
    }
    literal_ += text.substr(copied, open - copied);
    if (open > 0 && text[open - 1] == kEscape) {
      literal_.pop_back();
      copied = open;
    } else if (slot != nullptr) {
      offsets_.push_back(literal_.size());
      slots_.push_back(*slot);
      copied = end + kClosing.size();
    } else {
      throw std::invalid_argument(Concat(
          "the placeholder ", Quoted(Concat(kOpening, name, kClosing)),
          " on line ", 1 + std::count(text.begin(), text.begin() + open, '\n'),
          " names no parameter; they are ", ListOfNames(slots.names()),
          ", and a backslash before the braces keeps them as text"));
    }
  }
  literal_ += text.substr(copied);
}

std::string TextTemplate::Fill(const std::vector<std::string>& texts) const {
  std::string filled;
  size_t copied = 0;
  for (size_t i = 0; i < slots_.size(); ++i) {
    filled.append(literal_, copied, offsets_[i] - copied) += texts[slots_[i]];
    copied = offsets_[i];
  }
  return filled.append(literal_, copied);
}

void TextTemplate::AddTo(Hash* hash) const {
  hash->Add(literal_);
  for (size_t i = 0; i < slots_.size(); ++i) {
    hash->Add(Concat(" ", offsets_[i], ":", slots_[i]));
  }
}

}  // namespace ozd::internal
