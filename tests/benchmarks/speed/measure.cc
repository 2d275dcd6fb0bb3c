#include "tests/benchmarks/speed/measure.h"

#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include <array>
#include <cstdio>
#include <stdexcept>

#include "ozd_plugin/core/file_descriptor.h"

namespace ozd::benchmark {
namespace {

Measurement MeasureOnce(const std::function<Measurement()>& work) {
  std::array<int, 2> ends{};
  if (pipe(ends.data()) != 0) {
    throw std::runtime_error("Cannot make a pipe.");
  }
  const internal::FileDescriptor input(ends[0]);
  internal::FileDescriptor output(ends[1]);
  Measurement measurement;
  std::fflush(stdout);  // Or the child would print it again.
  const pid_t child = fork();
  if (child == 0) {
    measurement = work();
    _exit(write(output.get(), &measurement, sizeof(measurement)) > 0 ? 0 : 1);
  }
  output.Reset();
  rusage usage{};
  if (read(input.get(), &measurement, sizeof(measurement)) !=
          sizeof(measurement) ||
      wait4(child, nullptr, 0, &usage) != child) {
    throw std::runtime_error("A measurement's process failed.");
  }
  measurement.megabytes = static_cast<double>(usage.ru_maxrss) / 1024.0;
  return measurement;
}

void PrintRow(const std::string& what, double value, const char* relation,
              double target, bool met) {
  std::printf("| %-62s | %9.5g | %s %-6g | %s |\n", what.c_str(), value,
              relation, target, met ? "met" : "MISSED");
  std::fflush(stdout);
}

}  // namespace

Measurement Measure(int num_runs, const std::function<Measurement()>& work) {
  return MeasureInTurns(num_runs, {work}).front();
}

std::vector<Measurement> MeasureInTurns(
    int num_runs, const std::vector<std::function<Measurement()>>& works) {
  std::vector<Measurement> best(works.size());
  for (int run = 0; run < num_runs; ++run) {
    for (size_t turn = 0; turn < works.size(); ++turn) {
      const size_t i = run % 2 == 0 ? turn : works.size() - 1 - turn;
      const Measurement next = MeasureOnce(works[i]);
      if (run == 0 || next.seconds < best[i].seconds) {
        best[i] = next;
      }
    }
  }
  return best;
}

Scorecard::Scorecard() {
  std::printf("| %-62s | %9s | Target    | |\n|---|---|---|---|\n", "Figure",
              "Measured");
}

void Scorecard::AtMost(const std::string& what, double value, double target) {
  all_met_ = all_met_ && value <= target;
  PrintRow(what, value, "<=", target, value <= target);
}

void Scorecard::AtLeast(const std::string& what, double value, double target) {
  all_met_ = all_met_ && value >= target;
  PrintRow(what, value, ">=", target, value >= target);
}

void Scorecard::Note(const std::string& what, double value) {
  std::printf("| %-62s | %9.5g |           | |\n", what.c_str(), value);
  std::fflush(stdout);
}

}  // namespace ozd::benchmark
