#include "adapters/cli/run_plot.h"

#include <algorithm>
#include <stdexcept>
#include <utility>

#include "adapters/cli/files.h"
#include "ozd_plugin/core/text.h"

namespace ozd::internal {
namespace {

// Of parameters, and of outputs. More would make the plot too large to read.
constexpr size_t kMaxPanelsOfAKind = 8;
constexpr int kPlotColumns = 3;

Panel FitPanel(const std::string& title) {
  return {title,
          {"index"},
          {"value"},
          {{"measured", Series::Style::POINTS}, {"fit"}}};
}

// One for each measured output of several values, one for all the others, and
// one for the residuals.
std::vector<Panel> FitPanels(const Report& report) {
  std::vector<Panel> panels;
  Panel singles = FitPanel("Measured outputs");
  singles.series[1].style = Series::Style::CROSSES;
  const double* value = report.outputs.data();
  for (size_t i = 0; value != nullptr && i < report.scoring->outputs().size();
       ++i) {
    const Output& output = report.scoring->outputs()[i];
    Panel own = FitPanel(output.source.name);
    std::vector<Series>& series =
        (output.measured.size() > 1 ? own : singles).series;
    for (size_t k = 0; k < output.measured.size(); ++k) {
      const auto index = static_cast<double>(series[0].x.size());
      series[0].Add(index, output.measured[k]);
      series[1].Add(index, value[k]);
    }
    if (output.measured.size() > 1 && panels.size() < kMaxPanelsOfAKind) {
      panels.push_back(std::move(own));
    }
    value += output.source.count;
  }
  if (!singles.series[0].x.empty()) {
    panels.push_back(std::move(singles));
  }
  Series residuals{"residual", Series::Style::POINTS};
  for (const double residual : report.Residuals()) {
    residuals.Add(static_cast<double>(residuals.x.size()), residual);
  }
  if (!residuals.x.empty()) {
    panels.push_back({"Residuals", {"index"}, {"residual"}, {residuals}});
  }
  return panels;
}

}  // namespace

RunPlot::RunPlot(std::string path, const std::vector<std::string>& names)
    : path_(std::move(path)) {
  try {
    CheckGnuplot();
  } catch (const std::runtime_error& error) {
    throw std::runtime_error(Concat("--plot cannot be drawn: ", error.what()));
  }
  for (size_t i = 0; i < std::min(names.size(), kMaxPanelsOfAKind); ++i) {
    parameters_.push_back({names[i], Series::Style::STEPS});
  }
}

void RunPlot::Record(std::int64_t num_evaluations, double cost,
                     const Vector& x) {
  const auto at = static_cast<double>(num_evaluations);
  // Of a level stretch, its two ends are enough.
  const size_t size = costs_.y.size();
  if (size > 1 && costs_.y[size - 1] == cost && costs_.y[size - 2] == cost) {
    costs_.x.back() = at;
    for (Series& series : parameters_) {
      series.x.back() = at;
    }
    return;
  }
  costs_.Add(at, cost);
  const double* value = x.data();
  for (Series& series : parameters_) {
    series.Add(at, *value++);
  }
}

void RunPlot::RecordPhases(const Summary& summary) {
  const double before = phases_.empty() ? 0.0 : phases_[0].x.back();
  for (const auto& [phase, count] : summary.evaluations_by_phase) {
    auto series = std::find_if(
        phases_.begin(), phases_.end(),
        [&name = phase](const Series& one) { return one.name == name; });
    if (series == phases_.end()) {
      series = phases_.insert(series, {phase});
      series->Add(before, 0.0);
    }
    series->Add(static_cast<double>(summary.num_evaluations),
                static_cast<double>(count));
  }
}

// Failed calls stand at the top, and so do infeasible ones that cost more.
// Those that a log axis could not show stand at the bottom.
Panel RunPlot::CostPanel() {
  const auto [lowest, highest] =
      std::minmax_element(costs_.y.begin(), costs_.y.end());
  const bool is_log = *lowest >= 0.0 && costs_.y.front() > 0.0;
  double floor = *highest;
  for (const double cost : costs_.y) {
    floor = cost > 0.0 ? std::min(floor, cost) : floor;
  }
  failed_.y.assign(failed_.x.size(), *highest);
  for (double& cost : infeasible_.y) {
    cost = is_log && cost <= 0.0 ? floor : std::min(cost, *highest);
  }
  return {"ozd_minimize",
          {"evaluations"},
          {"cost", is_log ? Axis::Scale::LOG : Axis::Scale::LINEAR},
          {costs_, failed_, infeasible_}};
}

void RunPlot::Write(const Report& report) {
  const Summary& summary = report.result.summary;
  Record(summary.num_evaluations, summary.final_cost, report.result.x);
  RecordPhases(summary);
  std::vector<Panel> panels = {
      CostPanel(),
      {"Evaluations by phase", {"evaluations"}, {"spent"}, phases_}};
  for (Panel& panel : FitPanels(report)) {
    panels.push_back(std::move(panel));
  }
  for (const Series& series : parameters_) {
    panels.push_back({series.name, {"evaluations"}, {series.name}, {series}});
  }
  ReplaceWhole(path_, Svg(panels, std::min(static_cast<int>(panels.size()),
                                           kPlotColumns)));
}

}  // namespace ozd::internal
