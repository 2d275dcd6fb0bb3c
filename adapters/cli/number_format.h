#ifndef OZD_ADAPTERS_CLI_NUMBER_FORMAT_H_
#define OZD_ADAPTERS_CLI_NUMBER_FORMAT_H_

#include <optional>
#include <string>
#include <string_view>

namespace ozd::internal {

// A printf format for one number, less the %, such as 11.4e.
class NumberFormat {
 public:
  // Empty unless it is flags, a width, a precision and one of e, f, g and d.
  static std::optional<NumberFormat> Parse(std::string_view text);

  std::string Print(double value) const;

  // What a program reads from that.
  double Round(double value) const;

  // The nearest number that it prints exactly, on this side, 1 or -1, of a
  // bound.
  double Inside(double bound, double side) const;

  // Whether the text is no wider than the format's width, if it has one.
  bool Fits(double value) const;

  bool is_whole() const { return is_whole_; }
  const std::string& text() const { return text_; }

 private:
  std::string text_;
  std::string printf_format_;
  size_t width_ = 0;
  bool is_whole_ = false;
};

}  // namespace ozd::internal

#endif  // OZD_ADAPTERS_CLI_NUMBER_FORMAT_H_
