// Has ozd free vectors that this program allocated, and the other way round.

#include <ozd/ask_tell.h>
#include <ozd/minimize.h>

#include <cmath>
#include <iostream>

int main() {
  ozd::AskTell search(Eigen::VectorXd::Zero(2));
  while (!search.done()) {
    const Eigen::MatrixXd points = search.Ask();
    search.Tell((points.array() - 3.0).square().colwise().sum().transpose());
  }

  Eigen::VectorXd x = search.x();
  ozd::MinimizeConstrained(
      [](const Eigen::VectorXd& at) {
        return ozd::ConstrainedValues{at.squaredNorm(), 2.0 - at.array()};
      },
      &x);
  std::cout << "free " << std::round(search.x()[0]) << ", constrained "
            << std::round(x[0]) << "\n";
}
