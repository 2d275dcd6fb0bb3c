#include "tests/benchmarks/quality/case.h"

namespace ozd::benchmark {

const char* KindName(Kind kind) {
  constexpr std::array<const char*, 5> kNames = {"smooth", "noisy", "float32",
                                                 "rounded", "l1"};
  return kNames[static_cast<int>(kind)];
}

double Case::TrueCost(const Vector& x) const {
  const Vector values = function(x);
  return is_scalar          ? values[0]
         : kind == Kind::L1 ? values.lpNorm<1>()
                            : values.squaredNorm();
}

bool Case::IsSolvedAt(const Vector& x, double tolerance) const {
  if (certified.size() > 0) {
    return ((x - certified).array().abs() < 1e-4 * certified.array().abs())
        .all();
  }
  return TrueCost(x) - lowest <= tolerance * (TrueCost(start) - lowest);
}

}  // namespace ozd::benchmark
