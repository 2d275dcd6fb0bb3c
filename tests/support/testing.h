// Small things that many tests need.

#ifndef OZD_TESTS_SUPPORT_TESTING_H_
#define OZD_TESTS_SUPPORT_TESTING_H_

#include <cstdlib>
#include <cstring>
#include <filesystem>
#include <fstream>
#include <initializer_list>
#include <iterator>
#include <string>

#include "gmock/gmock.h"
#include "gtest/gtest.h"
#include "ozd/options.h"
#include "ozd_plugin/core/types.h"

namespace ozd::testing {

using internal::Index;
using internal::kInfinity;
using internal::kNaN;
using internal::Matrix;
using internal::Vector;
using ::testing::AllOf;
using ::testing::HasSubstr;

inline Vector Point(std::initializer_list<double> values) {
  return Vector::Map(values.begin(), static_cast<Index>(values.size()));
}

inline bool SameBits(const Vector& a, const Vector& b) {
  return a.size() == b.size() &&
         (a.size() == 0 ||
          std::memcmp(a.data(), b.data(), sizeof(double) * a.size()) == 0);
}

inline double Rosenbrock(const Vector& x) {
  const Index links = x.size() - 1;
  return 100.0 * (x.tail(links) - x.head(links).cwiseAbs2()).squaredNorm() +
         (1.0 - x.head(links).array()).square().sum();
}

// Lowest at (1, 2, ...), with kinks across the axes.
inline double Kinked(const Vector& x) {
  const Vector z =
      x - Vector::LinSpaced(x.size(), 1.0, static_cast<double>(x.size()));
  return z.lpNorm<1>() + 2.0 * std::abs(z.sum());
}

inline Options WithBudget(std::int64_t budget) {
  Options options;
  options.max_num_evaluations = budget;
  return options;
}

inline Options WithoutTolerances(std::int64_t budget) {
  Options options = WithBudget(budget);
  options.function_tolerance = options.gradient_tolerance =
      options.parameter_tolerance = 0.0;
  return options;
}

inline std::string ReadFile(const std::string& path) {
  std::ifstream file(path, std::ios::binary);
  return {std::istreambuf_iterator<char>(file), {}};
}

inline void WriteFile(const std::string& path, const std::string& text) {
  std::ofstream(path, std::ios::binary) << text;
}

// A new directory, removed at the end.
class Scratch {
 public:
  Scratch() : path_(::testing::TempDir() + "ozd test-XXXXXX") {
    EXPECT_NE(mkdtemp(path_.data()), nullptr);
  }
  Scratch(const Scratch&) = delete;
  Scratch& operator=(const Scratch&) = delete;
  ~Scratch() {
    std::error_code ignored;
    std::filesystem::remove_all(path_, ignored);
  }

  std::string operator/(const std::string& name) const {
    return path_ + "/" + name;
  }

 private:
  std::string path_;
};

}  // namespace ozd::testing

#endif  // OZD_TESTS_SUPPORT_TESTING_H_
