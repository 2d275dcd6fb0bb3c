#include "examples/demo/problems.h"

#include <cmath>
#include <map>
#include <random>
#include <utility>

#include "ceres/autodiff_cost_function.h"
#include "ceres/numeric_diff_cost_function.h"
#include "ozd_plugin/core/text.h"

namespace ozd::demo {
namespace {

constexpr int kNumPoints = 60;
constexpr double kDataNoise = 0.03;
constexpr double kModelNoise = 0.01;
constexpr double kQuantum = 0.01;

double Value(double number) { return number; }
double Value(const ceres::Jet<double, kNumParameters>& number) {
  return number.a;
}

struct Residuals {
  template <typename T>
  bool operator()(const T* p, T* residuals) const {
    on_call({Value(p[0]), Value(p[1]), Value(p[2])});
    for (int i = 0; i < kNumPoints; ++i) {
      residuals[i] = Spoil(Curve(p, problem->times[i]), problem->data[i]);
    }
    return true;
  }

  template <typename Jet>
  static Jet Spoil(const Jet& model, double datum) {
    return model - datum;
  }

  double Spoil(double model, double datum) const {
    switch (problem->flaw) {
      case Flaw::ROUNDED:
        return kQuantum * std::round(model / kQuantum) - datum;
      case Flaw::NOISY:
        return model +
               std::normal_distribution<double>(0.0, kModelNoise)(random) -
               datum;
      case Flaw::L1:
        return std::sqrt(std::abs(model - datum));
      case Flaw::NONE:
        break;
    }
    return model - datum;
  }

  const Problem* problem;
  std::function<void(const Parameters&)> on_call;
  mutable std::mt19937 random{2};
};

}  // namespace

ceres::CostFunction* Problem::MakeCost(
    const std::function<void(const Parameters&)>& on_call) const {
  auto* const residuals = new Residuals{this, on_call};
  if (flaw == Flaw::NONE) {
    return new ceres::AutoDiffCostFunction<Residuals, kNumPoints,
                                           kNumParameters>(residuals);
  }
  return new ceres::NumericDiffCostFunction<Residuals, ceres::CENTRAL,
                                            kNumPoints, kNumParameters>(
      residuals);
}

double Problem::TrueCost(const Parameters& p) const {
  double cost = 0.0;
  for (int i = 0; i < kNumPoints; ++i) {
    const double error = Curve(p.data(), times[i]) - data[i];
    cost += 0.5 * (flaw == Flaw::L1 ? std::abs(error) : error * error);
  }
  return cost;
}

Problem ProblemNamed(const std::string& name) {
  const std::map<std::string, std::pair<Flaw, const char*>> kinds = {
      {"rounded",
       {Flaw::ROUNDED, "The model's output is rounded to two decimals."}},
      {"noisy",
       {Flaw::NOISY, "The model's output has fresh noise at each call."}},
      {"l1",
       {Flaw::L1, "An L1 fit to data with outliers; the cost has kinks."}},
      {"smooth",
       {Flaw::NONE,
        "A smooth fit with automatic derivatives. Here, keep Ceres."}}};
  internal::Require(
      kinds.count(name) > 0, "--problem", internal::Quoted(name),
      "it must be one of rounded, noisy, l1, total_variation, smooth");
  const auto& [flaw, description] = kinds.at(name);
  Problem problem{name, description, flaw, {1.0, 0.8, 2.4}, {}, {}};
  const Parameters truth(2.0, 0.4, 3.0);
  std::mt19937 random(1);
  std::normal_distribution<double> noise(0.0, kDataNoise);
  for (int i = 0; i < kNumPoints; ++i) {
    const double outlier = flaw == Flaw::L1 && i % 9 == 4 ? 1.5 : 0.0;
    problem.times.push_back(0.1 * i);
    problem.data.push_back(Curve(truth.data(), 0.1 * i) + noise(random) +
                           outlier);
  }
  return problem;
}

}  // namespace ozd::demo
