#ifndef OZD_TESTS_SUPPORT_HOSTILE_H_
#define OZD_TESTS_SUPPORT_HOSTILE_H_

#include <array>

#include "ozd_plugin/core/hash.h"
#include "ozd_plugin/core/random.h"

namespace ozd::testing {

// Faults to wrap around any cost. Each is seeded from the point, so that the
// cost stays deterministic and a failure replays.
struct Hostility {
  void Perturb(const internal::Vector& x, internal::VectorRef values) const {
    if (relative_noise > 0.0) {
      values.array() *=
          1.0 + relative_noise * At(x, 1).NormalVector(values.size()).array();
    }
  }

  // At some points, writes NaN or an infinity, or returns false.
  bool Spoil(const internal::Vector& x, internal::VectorRef values) const {
    internal::Random random = At(x, 2);
    if (random.Uniform() >= failure_share) {
      return true;
    }
    constexpr std::array kFaults = {internal::kNaN, internal::kInfinity,
                                    -internal::kInfinity};
    const size_t fault = random() % (kFaults.size() + 1);
    if (fault < kFaults.size()) {
      values[static_cast<internal::Index>(random() % values.size())] =
          kFaults[fault];
    }
    return fault < kFaults.size();
  }

  static internal::Random At(const internal::Vector& x, std::uint64_t stream) {
    return internal::Random(internal::Hash().Add(x.data(), x.size()).value() +
                            stream);
  }

  double failure_share = 0.0;
  double relative_noise = 0.0;
};

}  // namespace ozd::testing

#endif  // OZD_TESTS_SUPPORT_HOSTILE_H_
