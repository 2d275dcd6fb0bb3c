// The experiments that minimize, with the parameters of the paper's appendix.

#include <Eigen/Eigenvalues>
#include <cmath>

#include "examples/paper/functions.h"
#include "examples/paper/study.h"
#include "ozd_plugin/core/random.h"
#include "ozd_plugin/core/text.h"

namespace ozd::paper {
namespace {

using internal::Axis;
using internal::Concat;
using internal::Matrix;
using internal::Panel;
using internal::Vector;

constexpr double kDecay = 0.5 + 1e-5;

// A new matrix for each repetition. The paper gives no starts.
auto Quadratic(int d) {
  return [d](std::uint64_t seed) -> Target {
    Matrix a(d, d);
    internal::Random(~seed).FillNormal(a);
    return {[a](const Vector& x) { return 0.5 * (a * x).squaredNorm(); },
            Vector::Ones(d), a.operatorNorm() * a.operatorNorm()};
  };
}

auto ShiftedL1(int d) {
  return [d](std::uint64_t /*seed*/) -> Target {
    return {[v = Vector::LinSpaced(d, 0.0, d - 1.0).eval()](const Vector& x) {
              return (x - v).lpNorm<1>();
            },
            Vector::Zero(d)};
  };
}

Panel RatioPanel(const std::string& title) {
  return {title, {"evaluations"}, {"f(x) / f(x0)", Axis::Scale::LOG}};
}

struct Contender {
  SamplerType sampler;
  int num_directions;
};

std::vector<Contender> Contenders(int l) {
  return {{SamplerType::QR, l},
          {SamplerType::SPHERICAL, l},
          {SamplerType::GAUSSIAN, l},
          {SamplerType::SPHERICAL, 1},
          {SamplerType::GAUSSIAN, 1}};
}

Trial SmoothComparison(const std::string& experiment, Contender contender,
                       double c) {
  constexpr int kD = 10;
  const double share = c * contender.num_directions / kD;
  return {experiment,
          "quadratic",
          Quadratic(kD),
          contender.sampler,
          contender.num_directions,
          [share](const Target& target, double) {
            return share / target.smoothness;
          },
          [](double k) { return 1e-7 / (kD * kD * (k + 1.0)); },
          1000,
          10};
}

Trial NonsmoothComparison(const std::string& experiment, Contender contender,
                          double c, int d = 10) {
  const double share = c * contender.num_directions / d;
  return {
      experiment,
      "l1",
      ShiftedL1(d),
      contender.sampler,
      contender.num_directions,
      [share](const Target&, double k) { return share * std::pow(k, -kDecay); },
      [d](double k) { return 1.0 / (d * d * (k + 1.0)); },
      1000,
      10};
}

// The c of the Gaussian methods is what the figures vary.
Panel CompareOnQuadratic(Study* study, const std::string& experiment,
                         double gaussian_c) {
  Panel panel = RatioPanel(Concat("Quadratic; Gaussian c = ", gaussian_c));
  for (const Contender contender : Contenders(10)) {
    const double c =
        contender.sampler == SamplerType::GAUSSIAN ? gaussian_c : 0.99;
    panel.series.push_back(
        study->Run(SmoothComparison(experiment, contender, c)));
  }
  return panel;
}

Panel CompareOnL1(Study* study, const std::string& experiment,
                  double gaussian_c) {
  Panel panel =
      RatioPanel(Concat("L1; Gaussian c = ", gaussian_c, " at l = 10"));
  for (const Contender contender : Contenders(10)) {
    const bool is_varied = contender.sampler == SamplerType::GAUSSIAN &&
                           contender.num_directions > 1;
    panel.series.push_back(study->Run(NonsmoothComparison(
        experiment, contender, is_varied ? gaussian_c : 0.65)));
  }
  return panel;
}

}  // namespace

void StudyDirections(Study* study) {
  constexpr int kD = 50;
  Panel smooth = RatioPanel("Quadratic, d = 50");
  Panel nonsmooth = RatioPanel("L1, d = 50");
  nonsmooth.y.scale = Axis::Scale::LINEAR;
  for (const int l : {1, 10, 25, 50}) {
    const double share = static_cast<double>(l) / kD;
    smooth.series.push_back(study->Run(
        {"directions", "quadratic", Quadratic(kD), SamplerType::QR, l,
         [share](const Target& target, double) {
           return 0.99 * share / target.smoothness;
         },
         [](double k) { return 1e-5 / (k + 1.0); }, 4000, 10}));
    nonsmooth.series.push_back(
        study->Run({"directions", "l1", ShiftedL1(kD), SamplerType::QR, l,
                    [share](const Target&, double k) {
                      return std::sqrt(share) * std::pow(k, -kDecay);
                    },
                    [](double k) { return 1e-7 / (k + 1.0); }, 4000, 10}));
  }
  study->Draw("directions", {smooth, nonsmooth}, 2);
}

void StudyComparison(Study* study) {
  study->Draw("comparison",
              {CompareOnQuadratic(study, "comparison", 0.11),
               CompareOnL1(study, "comparison", 0.08)},
              2);
  std::vector<Panel> smooth;
  for (const double c : {0.99, 0.2}) {
    smooth.push_back(CompareOnQuadratic(study, Concat("sweep_c", c), c));
  }
  study->Draw("sweep_quadratic", smooth, 2);
  std::vector<Panel> nonsmooth;
  for (const double c : {0.085, 0.089, 0.09, 0.1, 0.2, 0.3, 0.5, 0.65}) {
    nonsmooth.push_back(CompareOnL1(study, Concat("sweep_c", c), c));
  }
  study->Draw("sweep_l1", nonsmooth, 2);
}

// The paper gives neither schedules nor starts here. These are the non-smooth
// comparison's schedules, from standard normal starts. A Gaussian direction's
// squared length is d, so its c is that of d = 10 times 10 / d.
void StudyFurtherFunctions(Study* study) {
  constexpr int kD = 50;
  struct Further {
    const char* name;
    double (*cost)(const Vector&);
    int num_directions;
  };
  std::vector<Panel> panels;
  for (const Further further : {Further{"group_lasso", GroupLasso, 25},
                                {"huber", Huber, 25},
                                {"elastic_net", ElasticNet, 25},
                                {"l1_norm", L1, 25},
                                {"infinity_norm", InfinityNorm, 20},
                                {"total_variation", TotalVariation, 25}}) {
    panels.push_back(RatioPanel(further.name));
    if (further.cost == Huber ||
        further.cost == InfinityNorm) {  // They fall little.
      panels.back().y.scale = Axis::Scale::LINEAR;
    }
    for (const Contender contender : Contenders(further.num_directions)) {
      const double c =
          contender.sampler == SamplerType::GAUSSIAN ? 0.08 * 10 / kD : 0.65;
      Trial trial = NonsmoothComparison("further", contender, c, kD);
      trial.function = further.name;
      trial.make_target = [further](std::uint64_t seed) -> Target {
        return {further.cost, internal::Random(~seed).NormalVector(kD)};
      };
      trial.budget = 4000;
      trial.num_repetitions = 20;
      panels.back().series.push_back(study->Run(trial));
    }
  }
  study->Draw("further_functions", panels, 2);
}

}  // namespace ozd::paper
