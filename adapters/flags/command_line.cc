#include "adapters/flags/command_line.h"

#include <fnmatch.h>

#include <algorithm>
#include <cstdlib>
#include <deque>
#include <fstream>
#include <iostream>
#include <map>
#include <optional>
#include <stdexcept>
#include <string_view>

#include "adapters/flags/option_flags.h"
#include "gflags/gflags.h"
#include "ozd_plugin/core/text.h"

DECLARE_bool(help);

namespace ozd::internal {
namespace {

using Words = std::vector<std::string>;

// Deeper than this, a flagfile is taken to include itself.
constexpr int kMaxFlagfileDepth = 16;

constexpr std::string_view kBlanks = " \t\r";

bool IsNumberList(std::string_view word) {
  const std::vector<std::string_view> items = Split(word, ",");
  return !word.empty() &&
         std::all_of(items.begin(), items.end(), [](std::string_view item) {
           return ParseNumber<double>(item).has_value();
         });
}

// What gflags would make of a word.
struct FlagWord {
  explicit FlagWord(std::string_view word) {
    const size_t begin = word.find_first_not_of('-');
    if (begin != 1 && begin != 2) {
      return;
    }
    const size_t equals = word.find('=');
    name = word.substr(begin, equals - begin);
    if (equals != std::string_view::npos) {
      value = word.substr(equals + 1);
    }
    gflags::CommandLineFlagInfo info;
    if (gflags::GetCommandLineFlagInfo(name.c_str(), &info)) {
      kind = info.type == "bool" ? Kind::SWITCH : Kind::VALUED;
    } else if (name.rfind("no", 0) == 0 &&
               gflags::GetCommandLineFlagInfo(name.c_str() + 2, &info)) {
      kind = Kind::NEGATED_SWITCH;
    }
  }

  enum class Kind { UNKNOWN, SWITCH, NEGATED_SWITCH, VALUED };

  Kind kind = Kind::UNKNOWN;
  std::string name;
  std::optional<std::string> value;
};

bool IsSwitchValue(std::string_view word) try {
  ParseSwitch("", word);
  return true;
} catch (const std::invalid_argument&) {
  return false;
}

// The flags of a file, as words. gflags would pass over any that it does not
// know, and over all that follow a line without a dash.
Words ReadFlagfile(const std::string& path) {
  std::ifstream file(path);
  Words words;
  std::string text;
  for (int number = 1; std::getline(file, text); ++number) {
    std::string_view line = WithoutByteOrderMark(text);
    line = line.substr(0, line.find_last_not_of(kBlanks) + 1);
    line.remove_prefix(std::min(line.find_first_not_of(kBlanks), line.size()));
    // gflags lets a line name the program that the flags are for.
    if (line.empty() || line[0] == '#' ||
        fnmatch(std::string(line).c_str(), gflags::ProgramInvocationShortName(),
                0) == 0) {
      continue;
    }
    const size_t end = std::min(line.find_first_of("= \t"), line.size());
    const size_t value = line.find_first_not_of(kBlanks, end);
    const FlagWord flag(line.substr(0, end));
    const auto require = [&](bool holds, const char* fault) {
      RequireOfFlag(holds, "flagfile", path,
                    Concat("line ", number, ", ", Quoted(line), ", ", fault));
    };
    require(flag.kind != FlagWord::Kind::UNKNOWN, "is no known flag");
    require(value == std::string_view::npos
                ? flag.kind != FlagWord::Kind::VALUED
                : line[end] == '=' || line[value] != '=',
            "must look like --name=value");
    words.push_back(value == std::string_view::npos || line[end] == '='
                        ? std::string(line)
                        : Concat(line.substr(0, end), "=", line.substr(value)));
  }
  RequireOfFlag(file.eof(), "flagfile", path, "it must be a readable file");
  return words;
}

// Rewrites the words before any "--" so that gflags reads them as they were
// meant: each flag with its value in one word, and flagfiles read in.
void Normalize(const Words& words, int depth, Words* normal,
               std::set<std::string>* repeated) {
  std::map<std::string, std::string> values;
  bool only_flags_so_far = true;
  for (auto next = words.begin(); next != words.end();) {
    const std::string& word = *next++;
    FlagWord flag(word);
    if (!flag.value && next != words.end() &&
        (flag.kind == FlagWord::Kind::VALUED ||
         (flag.kind == FlagWord::Kind::SWITCH && IsSwitchValue(*next)))) {
      flag.value = *next++;
    }
    // The shell has cut 1, -10 in two.
    while (flag.value && IsNumberList(*flag.value) && next != words.end() &&
           IsNumberList(*next) &&
           (flag.value->back() == ',' || next->front() == ',')) {
      *flag.value += *next++;
    }
    Require(!IsNumberList(word) || !only_flags_so_far, "argument", Quoted(word),
            "it belongs to no flag; write a list with commas, such as "
            "--name=1,-10, or in quotes");
    // After a program's name, a number is that program's argument.
    only_flags_so_far = only_flags_so_far && !flag.name.empty();
    if (flag.value &&
        values.emplace(flag.name, *flag.value).first->second != *flag.value) {
      repeated->insert(flag.name);
    }
    if (flag.name == "flagfile" && flag.value) {
      RequireOfFlag(depth < kMaxFlagfileDepth, flag.name, *flag.value,
                    "it must not include itself");
      for (const std::string_view path : Split(*flag.value, ",")) {
        Normalize(ReadFlagfile(std::string(path)), depth + 1, normal, repeated);
      }
    } else if (flag.kind == FlagWord::Kind::SWITCH && flag.value &&
               IsSwitchValue(*flag.value)) {  // gflags knows no on and off.
      normal->push_back(Concat(
          ParseSwitch(flag.name, *flag.value) ? "--" : "--no", flag.name));
    } else if (word == "-h") {
      normal->emplace_back("--help");
    } else {
      normal->push_back(flag.value ? Concat("--", flag.name, "=", *flag.value)
                                   : word);
    }
  }
}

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
  gflags::SetArgv(argc, const_cast<const char**>(argv));
  Words words = {argv[0]};
  std::set<std::string> repeated;
  Normalize({argv + 1, separator}, 0, &words, &repeated);
  std::vector<char*> pointers;
  for (std::string& word : words) {
    pointers.push_back(word.data());
  }
  int num_own = static_cast<int>(pointers.size());
  char** own = pointers.data();
  gflags::SetUsageMessage(usage);
  gflags::SetVersionString(OZD_VERSION);
  gflags::ParseCommandLineNonHelpFlags(&num_own, &own, true);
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
  CommandLine command_line{
      OptionsFromFlags(values), {own + 1, own + num_own}, repeated};
  command_line.arguments.insert(command_line.arguments.end(),
                                std::min(separator + 1, end), end);
  return command_line;
}

}  // namespace ozd::internal
