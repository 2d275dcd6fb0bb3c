// The options as flags. OZD_FLAGS and every program spell them from this table.

#ifndef OZD_ADAPTERS_FLAGS_OPTION_FLAGS_H_
#define OZD_ADAPTERS_FLAGS_OPTION_FLAGS_H_

#include <cstdint>
#include <functional>
#include <map>
#include <set>
#include <string>
#include <string_view>
#include <vector>

#include "ozd/options.h"

namespace ozd::internal {

struct OptionFlag {
  const char* name;
  const char* help;
  std::function<void(std::string_view name, std::string_view value, Options*)>
      set;
  Method needs = Method::AUTOMATIC;  // PAPER if it means nothing otherwise.
};

std::vector<OptionFlag> OptionFlags();

// All below throw std::invalid_argument, naming the flag and its value.

Options OptionsFromFlags(const std::map<std::string, std::string>& values);

// The value of each name in text such as `--seed=3 --journal "my run.txt"`. One
// of `switches` needs no value: --name is "true", and --noname is "false".
std::map<std::string, std::string> FlagsFromText(
    std::string_view text, const std::set<std::string>& switches);

void RequireOfFlag(bool holds, std::string_view name, std::string_view value,
                   std::string_view rule);

// true or false, 1 or 0, yes or no, on or off, in any case.
bool ParseSwitch(std::string_view name, std::string_view value);

// A whole number that is not negative.
std::int64_t ParseCount(std::string_view name, std::string_view value);

// Numbers with either commas or blanks between them.
Eigen::VectorXd ParseList(std::string_view name, std::string_view value);

}  // namespace ozd::internal

#endif  // OZD_ADAPTERS_FLAGS_OPTION_FLAGS_H_
