#ifndef OZD_ADAPTERS_FLAGS_COMMAND_LINE_H_
#define OZD_ADAPTERS_FLAGS_COMMAND_LINE_H_

#include <set>
#include <string>
#include <vector>

#include "ozd/options.h"

namespace ozd::internal {

struct CommandLine {
  Options options;
  std::vector<std::string> arguments;  // Those that are no flags, or follow --.

  // Flags that one flagfile, or the command line, gives two different values.
  std::set<std::string> repeated = {};
};

enum class OptionFlagUse { OFFERED, NOT_OFFERED };

// For programs, once. Parses the gflags that `source_file` defines, and the
// options' flags if they are offered. Given --help or -h, it prints `usage` and
// the flags, and exits. Throws std::invalid_argument on a bad option.
CommandLine ParseCommandLine(int argc, char** argv, const char* source_file,
                             const char* usage, OptionFlagUse use);

}  // namespace ozd::internal

#endif  // OZD_ADAPTERS_FLAGS_COMMAND_LINE_H_
