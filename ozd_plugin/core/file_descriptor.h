#ifndef OZD_PLUGIN_CORE_FILE_DESCRIPTOR_H_
#define OZD_PLUGIN_CORE_FILE_DESCRIPTOR_H_

#include <unistd.h>

#include <cerrno>
#include <string>
#include <string_view>
#include <system_error>

namespace ozd::internal {

// Owns an open file.
class FileDescriptor {
 public:
  explicit FileDescriptor(int descriptor = -1) : descriptor_(descriptor) {}
  FileDescriptor(const FileDescriptor&) = delete;
  FileDescriptor& operator=(const FileDescriptor&) = delete;
  ~FileDescriptor() { Reset(); }

  int get() const { return descriptor_; }
  bool is_open() const { return descriptor_ >= 0; }

  void Reset(int descriptor = -1) {
    if (is_open()) {
      close(descriptor_);
    }
    descriptor_ = descriptor;
  }

  // Writes all of `text`. On failure errno says why.
  bool Write(std::string_view text) const {
    while (!text.empty()) {
      const ssize_t written = write(descriptor_, text.data(), text.size());
      if (written < 0 && errno != EINTR) {
        return false;
      }
      text.remove_prefix(written > 0 ? written : 0);
    }
    return true;
  }

 private:
  int descriptor_;
};

inline std::string ErrorText(int error_number) {
  return std::generic_category().message(error_number);
}

}  // namespace ozd::internal

#endif  // OZD_PLUGIN_CORE_FILE_DESCRIPTOR_H_
