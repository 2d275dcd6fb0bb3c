#ifndef OZD_ADAPTERS_CLI_RESULT_FILES_H_
#define OZD_ADAPTERS_CLI_RESULT_FILES_H_

#include <cstdint>
#include <string>
#include <vector>

#include "adapters/plot/plot.h"
#include "ozd_plugin/task.h"

namespace ozd::internal {

// The files of --output and --plot. An empty path is one that is not wanted.
class ResultFiles {
 public:
  struct Paths {
    std::string json;
    std::string plot;

    // Neither may overwrite these.
    std::string journal;
    std::string table;
  };

  // Throws unless both could be written without harm to any other file. It is
  // for before a long run, and changes nothing.
  ResultFiles(Paths paths, std::vector<std::string> names);

  // Adds a point to the plot.
  void Record(std::int64_t num_evaluations, double cost, const Vector& x);

  // Adds how much each phase has spent so far.
  void RecordPhases(const Summary& summary);

  // Writes each file that it can, and returns why it could not the others. A
  // run that failed does not overwrite an earlier result.
  std::vector<std::string> Write(const Result& result,
                                 const Vector& standard_errors);

 private:
  void WriteJson(const Result& result, const Vector& standard_errors) const;
  void WritePlot() const;

  Paths paths_;
  std::vector<std::string> names_;
  Series costs_{"cost", Series::Style::STEPS};
  std::vector<Series> phases_;
  std::vector<Series> parameters_;  // The first few, if a table names them.
};

}  // namespace ozd::internal

#endif  // OZD_ADAPTERS_CLI_RESULT_FILES_H_
