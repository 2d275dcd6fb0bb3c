#ifndef OZD_ADAPTERS_PROGRAM_OUTPUT_H_
#define OZD_ADAPTERS_PROGRAM_OUTPUT_H_

#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace ozd::internal {

struct ParsedOutput {
  std::vector<double> values;
  // As the end of a sentence about the program, quoting the line at fault.
  std::optional<std::string> error;
};

// The result in a program's output: the lines of numbers at its end, back to
// the first line that is blank or holds anything else. They must hold exactly
// `num_values` finite numbers.
ParsedOutput ParseOutput(std::string_view output, int num_values);

// For an output that ParseOutput reads: if earlier lines would do as the result
// too, and differ from it, the end of a sentence that quotes both.
std::optional<std::string> RivalResult(std::string_view output, int num_values);

// One number as programs print it, Fortran's included, in any locale.
std::optional<double> ParseWord(std::string_view word);

}  // namespace ozd::internal

#endif  // OZD_ADAPTERS_PROGRAM_OUTPUT_H_
