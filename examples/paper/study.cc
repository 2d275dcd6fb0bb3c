#include "examples/paper/study.h"

#include <array>
#include <filesystem>
#include <iostream>
#include <stdexcept>
#include <utility>

#include "ozd/minimize.h"
#include "ozd_plugin/core/text.h"

namespace ozd::paper {
namespace {

// A run that diverges is held at this ratio, so that it can still be drawn.
constexpr double kDiverged = 1e12;

Eigen::ArrayXd RunOnce(const Trial& trial, std::uint64_t seed) {
  const Target target = trial.make_target(seed);
  Options options;
  options.method = Method::PAPER;
  options.seed = seed;
  options.max_num_iterations = trial.budget / (2 * trial.num_directions);
  options.paper.sampler = trial.sampler;
  options.paper.num_directions = trial.num_directions;
  options.paper.result = IterateType::LAST;
  options.paper.step_size = Schedule::Function([&](std::int64_t k) {
    return trial.step_size(target, static_cast<double>(k + 1));
  });
  options.paper.smoothing = Schedule::Function([&](std::int64_t k) {
    return trial.smoothing(static_cast<double>(k + 1));
  });

  Eigen::ArrayXd ratios =
      Eigen::ArrayXd::Constant(*options.max_num_iterations + 1, kDiverged);
  const double first_cost = target.cost(target.start);
  options.callback = [&](const Iteration& iteration) {
    const double ratio = target.cost(iteration.parameters) / first_cost;
    if (!(ratio < kDiverged)) {
      return CallbackAction::TERMINATE_SUCCESSFULLY;
    }
    ratios[iteration.iteration] = ratio;
    return CallbackAction::CONTINUE;
  };
  Eigen::VectorXd x = target.start;
  if (const Summary summary = Minimize(target.cost, &x, options);
      !summary.IsSolutionUsable()) {
    throw std::runtime_error(summary.message);
  }
  return ratios;
}

}  // namespace

const char* SamplerName(SamplerType sampler) {
  constexpr std::array kNames = {"qr", "householder", "butterfly", "gaussian",
                                 "spherical"};
  return kNames.at(static_cast<size_t>(sampler));
}

Study::Study(std::string directory, int repetition_factor)
    : directory_(std::move(directory)), repetition_factor_(repetition_factor) {
  std::filesystem::create_directories(directory_);
  summary_.open(directory_ + "/summary.csv");
  if (!(summary_ << "experiment,function,sampler,num_directions,mean_ratio"
                 << std::endl)) {
    throw std::runtime_error("Cannot write " + directory_ + "/summary.csv");
  }
}

internal::Series Study::Run(const Trial& trial) {
  Eigen::ArrayXXd ratios(trial.budget / (2 * trial.num_directions) + 1,
                         trial.num_repetitions * repetition_factor_);
  for (int repetition = 0; repetition < ratios.cols(); ++repetition) {
    ratios.col(repetition) = RunOnce(trial, repetition + 1);
  }
  internal::Series series{internal::Concat(SamplerName(trial.sampler),
                                           ", l = ", trial.num_directions)};
  for (Eigen::Index k = 0; k < ratios.rows(); ++k) {
    const double mean = ratios.row(k).mean();
    series.Add(2.0 * trial.num_directions * static_cast<double>(k), mean);
    series.spread.push_back(std::sqrt((ratios.row(k) - mean).square().mean()));
  }
  summary_ << internal::Concat(trial.experiment, ",", trial.function, ",",
                               SamplerName(trial.sampler), ",",
                               trial.num_directions, ",", series.y.back())
           << std::endl;
  return series;
}

void Study::Draw(const std::string& name,
                 const std::vector<internal::Panel>& panels,
                 int num_columns) const {
  const std::string path = directory_ + "/" + name + ".svg";
  internal::WriteSvg(panels, num_columns, path);
  std::cout << path << std::endl;
}

}  // namespace ozd::paper
