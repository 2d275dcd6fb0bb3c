#ifndef OZD_PLUGIN_CORE_RANDOM_H_
#define OZD_PLUGIN_CORE_RANDOM_H_

#include <cstdint>
#include <limits>
#include <random>

#include "ozd_plugin/core/types.h"

namespace ozd::internal {

// A stream of random numbers that costs nothing to seed, which matters because
// every draw of directions starts a new one. The bits are SplitMix64's.
class Random {
 public:
  using result_type = std::uint64_t;

  explicit Random(std::uint64_t seed) : state_(seed) {}

  static constexpr result_type min() { return 0; }
  static constexpr result_type max() {
    return std::numeric_limits<result_type>::max();
  }
  result_type operator()() {
    state_ += 0x9e3779b97f4a7c15;
    std::uint64_t z = state_;
    z = (z ^ (z >> 30)) * 0xbf58476d1ce4e5b9;
    z = (z ^ (z >> 27)) * 0x94d049bb133111eb;
    return z ^ (z >> 31);
  }

  double Uniform() { return std::uniform_real_distribution<double>()(*this); }
  double Normal() { return normal_(*this); }

  void FillNormal(Eigen::Ref<Matrix> matrix) {
    for (Index j = 0; j < matrix.cols(); ++j) {
      for (Index i = 0; i < matrix.rows(); ++i) {
        matrix(i, j) = Normal();
      }
    }
  }

  Vector NormalVector(Index size) {
    Vector vector(size);
    FillNormal(vector);
    return vector;
  }

  Vector UniformVector(Index size) {
    Vector vector(size);
    for (double& entry : vector) {
      entry = Uniform();
    }
    return vector;
  }

 private:
  std::uint64_t state_;
  std::normal_distribution<double> normal_;
};

}  // namespace ozd::internal

#endif  // OZD_PLUGIN_CORE_RANDOM_H_
