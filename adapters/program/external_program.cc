#include "ozd/external_program.h"

#include <algorithm>
#include <numeric>
#include <stdexcept>
#include <utility>

#include "adapters/program/call.h"
#include "adapters/program/output.h"
#include "ozd/minimize.h"
#include "ozd_plugin/core/text.h"

namespace ozd {

using internal::Require;

ExternalProgram::ExternalProgram(std::vector<std::string> command,
                                 const ExternalProgramOptions& options)
    : command_(std::move(command)), options_(options) {
  Require(!command_.empty(), "command", "{}", "it must name a program");
  internal::CheckLimits(options);
}

Eigen::VectorXd ExternalProgram::Run(const Eigen::VectorXd& x,
                                     int num_values) const {
  internal::ProcessResult process = internal::RunProcessOnFile(
      command_, internal::PointText(x.data(), x.size()), options_);
  if (!process.failure) {
    const internal::ParsedOutput parsed =
        internal::ParseOutput(process.output, num_values);
    if (!parsed.error) {
      return Eigen::VectorXd::Map(parsed.values.data(), num_values);
    }
    process.failure = parsed.error;
  }
  const internal::Remark reason = internal::FailureReason(command_[0], process);
  if (reason.fault == internal::Fault::MACHINE) {
    throw internal::MachineError(reason.text);
  }
  throw EvaluationError(reason.text);
}

ExternalCostFunction::ExternalCostFunction(
    ExternalProgram program, int num_residuals,
    const std::vector<std::int32_t>& block_sizes)
    : program_(std::move(program)) {
  Require(num_residuals > 0, "num_residuals", num_residuals,
          "it must be at least 1");
  Require(!block_sizes.empty(), "block_sizes", "{}", "it must not be empty");
  for (const int size : block_sizes) {
    Require(size > 0, "block size", size, "it must be at least 1");
  }
  set_num_residuals(num_residuals);
  *mutable_parameter_block_sizes() = block_sizes;
}

bool ExternalCostFunction::Evaluate(double const* const* parameters,
                                    double* residuals,
                                    double** jacobians) const {
  return Differentiate(
      [this](double const* const* x, double* values) { return Run(x, values); },
      num_residuals(), parameters, residuals, jacobians);
}

bool ExternalCostFunction::Run(double const* const* parameters,
                               double* residuals) const {
  const std::vector<std::int32_t>& sizes = parameter_block_sizes();
  Eigen::VectorXd x(std::accumulate(sizes.begin(), sizes.end(), 0));
  double* next = x.data();
  for (size_t block = 0; block < sizes.size(); ++block) {
    next = std::copy_n(parameters[block], sizes[block], next);
  }
  try {
    Eigen::VectorXd::Map(residuals, num_residuals()) =
        program_.Run(x, num_residuals());
    return true;
  } catch (const EvaluationError&) {
    const std::lock_guard<std::mutex> lock(error_mutex_);
    last_error_ = std::current_exception();
    return false;
  }
}

std::string ExternalCostFunction::last_error() const {
  return internal::LastFailure(*this).text;
}

internal::Remark internal::LastFailure(const ExternalCostFunction& cost) {
  const std::lock_guard<std::mutex> lock(cost.error_mutex_);
  try {
    if (cost.last_error_) {
      std::rethrow_exception(cost.last_error_);
    }
  } catch (const EvaluationError& error) {
    return RemarkOf(error);
  }
  return {};
}

}  // namespace ozd
