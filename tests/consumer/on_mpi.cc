// Links ozd::mpi from outside. Without MPI_Init it gets an error, not an abort.

#include <ozd/mpi.h>

#include <iostream>

int main() {
  Eigen::VectorXd x = Eigen::VectorXd::Ones(2);
  std::cout << ozd::mpi::Minimize(
                   [](const Eigen::VectorXd& at) { return at.norm(); }, &x)
                   .message
            << "\n";
}
