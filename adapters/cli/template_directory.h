#ifndef OZD_ADAPTERS_CLI_TEMPLATE_DIRECTORY_H_
#define OZD_ADAPTERS_CLI_TEMPLATE_DIRECTORY_H_

#include <filesystem>
#include <optional>
#include <string>
#include <vector>

#include "adapters/cli/text_template.h"

namespace ozd::internal {

// The directory of --template_dir. Its list of files, and those that hold
// placeholders, are read once; the others are copied from where they are.
class TemplateDirectory {
 public:
  // Leaves out the run's `own_files`, should they lie in the directory. Throws
  // std::invalid_argument, naming the flag.
  TemplateDirectory(const std::string& root, const Slots& slots,
                    const std::vector<std::string>& own_files);

  // Fills an empty directory. Throws
  // std::runtime_error.
  void CopyTo(const std::filesystem::path& directory,
              const Filling& filling) const;

  bool Holds(const std::filesystem::path& relative) const;

  // Of the files that are filled in, in the order of their paths.
  std::vector<const TextTemplate*> templates() const;

  // The name and hash of each file that holds no placeholder, but for those
  // left out. It reads them all, and follows links to files.
  std::string DescribeData(const std::vector<std::string>& left_out) const;

 private:
  struct Entry {
    std::filesystem::path path;  // From the root.
    std::filesystem::file_status status;
    std::filesystem::path link_target = {};
    std::optional<TextTemplate> text = std::nullopt;
  };

  void List(const std::vector<std::string>& own_files);
  void Read(const Slots& slots);
  std::filesystem::path TargetInCopy(const std::filesystem::path& link) const;

  std::filesystem::path root_;
  std::vector<Entry> entries_;  // A directory precedes what it holds.
};

}  // namespace ozd::internal

#endif  // OZD_ADAPTERS_CLI_TEMPLATE_DIRECTORY_H_
