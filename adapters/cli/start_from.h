// The file of --start_from: a history, or a result's JSON.

#ifndef OZD_ADAPTERS_CLI_START_FROM_H_
#define OZD_ADAPTERS_CLI_START_FROM_H_

#include <string>
#include <string_view>
#include <vector>

#include "adapters/cli/scoring.h"
#include "adapters/cli/start.h"

namespace ozd::internal {

// Replaces the start of each parameter that the text names, and returns any
// warnings. A history that has the outputs is judged by today's goal and
// limits. Throws std::invalid_argument with a clause about the text.
std::vector<std::string> StartFromText(std::string_view bytes,
                                       const Scoring& scoring, Start* start);

// The same from a file, with a whole sentence that names the flag.
std::vector<std::string> StartFromFile(const std::string& path,
                                       const Scoring& scoring, Start* start);

}  // namespace ozd::internal

#endif  // OZD_ADAPTERS_CLI_START_FROM_H_
