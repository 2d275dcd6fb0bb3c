#ifndef OZD_ADAPTERS_CLI_TEXT_TEMPLATE_H_
#define OZD_ADAPTERS_CLI_TEXT_TEMPLATE_H_

#include <optional>
#include <string>
#include <string_view>
#include <unordered_map>
#include <vector>

#include "adapters/cli/number_format.h"
#include "ozd_plugin/core/hash.h"

namespace ozd::internal {

// What a placeholder may name: each parameter, and then the point's file.
class Slots {
 public:
  explicit Slots(const std::vector<std::string>& names);

  size_t point_file() const { return names_.size(); }
  const std::vector<std::string>& names() const { return names_; }

  // Null if the name is unknown.
  const size_t* Find(std::string_view name) const;

 private:
  std::vector<std::string> names_;
  std::unordered_map<std::string, size_t> slot_of_name_;
};

// What the slots hold in one call.
struct Filling {
  const double* x;
  std::string point_file;
};

// Text with {{name}} or {{name:format}} in it.
class TextTemplate {
 public:
  struct Placeholder {
    size_t offset;  // In the text less its placeholders.
    size_t slot;

    // Without one, a number reads back exactly, and a whole one has neither
    // point nor exponent.
    std::optional<NumberFormat> format;
  };

  TextTemplate() = default;

  // Throws std::invalid_argument, with a clause that gives the line, if what
  // looks like a placeholder names no slot.
  TextTemplate(std::string_view text, const Slots& slots);

  std::string Fill(const Filling& filling) const;

  const std::vector<Placeholder>& placeholders() const { return placeholders_; }
  bool UsesPointFile() const;

  void AddTo(Hash* hash) const;

 private:
  std::string literal_;
  std::vector<Placeholder> placeholders_;
  size_t point_file_ = 0;
};

}  // namespace ozd::internal

#endif  // OZD_ADAPTERS_CLI_TEXT_TEMPLATE_H_
