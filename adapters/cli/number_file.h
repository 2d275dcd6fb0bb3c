// A file of measurements, or of their deviations.

#ifndef OZD_ADAPTERS_CLI_NUMBER_FILE_H_
#define OZD_ADAPTERS_CLI_NUMBER_FILE_H_

#include <string_view>
#include <vector>

#include "adapters/cli/table_number.h"

namespace ozd::internal {

// One row, or one column under any headings. Whole numbers in two columns would
// look like decimal commas, so those need quotes or a table that has them too.
//
// A gap in a column is a NaN: an empty cell, a spreadsheet's error, or a blank
// line among the numbers. Throws std::invalid_argument with a clause.
std::vector<double> ParseNumberFile(std::string_view bytes,
                                    const NumberStyle& table_style);

}  // namespace ozd::internal

#endif  // OZD_ADAPTERS_CLI_NUMBER_FILE_H_
