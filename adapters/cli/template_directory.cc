#include "adapters/cli/template_directory.h"

#include <algorithm>
#include <stdexcept>

#include "adapters/cli/files.h"
#include "ozd_plugin/core/text.h"

namespace ozd::internal {
namespace {

namespace fs = std::filesystem;

// Every call copies all the entries. More would let a mistaken directory, such
// as a home, be read for minutes before it is refused.
constexpr size_t kMaxEntries = 10'000;

// A larger file is copied unread. More finds placeholders in larger decks; less
// starts sooner beside a mesh.
constexpr size_t kMaxFileMebibytes = 64;

// Of all the files with placeholders, which stay in memory.
constexpr size_t kMaxHeldMebibytes = 256;

bool IsAnyOf(const fs::path& path, const std::vector<std::string>& files) {
  return std::any_of(
      files.begin(), files.end(),
      [&path](const std::string& file) { return AreOneFile(path, file); });
}

bool Leaves(const fs::path& relative) {
  return relative.empty() || *relative.begin() == "..";
}

}  // namespace

TemplateDirectory::TemplateDirectory(
    const std::string& root, const Slots& slots,
    const std::vector<std::string>& own_files) try {
  if (!fs::is_directory(root)) {
    throw std::invalid_argument("it must be a directory");
  }
  root_ = fs::canonical(root);
  List(own_files);
  Read(slots);
} catch (const std::exception& error) {
  throw std::invalid_argument(
      Violation("--template_dir", Quoted(root), error.what()));
}

void TemplateDirectory::List(const std::vector<std::string>& own_files) {
  for (fs::recursive_directory_iterator next(root_), end; next != end; ++next) {
    const fs::path& path = next->path();
    if (IsAnyOf(path, own_files)) {
      next.disable_recursion_pending();
      continue;
    }
    if (entries_.size() == kMaxEntries) {
      throw std::invalid_argument(
          Concat("it must hold at most ", kMaxEntries,
                 " files; link to a directory of data in place of holding it"));
    }
    entries_.push_back(
        {path.lexically_relative(root_), next->symlink_status()});
  }
  std::sort(entries_.begin(), entries_.end(),
            [](const Entry& a, const Entry& b) { return a.path < b.path; });
}

void TemplateDirectory::Read(const Slots& slots) {
  size_t num_bytes_held = 0;
  for (Entry& entry : entries_) {
    const std::string name = Quoted(entry.path.native());
    if (fs::is_symlink(entry.status)) {
      entry.link_target = TargetInCopy(root_ / entry.path);
    } else if (fs::is_other(entry.status)) {
      throw std::invalid_argument(name + " must be a file, directory or link");
    }
    const auto text =
        fs::is_regular_file(entry.status)
            ? ReadUpTo(root_ / entry.path, kMaxFileMebibytes << 20)
            : std::nullopt;
    if (!text || text->find('\0') != std::string::npos ||
        text->find("{{") == std::string::npos) {
      continue;
    }
    num_bytes_held += text->size();
    if (num_bytes_held > kMaxHeldMebibytes << 20) {
      throw std::invalid_argument(
          Concat("its files with placeholders must be "
                 "no larger in all than ",
                 kMaxHeldMebibytes, " MiB"));
    }
    try {
      entry.text.emplace(*text, slots);
    } catch (const std::invalid_argument& error) {
      throw std::invalid_argument(Concat("in ", name, ", ", error.what()));
    }
  }
}

// A link within the template stays within the copy, and any other leads where
// it led.
fs::path TemplateDirectory::TargetInCopy(const fs::path& link) const {
  const fs::path target =
      fs::weakly_canonical(link.parent_path() / fs::read_symlink(link));
  return Leaves(target.lexically_relative(root_))
             ? target
             : target.lexically_relative(link.parent_path());
}

void TemplateDirectory::CopyTo(const fs::path& directory,
                               const Filling& filling) const {
  for (const Entry& entry : entries_) {
    const fs::path original = root_ / entry.path;
    const fs::path copy = directory / entry.path;
    if (fs::is_symlink(entry.status)) {
      fs::create_symlink(entry.link_target, copy);
      continue;
    }
    if (fs::is_directory(entry.status)) {
      fs::create_directory(copy);
    } else if (entry.text) {
      WriteWhole(copy, entry.text->Fill(filling));
    } else {
      fs::copy_file(original, copy);
      // So that make, say, redoes only what the parameters change.
      fs::last_write_time(copy, fs::last_write_time(original));
    }
    fs::permissions(copy, entry.status.permissions() | fs::perms::owner_write);
  }
}

bool TemplateDirectory::Holds(const fs::path& relative) const {
  std::error_code ignored;
  return relative.is_relative() && !Leaves(relative.lexically_normal()) &&
         fs::exists(root_ / relative, ignored);
}

std::vector<const TextTemplate*> TemplateDirectory::templates() const {
  std::vector<const TextTemplate*> texts;
  for (const Entry& entry : entries_) {
    if (entry.text) {
      texts.push_back(&*entry.text);
    }
  }
  return texts;
}

std::string TemplateDirectory::DescribeData(
    const std::vector<std::string>& left_out) const {
  std::string text;
  for (const Entry& entry : entries_) {
    const fs::path path = root_ / entry.path;
    std::error_code ignored;
    if ((!entry.text || entry.text->placeholders().empty()) &&
        fs::is_regular_file(path, ignored) && !IsAnyOf(path, left_out)) {
      text += Concat(" '", entry.path.native(), "' ", HashOfFile(path));
    }
  }
  return text;
}

}  // namespace ozd::internal
