#ifndef OZD_PLUGIN_CORE_HASH_H_
#define OZD_PLUGIN_CORE_HASH_H_

#include <cstdint>
#include <cstring>
#include <string_view>

namespace ozd::internal {

// 64-bit FNV-1a. Journals store its values, so it must never change.
class Hash {
 public:
  Hash& Add(std::string_view text) {
    for (const char c : text) {
      AddByte(static_cast<unsigned char>(c));
    }
    return *this;
  }

  // Adds each number's bits, the least significant byte first.
  Hash& Add(const double* numbers, std::int64_t size) {
    for (std::int64_t i = 0; i < size; ++i) {
      std::uint64_t bits = 0;
      std::memcpy(&bits, numbers + i, sizeof(bits));
      for (int shift = 0; shift < 64; shift += 8) {
        AddByte((bits >> shift) & 0xff);
      }
    }
    return *this;
  }

  std::uint64_t value() const { return value_; }

 private:
  void AddByte(std::uint64_t byte) { value_ = (value_ ^ byte) * 0x100000001b3; }

  std::uint64_t value_ = 0xcbf29ce484222325;
};

}  // namespace ozd::internal

#endif  // OZD_PLUGIN_CORE_HASH_H_
