#ifndef OZD_ADAPTERS_PROGRAM_OUTPUT_H_
#define OZD_ADAPTERS_PROGRAM_OUTPUT_H_

#include <optional>
#include <string>
#include <string_view>

#include "ozd_plugin/core/types.h"

namespace ozd::internal {

struct ParsedOutput {
  Vector values;
  // As the end of a sentence about the program, quoting the line at fault.
  std::optional<std::string> error;
};

// The result in a program's output: the lines of numbers at its end, back to
// the first line that is blank or holds anything else. They must hold exactly
// `num_values` finite numbers.
ParsedOutput ParseOutput(std::string_view output, int num_values);

}  // namespace ozd::internal

#endif  // OZD_ADAPTERS_PROGRAM_OUTPUT_H_
