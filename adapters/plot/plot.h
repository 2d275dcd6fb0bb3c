// Line charts for the programs, drawn by gnuplot.

#ifndef OZD_ADAPTERS_PLOT_PLOT_H_
#define OZD_ADAPTERS_PLOT_PLOT_H_

#include <string>
#include <vector>

namespace ozd::internal {

struct Series {
  enum class Style { LINE, STEPS, POINTS, CROSSES };

  void Add(double at, double value) {
    x.push_back(at);
    y.push_back(value);
  }

  std::string name;
  Style style = Style::LINE;
  std::vector<double> x = {};
  std::vector<double> y = {};
  std::vector<double> spread = {};  // If any, a band this far around y.
};

struct Axis {
  enum class Scale { LINEAR, LOG };

  std::string label;
  Scale scale = Scale::LINEAR;
};

struct Panel {
  std::string title;
  Axis x;
  Axis y;
  std::vector<Series> series = {};
};

// All throw std::runtime_error if gnuplot is missing or fails.
void CheckGnuplot();
std::string Svg(const std::vector<Panel>& panels, int num_columns);
void WriteSvg(const std::vector<Panel>& panels, int num_columns,
              const std::string& path);
std::string TextPlot(const Panel& panel);

}  // namespace ozd::internal

#endif  // OZD_ADAPTERS_PLOT_PLOT_H_
