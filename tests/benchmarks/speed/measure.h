#ifndef OZD_TESTS_BENCHMARKS_SPEED_MEASURE_H_
#define OZD_TESTS_BENCHMARKS_SPEED_MEASURE_H_

#include <functional>
#include <string>
#include <vector>

namespace ozd::benchmark {

struct Measurement {
  double seconds = 0.0;
  double cost = 0.0;
  double megabytes =
      0.0;  // The peak of the whole process. Measure fills it in.
};

// Runs `work` in a new process each time, and keeps the quickest of the runs.
Measurement Measure(int num_runs, const std::function<Measurement()>& work);

// The same for several works. They take turns, forwards and then backwards, so
// that a slow spell of the machine falls on all alike.
std::vector<Measurement> MeasureInTurns(
    int num_runs, const std::vector<std::function<Measurement()>>& works);

// Rows of a figure beside its target.
class Scorecard {
 public:
  Scorecard();

  void AtMost(const std::string& what, double value, double target);
  void AtLeast(const std::string& what, double value, double target);
  static void Note(const std::string& what, double value);

  bool all_met() const { return all_met_; }

 private:
  bool all_met_ = true;
};

void MeasureBundleAdjustment(Scorecard* card);
void MeasureIterativeSchur(Scorecard* card);
void MeasureGrowth(Scorecard* card);
void MeasureMemory(Scorecard* card);
void MeasureRoundedPixels(Scorecard* card);
void MeasureThreads(Scorecard* card);
void MeasureSlidingWindow(Scorecard* card);
void MeasurePoseGraph(Scorecard* card);
void MeasureTinySolves(Scorecard* card);
void MeasureChecked(Scorecard* card);
void MeasureCheckedKinds(Scorecard* card);
void MeasureOverhead(Scorecard* card);
void MeasureLargeScalar(Scorecard* card);
void MeasureReflectors(Scorecard* card);
void MeasureConcurrency(Scorecard* card);
void MeasureBatches(Scorecard* card);
void MeasureScaling(Scorecard* card);
void MeasureTimeLimits(Scorecard* card);

}  // namespace ozd::benchmark

#endif  // OZD_TESTS_BENCHMARKS_SPEED_MEASURE_H_
