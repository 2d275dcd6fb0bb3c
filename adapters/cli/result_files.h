#ifndef OZD_ADAPTERS_CLI_RESULT_FILES_H_
#define OZD_ADAPTERS_CLI_RESULT_FILES_H_

#include <string>

#include "adapters/plot/plot.h"
#include "ozd_plugin/task.h"

namespace ozd::internal {

// Throws std::invalid_argument unless the flag's file could be written without
// harm to the journal. It is for before a long run, and changes nothing.
void CheckWritable(const char* flag, const std::string& path,
                   const std::string& journal);

// Both throw std::runtime_error if the file cannot be written. A run that
// failed does not overwrite an earlier result.
void WriteJson(const Result& result, const std::string& path);
void WriteCostPlot(const Series& costs, const std::string& path);

}  // namespace ozd::internal

#endif  // OZD_ADAPTERS_CLI_RESULT_FILES_H_
