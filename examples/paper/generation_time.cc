#include <cmath>

#include "examples/paper/study.h"
#include "ozd_plugin/core/stopwatch.h"
#include "ozd_plugin/steps/samplers.h"

namespace ozd::paper {
namespace {

// The paper's repetitions, or as many as fit in this time.
constexpr size_t kMaxRepetitions = 500;
constexpr double kSecondsPerPoint = 0.2;

// Of drawing d directions in d dimensions and writing them all out.
Eigen::ArrayXd Timings(SamplerType type, int d) {
  const auto sampler = internal::MakeSampler(type);
  Eigen::MatrixXd directions = Eigen::MatrixXd::Ones(d, d);
  std::vector<double> seconds;
  for (const internal::Stopwatch total; seconds.size() < kMaxRepetitions &&
                                        total.Seconds() < kSecondsPerPoint;) {
    const internal::Stopwatch stopwatch;
    sampler->Draw(d, d, seconds.size());
    for (int i = 0; i < d; ++i) {
      sampler->Direction(i, directions.col(i));
    }
    seconds.push_back(stopwatch.Seconds());
  }
  return Eigen::ArrayXd::Map(seconds.data(),
                             static_cast<Eigen::Index>(seconds.size()));
}

}  // namespace

void StudyGenerationTime(const Study& study) {
  using internal::Axis;
  internal::Panel panel{"Time to generate d directions",
                        {"d", Axis::Scale::LOG},
                        {"seconds", Axis::Scale::LOG}};
  for (const SamplerType type :
       {SamplerType::QR, SamplerType::SPHERICAL, SamplerType::GAUSSIAN,
        SamplerType::HOUSEHOLDER, SamplerType::BUTTERFLY}) {
    internal::Series& series =
        panel.series.emplace_back(internal::Series{SamplerName(type)});
    for (int d = 2; d <= 2048; d *= 2) {
      const Eigen::ArrayXd seconds = Timings(type, d);
      series.Add(d, seconds.mean());
      series.spread.push_back(
          std::sqrt((seconds - seconds.mean()).square().mean()));
    }
  }
  study.Draw("generation_time", {panel}, 1);
}

}  // namespace ozd::paper
