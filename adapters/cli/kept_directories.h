#ifndef OZD_ADAPTERS_CLI_KEPT_DIRECTORIES_H_
#define OZD_ADAPTERS_CLI_KEPT_DIRECTORIES_H_

#include <filesystem>
#include <string>
#include <vector>

namespace ozd::internal {

// The file in a call's directory that holds its point.
constexpr const char* kPointFileName = "ozd_point.txt";

// A finished call, as both the process that ran it and the solver's know it.
struct Call {
  bool failed() const;

  std::vector<double> x;
  std::vector<double> values;  // Not finite if it failed.
};

// The directory of --keep_dir. Calls run in it. Whoever ran one hands its
// directory in, and the solver's process, which may be another rank's, then
// keeps or discards it.
class KeptDirectories {
 public:
  enum class Role { BEST, FIRST_FAILURE };

  // Makes the directory. Throws std::invalid_argument, naming the flag, if it
  // cannot, or if it would come to replace something that ozd did not make.
  explicit KeptDirectories(const std::string& root);

  const std::filesystem::path& root() const { return root_; }
  std::filesystem::path PathOf(Role role) const;

  // None of these throws: a run goes on without a directory that is lost.
  void HandIn(const std::filesystem::path& directory, const Call& call) const;
  bool Keep(const Call& call, Role role) const;
  void Discard(const Call& call) const;

  // Whether the best directory, of this run or an earlier one, is this point's.
  bool IsBest(const std::string& point_text) const;

 private:
  std::filesystem::path PathOf(const Call& call) const;

  std::filesystem::path root_;
};

}  // namespace ozd::internal

#endif  // OZD_ADAPTERS_CLI_KEPT_DIRECTORIES_H_
