// The caller owns the loop, and stops when the result is good enough.

#include <cstdio>

#include "ozd/ask_tell.h"

int main() {
  ozd::Options options;
  options.target_cost = 1e-6;
  ozd::AskTell search(Eigen::Vector2d(20.0, 7.0), options);
  while (!search.done()) {
    const Eigen::MatrixXd settings = search.Ask();  // One in each column.
    const Eigen::VectorXd losses =
        (settings.colwise() - Eigen::Vector2d(37.0, 6.5))
            .colwise()
            .squaredNorm();
    search.Tell(losses);
  }
  std::printf("%s\ntemperature = %.1f, pH = %.1f\n",
              search.summary().message.c_str(), search.x()[0], search.x()[1]);
}
