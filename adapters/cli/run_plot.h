#ifndef OZD_ADAPTERS_CLI_RUN_PLOT_H_
#define OZD_ADAPTERS_CLI_RUN_PLOT_H_

#include <cstdint>
#include <string>
#include <vector>

#include "adapters/cli/report.h"
#include "adapters/plot/plot.h"

namespace ozd::internal {

// The picture of --plot.
class RunPlot {
 public:
  // The first few of these parameters get a panel each. Throws unless the
  // picture could be drawn.
  RunPlot(std::string path, const std::vector<std::string>& names);

  // The best so far.
  void Record(std::int64_t num_evaluations, double cost, const Vector& x);

  // Adds how much each phase has spent so far.
  void RecordPhases(const Summary& summary);

  void MarkFailed(std::int64_t call) {
    failed_.Add(static_cast<double>(call), 0.0);
  }
  void MarkInfeasible(std::int64_t call, double cost) {
    infeasible_.Add(static_cast<double>(call), cost);
  }

  // Of a usable result. Throws std::runtime_error.
  void Write(const Report& report);

 private:
  Panel CostPanel();

  std::string path_;
  Series costs_{"cost", Series::Style::STEPS};
  Series failed_{"failed", Series::Style::CROSSES};
  Series infeasible_{"infeasible", Series::Style::POINTS};
  std::vector<Series> phases_;
  std::vector<Series> parameters_;
};

}  // namespace ozd::internal

#endif  // OZD_ADAPTERS_CLI_RUN_PLOT_H_
