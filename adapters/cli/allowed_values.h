#ifndef OZD_ADAPTERS_CLI_ALLOWED_VALUES_H_
#define OZD_ADAPTERS_CLI_ALLOWED_VALUES_H_

#include <map>
#include <vector>

#include "adapters/cli/simulator.h"
#include "adapters/cli/start.h"
#include "ozd_plugin/task.h"

namespace ozd::internal {

// The values that a catalogue or a format leaves a parameter. For one with a
// catalogue, the solver searches the places in it, as whole numbers.
class AllowedValues {
 public:
  // Throws std::invalid_argument if a format cannot print what the options
  // allow.
  AllowedValues(const Start& start, const Simulator* simulator,
                const Options& options);

  // The user's task in the solver's terms. It points to options in this object.
  Task ForSolver(Task task);

  Vector ToUser(const ConstVectorRef& x) const;

  // To the nearest entry of each catalogue.
  Vector ToSolver(const ConstVectorRef& x) const;

 private:
  void CheckFormats(Index i) const;
  double Round(Index i, double value, double lower, double upper) const;

  std::map<Index, std::vector<double>> catalogues_;
  const Simulator* simulator_;
  Options options_;  // The solver's.
};

}  // namespace ozd::internal

#endif  // OZD_ADAPTERS_CLI_ALLOWED_VALUES_H_
