#include "adapters/cli/messages.h"

#include <algorithm>
#include <iostream>
#include <sstream>

#include "gflags/gflags.h"
#include "ozd_plugin/core/text.h"
#include "re2/re2.h"

namespace ozd::internal {
namespace {

// More names say more; fewer keep a message on a line or two.
constexpr size_t kMaxNames = 8;

// What follows this is the program's own text.
constexpr std::string_view kErrorTail = " Its standard error ends: ";

// The library names an option by its full name, or after certain words and
// before its value. The groups: those words, the option, and any index.
constexpr const char* kOptionPattern =
    R"((?:ozd::Options::|paper\.|(Invalid |exceed |than )(?:paper\.)?))"
    R"(([a-z_]+)(?:\[(\d+)\])?)";

std::string AndTheRest(size_t count) {
  return count > kMaxNames ? Concat(" and ", count - kMaxNames, " more") : "";
}

}  // namespace

std::string ListOfNames(const std::vector<std::string>& names) {
  std::string list;
  for (size_t i = 0; i < std::min(names.size(), kMaxNames); ++i) {
    list += Concat(i > 0 ? ", " : "", Quoted(names[i]));
  }
  return list + AndTheRest(names.size());
}

std::string PointInBrief(const std::vector<std::string>& names,
                         const double* x) {
  std::ostringstream text;
  for (size_t i = 0; i < std::min(names.size(), kMaxNames); ++i) {
    text << (i > 0 ? ", " : "") << names[i] << " = " << x[i];
  }
  return text.str() + AndTheRest(names.size());
}

std::string InTermsOfFlags(const std::string& message,
                           const std::vector<std::string>& names) {
  const RE2 option(Concat("(?s)(.*?)(", kOptionPattern, ")"), RE2::Latin1);
  re2::StringPiece rest(message.data(),
                        std::min(message.find(kErrorTail), message.size()));
  std::string text;
  std::string before, found, opening, name, index;
  while (
      RE2::Consume(&rest, option, &before, &found, &opening, &name, &index)) {
    const size_t parameter = ParseNumber<size_t>(index).value_or(names.size());
    const bool is_named = found.rfind("ozd::", 0) == 0 ||
                          rest.substr(0, 2) == " =" || rest.substr(0, 1) == "(";
    gflags::CommandLineFlagInfo flag;
    text += before;
    if (is_named && gflags::GetCommandLineFlagInfo(name.c_str(), &flag)) {
      text += Concat(opening, "--", name,
                     parameter < names.size() ? " of " + names[parameter] : "");
    } else {
      text += found;
    }
  }
  return text + message.substr(rest.data() - message.data());
}

void Warn(const std::string& message) {
  std::cerr << Concat("ozd_minimize: ", InTermsOfFlags(message, {}), "\n");
}

}  // namespace ozd::internal
