#ifndef OZD_ADAPTERS_CLI_TEXT_TEMPLATE_H_
#define OZD_ADAPTERS_CLI_TEXT_TEMPLATE_H_

#include <string>
#include <string_view>
#include <unordered_map>
#include <vector>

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

  // The text of each slot at a point. A number reads back exactly, and a whole
  // one has neither point nor exponent.
  std::vector<std::string> Texts(const double* x,
                                 const std::string& point_file) const;

 private:
  std::vector<std::string> names_;
  std::unordered_map<std::string, size_t> slot_of_name_;
};

// Text with {{name}} in it.
class TextTemplate {
 public:
  TextTemplate() = default;

  // Throws std::invalid_argument, with a clause that gives the line, if what
  // looks like a placeholder names no slot.
  TextTemplate(std::string_view text, const Slots& slots);

  std::string Fill(const std::vector<std::string>& texts) const;

  // The slot of each placeholder, in order.
  const std::vector<size_t>& slots() const { return slots_; }

  void AddTo(Hash* hash) const;

 private:
  std::string literal_;          // The text less its placeholders.
  std::vector<size_t> offsets_;  // Where in that each stood.
  std::vector<size_t> slots_;
};

}  // namespace ozd::internal

#endif  // OZD_ADAPTERS_CLI_TEXT_TEMPLATE_H_
