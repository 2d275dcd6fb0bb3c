#ifndef OZD_ADAPTERS_CLI_ENCODING_H_
#define OZD_ADAPTERS_CLI_ENCODING_H_

#include <iconv.h>

#include <array>
#include <cerrno>
#include <cstdint>
#include <string>
#include <string_view>

namespace ozd::internal {

// Turns text in one of iconv's encodings into valid UTF-8.
class Decoder {
 public:
  // It goes by way of UTF-16, since glibc's UTF-8 allows more than Unicode's.
  explicit Decoder(const char* encoding)
      : in_(iconv_open("UTF-16LE", encoding)),
        out_(iconv_open("UTF-8", "UTF-16LE")) {}
  Decoder(const Decoder&) = delete;
  Decoder& operator=(const Decoder&) = delete;
  ~Decoder() {
    for (iconv_t converter : {in_, out_}) {
      if (IsOpen(converter)) {
        iconv_close(converter);
      }
    }
  }

  // Decodes `text` up to its first invalid byte, and leaves the rest in it. On
  // a system with no converters, all but ASCII is invalid.
  std::string Take(std::string_view* text) {
    if (!IsOpen(in_) || !IsOpen(out_)) {
      return TakeAscii(text);
    }
    const std::string wide = Convert(in_, text);
    std::string_view rest = wide;
    return Convert(out_, &rest);
  }

 private:
  static bool IsOpen(iconv_t converter) {
    return reinterpret_cast<std::intptr_t>(converter) != -1;
  }

  static std::string Convert(iconv_t converter, std::string_view* text) {
    std::string converted;
    for (bool goes_on = !text->empty(); goes_on;) {
      std::array<char, 1 << 16> buffer;
      char* input = const_cast<char*>(text->data());
      char* output = buffer.data();
      size_t num_left = text->size();
      size_t room = buffer.size();
      goes_on = iconv(converter, &input, &num_left, &output, &room) ==
                    static_cast<size_t>(-1) &&
                errno == E2BIG;
      converted.append(buffer.data(), output);
      *text = {input, num_left};
    }
    return converted;
  }

  static std::string TakeAscii(std::string_view* text) {
    std::string ascii;
    while (!text->empty() && static_cast<signed char>(text->front()) > 0) {
      ascii += text->front();
      text->remove_prefix(1);
    }
    return ascii;
  }

  iconv_t in_;
  iconv_t out_;
};

}  // namespace ozd::internal

#endif  // OZD_ADAPTERS_CLI_ENCODING_H_
