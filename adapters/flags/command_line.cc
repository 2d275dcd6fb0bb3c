#include "adapters/flags/command_line.h"

#include <algorithm>
#include <cstdlib>
#include <deque>
#include <iostream>
#include <map>
#include <string_view>

#include "adapters/flags/option_flags.h"
#include "gflags/gflags.h"

DECLARE_bool(help);

namespace ozd::internal {
namespace {

void PrintHelp(const char* source_file, const char* usage,
               const std::vector<OptionFlag>& option_flags) {
  std::cout << usage << "\n\nFlags:\n";
  std::vector<gflags::CommandLineFlagInfo> flags;
  gflags::GetAllFlags(&flags);
  for (const gflags::CommandLineFlagInfo& flag : flags) {
    if (flag.filename == source_file) {
      std::cout << "  --" << flag.name << "\n      " << flag.description
                << "\n";
    }
  }
  std::cout << (option_flags.empty() ? "" : "\nThe solver's options:\n");
  for (const OptionFlag& flag : option_flags) {
    std::cout << "  --" << flag.name << "\n      " << flag.help << "\n";
  }
}

}  // namespace

CommandLine ParseCommandLine(int argc, char** argv, const char* source_file,
                             const char* usage, OptionFlagUse use) {
  const std::vector<OptionFlag> flags =
      use == OptionFlagUse::OFFERED ? OptionFlags() : std::vector<OptionFlag>();
  static std::deque<std::string> storage;  // gflags keeps pointers into it.
  for (const OptionFlag& flag : flags) {
    std::string* const value = &storage.emplace_back();
    const gflags::FlagRegisterer registerer(flag.name, flag.help, __FILE__,
                                            value, &storage.emplace_back());
  }

  // gflags reorders what it is given, so it sees nothing past the "--".
  char** const end = argv + argc;
  char** const separator = std::find(argv, end, std::string_view("--"));
  int num_own = static_cast<int>(separator - argv);
  gflags::SetUsageMessage(usage);
  gflags::SetVersionString(OZD_VERSION);
  gflags::ParseCommandLineNonHelpFlags(&num_own, &argv, true);
  if (FLAGS_help) {
    PrintHelp(source_file, usage, flags);
    std::exit(EXIT_SUCCESS);
  }
  gflags::HandleCommandLineHelpFlags();

  std::map<std::string, std::string> values;
  for (const OptionFlag& flag : flags) {
    const auto info = gflags::GetCommandLineFlagInfoOrDie(flag.name);
    if (!info.is_default) {
      values[flag.name] = info.current_value;
    }
  }
  CommandLine command_line{OptionsFromFlags(values),
                           {argv + 1, argv + num_own}};
  command_line.arguments.insert(command_line.arguments.end(),
                                std::min(separator + 1, end), end);
  return command_line;
}

}  // namespace ozd::internal
