#include "adapters/swap/swap_flags.h"

#include <algorithm>
#include <cctype>
#include <optional>
#include <string>

#include "adapters/flags/option_flags.h"
#include "ozd_plugin/core/text.h"

namespace ozd::internal {
namespace {

constexpr const char* kCalls = "swap_calls";
constexpr const char* kMinParameters = "swap_min_parameters";
constexpr const char* kMaxParameters = "swap_max_parameters";
constexpr const char* kPrintCalls = "print_calls";
constexpr const char* kCheckDerivatives = "check_derivatives";

constexpr std::string_view kBlanks = " \t\r\n";

std::optional<std::int64_t> ParseOrdinal(std::string_view text) {
  const std::vector<std::string_view> words = Split(text, kBlanks);
  return words.size() == 1 ? ParseNumber<std::int64_t>(words[0]) : std::nullopt;
}

// N, N-M or N-.
std::optional<CountRange> ParseRange(std::string_view text) {
  const size_t dash = text.find('-');
  const std::optional<std::int64_t> first = ParseOrdinal(text.substr(0, dash));
  std::optional<std::int64_t> last = first;
  if (dash != std::string_view::npos) {
    const std::string_view rest = text.substr(dash + 1);
    last =
        Split(rest, kBlanks).empty() ? CountRange().last : ParseOrdinal(rest);
  }
  if (!first || !last) {
    return std::nullopt;
  }
  return CountRange{*first, *last};
}

bool IsWord(std::string_view text, std::string_view lower_case) {
  return std::equal(
      text.begin(), text.end(), lower_case.begin(), lower_case.end(),
      [](unsigned char a, unsigned char b) { return std::tolower(a) == b; });
}

std::vector<CountRange> ParseCalls(std::string_view value) {
  if (IsWord(value, "all")) {
    return {CountRange()};
  }
  if (IsWord(value, "none")) {
    return {};
  }
  std::vector<CountRange> calls;
  for (size_t begin = 0; begin <= value.size();) {
    const size_t end = std::min(value.find(',', begin), value.size());
    const auto range = ParseRange(value.substr(begin, end - begin));
    RequireOfFlag(range.has_value(), kCalls, value,
                  "it must be all, none, or ordinals and ranges with commas "
                  "between them, such as 1,4-6,10-");
    RequireOfFlag(range->first >= 1, kCalls, value, "calls are counted from 1");
    RequireOfFlag(range->first <= range->last, kCalls, value,
                  "a range must not end before it starts");
    calls.push_back(*range);
    begin = end + 1;
  }
  return calls;
}

}  // namespace

bool SwapFlags::Swaps(std::int64_t ordinal,
                      std::int64_t num_free_parameters) const {
  return sizes.Contains(num_free_parameters) &&
         std::any_of(calls.begin(), calls.end(),
                     [ordinal](const CountRange& range) {
                       return range.Contains(ordinal);
                     });
}

bool SwapFlags::NeedsSize() const {
  return print_calls || sizes.first > 0 || sizes.last < CountRange().last;
}

SwapFlags SwapFlagsFromText(std::string_view text) {
  auto values = FlagsFromText(text, {kPrintCalls, kCheckDerivatives});
  SwapFlags flags;
  if (const auto entry = values.extract(kCalls)) {
    flags.calls = ParseCalls(entry.mapped());
  }
  if (const auto entry = values.extract(kMinParameters)) {
    flags.sizes.first = ParseCount(kMinParameters, entry.mapped());
  }
  if (const auto entry = values.extract(kMaxParameters)) {
    flags.sizes.last = ParseCount(kMaxParameters, entry.mapped());
    RequireOfFlag(flags.sizes.first <= flags.sizes.last, kMaxParameters,
                  entry.mapped(),
                  Concat("it must be at least --", kMinParameters, " = ",
                         flags.sizes.first));
  }
  if (const auto entry = values.extract(kPrintCalls)) {
    flags.print_calls = ParseSwitch(kPrintCalls, entry.mapped());
  }
  if (const auto entry = values.extract(kCheckDerivatives)) {
    flags.check_derivatives = ParseSwitch(kCheckDerivatives, entry.mapped());
  }
  flags.options = OptionsFromFlags(values);
  return flags;
}

}  // namespace ozd::internal
