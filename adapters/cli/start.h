// The start, bounds, scales and granularity, from flags or from a table.

#ifndef OZD_ADAPTERS_CLI_START_H_
#define OZD_ADAPTERS_CLI_START_H_

#include <map>
#include <string>
#include <vector>

#include "ozd/options.h"

namespace ozd::internal {

struct Start {
  std::vector<std::string> names;
  Eigen::VectorXd x;

  // By parameter, the values that it may take, in rising order.
  std::map<Eigen::Index, std::vector<double>> catalogues = {};

  // The complaint to make unless a placeholder names the last parameter.
  std::string doubt = {};
};

// Both give each list in the options an entry for each parameter, and throw
// std::invalid_argument, naming the flag.
Start StartFromList(const std::string& x0, Options* options);
Start StartFromTable(const std::string& path, Options* options);

}  // namespace ozd::internal

#endif  // OZD_ADAPTERS_CLI_START_H_
