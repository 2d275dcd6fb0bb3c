#ifndef OZD_EXAMPLES_PAPER_STUDY_H_
#define OZD_EXAMPLES_PAPER_STUDY_H_

#include <cstdint>
#include <fstream>
#include <functional>
#include <string>
#include <vector>

#include "adapters/plot/plot.h"
#include "ozd/paper.h"

namespace ozd::paper {

// A function whose minimum is 0, and where to start on it.
struct Target {
  std::function<double(const Eigen::VectorXd&)> cost;
  Eigen::VectorXd start;
  double smoothness = 0.0;  // L1, if it has one.
};

// One curve of a figure.
struct Trial {
  std::string experiment;
  std::string function;
  std::function<Target(std::uint64_t seed)> make_target;
  SamplerType sampler;
  int num_directions;

  // Of the target, and of an iteration counted from 1 as in the experiments.
  std::function<double(const Target&, double k)> step_size;
  std::function<double(double k)> smoothing;

  int budget;
  int num_repetitions;
};

const char* SamplerName(SamplerType sampler);

// Runs trials, and keeps their figures and summary.csv in one directory.
class Study {
 public:
  // Each trial is repeated `repetition_factor` times as often as in the paper.
  Study(std::string directory, int repetition_factor);

  // f(x_k) / f(x_0) against evaluations: the mean and standard deviation.
  internal::Series Run(const Trial& trial);

  void Draw(const std::string& name, const std::vector<internal::Panel>& panels,
            int num_columns) const;

 private:
  std::string directory_;
  int repetition_factor_;
  std::ofstream summary_;
};

// The paper's experiments.
void StudyDirections(Study* study);
void StudyComparison(Study* study);
void StudyFurtherFunctions(Study* study);
void StudyGenerationTime(const Study& study);

}  // namespace ozd::paper

#endif  // OZD_EXAMPLES_PAPER_STUDY_H_
