#include "adapters/plot/plot.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <fstream>
#include <stdexcept>

#include "adapters/program/call.h"
#include "ozd_plugin/core/text.h"

namespace ozd::internal {
namespace {

constexpr int kPanelWidth = 520;
constexpr int kPanelHeight = 400;

// A series is thinned to about this many points, to keep the files small.
constexpr size_t kMaxPoints = 120;
constexpr size_t kMaxMarks = 2000;

// On a log axis a band reaches down no further than this share of its line.
constexpr double kLowestBand = 0.1;

// Okabe and Ito's palette, which colour-blind readers can tell apart.
constexpr std::array<const char*, 8> kColors = {"#0072b2", "#d55e00", "#009e73",
                                                "#cc79a7", "#e69f00", "#56b4e9",
                                                "#000000", "#999999"};

// gnuplot misreads runs of single quotes, and obeys backquotes and macros
// between double ones. An octal escape is safe from all that.
std::string Literal(const std::string& text) {
  std::string literal = "\"";
  for (const char c : text) {
    if (std::string_view("\"'`@\\").find(c) != std::string_view::npos) {
      literal += Concat("\\", c / 64, c / 8 % 8, c % 8);
    } else {
      literal += c == '\n' ? ' ' : c;
    }
  }
  return literal + "\"";
}

std::string Data(const Series& series, const Panel& panel) {
  const bool log_y = panel.y.scale == Axis::Scale::LOG;
  const bool log_x = panel.x.scale == Axis::Scale::LOG;
  const size_t size = series.x.size();
  const bool is_line = series.style == Series::Style::LINE ||
                       series.style == Series::Style::STEPS;
  std::string data;
  double next = 0.0;
  for (size_t i = 0; i < size; ++i) {
    const double y = series.y[i];
    if ((static_cast<double>(i) < next && i + 1 < size) || !std::isfinite(y) ||
        (log_y && y <= 0.0) || (log_x && series.x[i] <= 0.0)) {
      continue;
    }
    // The first points are all kept, since that is where curves bend.
    next = static_cast<double>(i) +
           std::min(0.1 * static_cast<double>(i),
                    static_cast<double>(size) /
                        static_cast<double>(is_line ? kMaxPoints : kMaxMarks));
    const double spread = series.spread.empty() ? 0.0 : series.spread[i];
    data += Concat(series.x[i], " ", y, " ",
                   log_y ? std::max(y - spread, kLowestBand * y) : y - spread,
                   " ", y + spread, "\n");
  }
  return data;
}

std::string AxisCommands(const char* name, const Axis& axis) {
  return Concat("set ", name, "label ", Literal(axis.label), "\n",
                axis.scale == Axis::Scale::LOG ? "set" : "unset", " logscale ",
                name, "\nset format ", name, " '%g'\n");
}

// The data, which must come before a multiplot, and the commands that draw it.
struct Script {
  void Add(const Panel& panel, const char* line_options) {
    std::string clauses;
    for (size_t i = 0; i < panel.series.size(); ++i) {
      const Series& series = panel.series[i];
      const std::string rows = Data(series, panel);
      if (rows.empty()) {
        continue;
      }
      const std::string block = Concat("$data", num_blocks++);
      data += Concat(block, " << END\n", rows, "END\n");
      const std::string color =
          Concat(" lc rgb '", kColors[i % kColors.size()], "'");
      if (!series.spread.empty()) {
        clauses += Concat(
            block,
            " using 1:3:4 with filledcurves fs transparent solid 0.15 noborder",
            color, " notitle, ");
      }
      const char* const style =
          series.style == Series::Style::POINTS    ? "points pt 6"
          : series.style == Series::Style::CROSSES ? "points pt 2"
          : series.style == Series::Style::STEPS   ? "steps"
                                                   : "lines";
      clauses += Concat(block, " using 1:2 with ", style, line_options, color,
                        " title ", Literal(series.name), ", ");
    }
    if (!clauses.empty()) {
      commands += Concat("set title ", Literal(panel.title), "\n",
                         AxisCommands("x", panel.x), AxisCommands("y", panel.y),
                         "plot ", clauses, "\n");
    }
  }

  std::string data;
  std::string commands;
  int num_blocks = 0;
};

std::string RunGnuplot(const std::string& script) {
  // The user's ~/.gnuplot could send the picture elsewhere.
  const ProcessResult result =
      RunProcessOnFile({"gnuplot", "--default-settings"}, script, {});
  if (result.failure) {
    throw std::runtime_error(Concat("gnuplot, from Debian's gnuplot-nox, ",
                                    *result.failure, ". ", result.error_tail));
  }
  return result.output;
}

}  // namespace

void CheckGnuplot() { RunGnuplot("set terminal svg\n"); }

std::string Svg(const std::vector<Panel>& panels, int num_columns) {
  Script script;
  for (const Panel& panel : panels) {
    script.Add(panel, " lw 1.8");
  }
  const int num_rows =
      (static_cast<int>(panels.size()) + num_columns - 1) / num_columns;
  return RunGnuplot(Concat(
      "set terminal svg size ", num_columns * kPanelWidth, ",",
      num_rows * kPanelHeight,
      " noenhanced font 'sans,12' background 'white'\n", script.data,
      "set grid lc rgb '#dddddd'\nunset mxtics\nunset mytics\n"
      "set key below horizontal Left reverse samplen 2 font ',11'\n"
      "set multiplot layout ",
      num_rows, ",", num_columns, "\n", script.commands, "unset multiplot\n"));
}

void WriteSvg(const std::vector<Panel>& panels, int num_columns,
              const std::string& path) {
  const std::string svg = Svg(panels, num_columns);
  if (!(std::ofstream(path) << svg << std::flush)) {
    throw std::runtime_error(Concat("Cannot write the plot \"", path, "\"."));
  }
}

std::string TextPlot(const Panel& panel) {
  Script script;
  script.Add(panel, "");
  return RunGnuplot(Concat("set terminal dumb size 79,22 noenhanced nofeed\n",
                           script.data, "set key below width 2\nunset mytics\n",
                           script.commands)) +
         "\n";
}

}  // namespace ozd::internal
