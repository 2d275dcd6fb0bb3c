#ifndef OZD_TESTS_SUPPORT_PROCESSES_H_
#define OZD_TESTS_SUPPORT_PROCESSES_H_

#include <chrono>
#include <string>
#include <thread>

#include "tests/support/testing.h"

namespace ozd::testing {

inline void WriteScript(const std::string& path, const std::string& text) {
  WriteFile(path, text);
  std::filesystem::permissions(path, std::filesystem::perms::owner_all);
}

// Whether the process whose number is in this file ends within a few seconds.
inline bool EndsSoon(const std::string& pid_file) {
  const std::string stat =
      "/proc/" + std::to_string(std::stoi(ReadFile(pid_file))) + "/stat";
  for (int wait = 0; wait < 500; ++wait) {
    std::string state;
    std::getline(std::ifstream(stat), state);
    if (state.empty() || state.find(") Z") != std::string::npos) {
      return true;
    }
    std::this_thread::sleep_for(std::chrono::milliseconds(10));
  }
  return false;
}

}  // namespace ozd::testing

#endif  // OZD_TESTS_SUPPORT_PROCESSES_H_
