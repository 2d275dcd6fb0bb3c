#ifndef OZD_ADAPTERS_CLI_RUN_FILES_H_
#define OZD_ADAPTERS_CLI_RUN_FILES_H_

#include <string>
#include <vector>

#include "adapters/cli/simulator.h"

namespace ozd::internal {

// The files that a run's flags name. An empty path is a flag that was not
// given.
struct RunFiles {
  // Those that the run writes, which are no part of its template.
  std::vector<std::string> Written() const;

  // Throws std::invalid_argument if writing one would harm another, or any file
  // that is not an earlier one of its kind.
  void Check() const;
  // The same, if one is in a directory that will be replaced.
  void CheckOutside(const KeptDirectories& kept) const;

  // Tells the journal this simulator and its template from others. A journal
  // whose label lacks the suffix goes on without, with a warning.
  std::string JournalLabel(const Simulator& simulator,
                           std::vector<std::string>* warnings) const;

  std::string parameters;
  std::string outputs;
  std::string start_from;
  std::string template_dir;

  std::string journal;
  std::string json;
  std::string plot;
  std::string history;
  std::string keep_dir;
};

}  // namespace ozd::internal

#endif  // OZD_ADAPTERS_CLI_RUN_FILES_H_
