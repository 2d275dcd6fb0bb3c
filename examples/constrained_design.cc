// The can with the least metal that holds a litre and fits a shelf. The sheets
// come in whole centimeters of height.

#include <cmath>
#include <cstdio>

#include "ozd/minimize.h"

int main() {
  const auto can = [](const Eigen::VectorXd& x) {
    const double radius = x[0];
    const double height = x[1];
    ozd::ConstrainedValues values;
    values.cost = 2.0 * M_PI * radius * (radius + height);
    values.inequalities = Eigen::VectorXd::Constant(1, 2.0 * radius - 10.0);
    values.equalities =
        Eigen::VectorXd::Constant(1, M_PI * radius * radius * height - 1000.0);
    return values;
  };
  ozd::Options options;
  options.lower_bounds = Eigen::Vector2d(0.0, 1.0);
  options.granularity = Eigen::Vector2d(0.0, 1.0);
  Eigen::VectorXd x = Eigen::Vector2d(8.0, 3.0);
  const ozd::Summary summary = ozd::MinimizeConstrained(can, &x, options);
  std::printf("%s\nradius = %.3f, height = %g\n", summary.BriefReport().c_str(),
              x[0], x[1]);
}
