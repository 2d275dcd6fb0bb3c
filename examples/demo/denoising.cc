#include "examples/demo/denoising.h"

#include <array>
#include <iostream>
#include <random>
#include <stdexcept>
#include <string>
#include <vector>

#include "ceres/autodiff_cost_function.h"
#include "ozd/ozd.h"

namespace ozd::demo {
namespace {

using internal::Series;

constexpr std::array<double, 5> kLevels = {1.0, 3.0, 2.0, 4.0, 0.5};
constexpr int kSamplesPerLevel = 200;
constexpr double kSignalNoise = 0.4;
constexpr double kJumpWeight = 8.0;

struct Misfit {
  template <typename T>
  bool operator()(const T* x, T* residual) const {
    *residual = *x - datum;
    return true;
  }

  double datum;
};

struct Jump {
  template <typename T>
  bool operator()(const T* x, const T* next, T* residual) const {
    *residual = kJumpWeight * (*next - *x);
    return true;
  }
};

ceres::Problem ProblemOn(const std::vector<double>& data,
                         std::vector<double>* x) {
  ceres::Problem problem;
  for (size_t i = 0; i < data.size(); ++i) {
    problem.AddResidualBlock(
        new ceres::AutoDiffCostFunction<Misfit, 1, 1>(new Misfit{data[i]}),
        nullptr, &(*x)[i]);
    if (i > 0) {
      problem.AddResidualBlock(
          new L1Norm(new ceres::AutoDiffCostFunction<Jump, 1, 1, 1>(new Jump)),
          nullptr, &(*x)[i - 1], &(*x)[i]);
    }
  }
  return problem;
}

}  // namespace

internal::Panel Denoise(const Options& options) {
  std::mt19937 random(1);
  std::normal_distribution<double> noise(0.0, kSignalNoise);
  Series data{"data", Series::Style::POINTS};
  for (const double level : kLevels) {
    for (int i = 0; i < kSamplesPerLevel; ++i) {
      data.Add(static_cast<double>(data.x.size()), level + noise(random));
    }
  }
  std::cout << "Denoising " << data.x.size()
            << " samples, with an ozd::L1Norm on each jump, from 0.\n\n";

  internal::Panel panel{"Total variation", {"sample"}, {"y"}};
  for (const std::string solver : {"O-ZD", "Ceres"}) {
    std::vector<double> x(data.y.size(), 0.0);
    ceres::Problem problem = ProblemOn(data.y, &x);
    ceres::Solver::Options ceres_options;
    ceres_options.logging_type = ceres::SILENT;
    ceres::Solver::Summary summary;
    if (solver == "Ceres") {
      ceres::Solve(ceres_options, &problem, &summary);
    } else if (!ozd::Solve(ceres_options, &problem, &summary, options)
                    .IsSolutionUsable()) {
      throw std::invalid_argument(summary.message);
    }
    std::cout << solver << ": cost " << summary.final_cost << "\n  "
              << ceres::TerminationTypeToString(summary.termination_type)
              << ": " << summary.message << "\n";
    panel.series.push_back({solver});
    panel.series.back().x = data.x;
    panel.series.back().y = x;
  }
  panel.series.push_back(data);
  return panel;
}

}  // namespace ozd::demo
