// A separate program as a cost, under NOMAD's protocol: its last argument is a
// file with the point on one line, it prints its numbers, and a non-zero exit
// is a failed evaluation. See docs/simulators.md.

#ifndef OZD_EXTERNAL_PROGRAM_H_
#define OZD_EXTERNAL_PROGRAM_H_

#include <Eigen/Core>
#include <atomic>
#include <cstdint>
#include <exception>
#include <limits>
#include <mutex>
#include <string>
#include <vector>

#include "ceres/cost_function.h"
#include "ozd/cost_functions.h"

namespace ozd {

class ExternalCostFunction;
namespace internal {
struct Remark;
Remark LastFailure(const ExternalCostFunction& cost);
}  // namespace internal

struct ExternalProgramOptions {
  // Past either limit the program and its descendants get SIGTERM, and two
  // seconds later SIGKILL. The evaluation fails, and no journal keeps it. The
  // size is that of the standard output.
  double timeout_in_seconds = std::numeric_limits<double>::infinity();
  std::int64_t max_output_bytes = std::int64_t{16} << 20;

  // Ends a running program when it becomes true. Give it the same flag as
  // Options::stop_requested.
  const std::atomic<bool>* stop_requested = nullptr;
};

// Any number of threads may run it at once.
class ExternalProgram {
 public:
  // `command` is the program, looked up in PATH, and its arguments. No shell
  // reads them. Throws std::invalid_argument for an empty command or a limit
  // that is not positive.
  explicit ExternalProgram(std::vector<std::string> command,
                           const ExternalProgramOptions& options = {});

  // Throws EvaluationError unless the program gives this many finite numbers.
  Eigen::VectorXd Run(const Eigen::VectorXd& x, int num_values) const;

  // A scalar cost, for Minimize.
  double operator()(const Eigen::VectorXd& x) const { return Run(x, 1)[0]; }

 private:
  std::vector<std::string> command_;
  ExternalProgramOptions options_;
};

// The program's numbers as residuals. The point is the parameter blocks, one
// after another. Under ceres::Solve, the Jacobian is the O-ZD surrogate.
class ExternalCostFunction final : public ceres::CostFunction,
                                   public SurrogateSettings {
 public:
  // Throws std::invalid_argument unless all sizes are positive.
  ExternalCostFunction(ExternalProgram program, int num_residuals,
                       const std::vector<std::int32_t>& block_sizes);

  bool Evaluate(double const* const* parameters, double* residuals,
                double** jacobians) const override;

  // Why the latest evaluation to fail did so.
  std::string last_error() const;

 private:
  friend internal::Remark internal::LastFailure(const ExternalCostFunction&);

  const std::vector<std::int32_t>& BlockSizes() const override {
    return parameter_block_sizes();
  }
  bool Run(double const* const* parameters, double* residuals) const;

  ExternalProgram program_;
  mutable std::mutex error_mutex_;
  mutable std::exception_ptr last_error_;
};

}  // namespace ozd

#endif  // OZD_EXTERNAL_PROGRAM_H_
