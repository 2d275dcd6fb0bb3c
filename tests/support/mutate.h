#ifndef OZD_TESTS_SUPPORT_MUTATE_H_
#define OZD_TESTS_SUPPORT_MUTATE_H_

#include <string>
#include <string_view>

#include "ozd_plugin/core/random.h"

namespace ozd::testing {

// A few random edits, for fuzzing a parser from a fixed seed.
inline std::string Mutate(std::string text, internal::Random* random) {
  constexpr std::string_view kLikely = "0123456789+-.eEdD, \t\r\n#xfna";
  for (size_t edits = 1 + (*random)() % 4; edits > 0; --edits) {
    const size_t at = (*random)() % (text.size() + 1);
    const size_t length = (*random)() % 20;
    switch ((*random)() % 4) {
      case 0:
        text.insert(at, 1, kLikely[(*random)() % kLikely.size()]);
        break;
      case 1:
        text.replace(at, 1, 1, static_cast<char>((*random)()));
        break;
      case 2:
        text.erase(at, length);
        break;
      default:
        text.insert(at, text.substr((*random)() % (text.size() + 1), length));
    }
  }
  return text;
}

}  // namespace ozd::testing

#endif  // OZD_TESTS_SUPPORT_MUTATE_H_
