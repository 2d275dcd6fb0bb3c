#include "tests/benchmarks/quality/case.h"

namespace ozd::benchmark {

const char* KindName(Kind kind) {
  constexpr std::array<const char*, 5> kNames = {"smooth", "noisy", "float32",
                                                 "rounded", "l1"};
  return kNames[static_cast<int>(kind)];
}

double Case::TrueCost(const Vector& x) const {
  const Vector values = mean ? mean(x) : function(x);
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

double Case::TargetsMetAt(const Vector& x) const {
  const Eigen::ArrayXd targets =
      Eigen::pow(10.0, Eigen::ArrayXd::LinSpaced(51, 2.0, -8.0));
  return (TrueCost(x) - lowest <= targets).cast<double>().mean();
}

void Case::PlaceInBox(const Vector& lows, const Vector& highs,
                      internal::Random* random) {
  lower = lows;
  upper = highs;
  peer_scales = upper - lower;
  start = lower + peer_scales.cwiseProduct(random->UniformVector(lower.size()));
}

std::string Case::Family() const { return name.substr(0, name.rfind('_')); }

Case ScalarCase(std::string name,
                const std::function<double(const Vector&)>& cost) {
  Case problem{std::move(name),
               [cost](const Vector& x) { return Vector::Constant(1, cost(x)); },
               {}};
  problem.is_scalar = true;
  return problem;
}

Vector Weights(Index size, double ratio) {
  return Eigen::ArrayXd::LinSpaced(size, 0.0, std::log(ratio)).exp();
}

}  // namespace ozd::benchmark
