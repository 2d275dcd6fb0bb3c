// The options as flags. OZD_FLAGS and every program spell them from this table.

#ifndef OZD_ADAPTERS_FLAGS_OPTION_FLAGS_H_
#define OZD_ADAPTERS_FLAGS_OPTION_FLAGS_H_

#include <functional>
#include <map>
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

// The three below throw std::invalid_argument, naming the flag and its value.

Options OptionsFromFlags(const std::map<std::string, std::string>& values);

// From text such as `--seed=3 --journal "my run.txt"`.
Options OptionsFromText(std::string_view text);

// Numbers with commas between them.
Eigen::VectorXd ParseList(std::string_view name, std::string_view value);

}  // namespace ozd::internal

#endif  // OZD_ADAPTERS_FLAGS_OPTION_FLAGS_H_
