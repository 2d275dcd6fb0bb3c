#ifndef OZD_ADAPTERS_FLAGS_LOWER_CASE_H_
#define OZD_ADAPTERS_FLAGS_LOWER_CASE_H_

#include <string>
#include <string_view>

namespace ozd::internal {

// Of ASCII's letters alone, whatever the process's locale.
inline std::string LowerCase(std::string_view text) {
  std::string lower_case(text);
  for (char& c : lower_case) {
    c = c >= 'A' && c <= 'Z' ? static_cast<char>(c - 'A' + 'a') : c;
  }
  return lower_case;
}

}  // namespace ozd::internal

#endif  // OZD_ADAPTERS_FLAGS_LOWER_CASE_H_
