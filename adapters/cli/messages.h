// Wording for someone who typed flags and knows the parameters by name.

#ifndef OZD_ADAPTERS_CLI_MESSAGES_H_
#define OZD_ADAPTERS_CLI_MESSAGES_H_

#include <string>
#include <vector>

namespace ozd::internal {

// The first few, in quotes, and how many more there are.
std::string ListOfNames(const std::vector<std::string>& names);

// Such as "R = 220, C = 4.7e-07", to six digits and for the first few.
std::string PointInBrief(const std::vector<std::string>& names,
                         const double* x);

// A message of the library, with each option spelt as its flag, and each entry
// of a list of options by its parameter's name.
std::string InTermsOfFlags(const std::string& message,
                           const std::vector<std::string>& names);

// Writes a line to standard error, in terms of flags and under the program's
// name.
void Warn(const std::string& message);

}  // namespace ozd::internal

#endif  // OZD_ADAPTERS_CLI_MESSAGES_H_
