#include "adapters/mpi/mpi_runner.h"

#include <exception>
#include <optional>
#include <stdexcept>
#include <vector>

#include "adapters/ceres/reporting.h"
#include "adapters/ceres/solve_problem.h"
#include "adapters/mpi/channel.h"
#include "adapters/mpi/mpi_dispatcher.h"
#include "ozd/mpi.h"
#include "ozd_plugin/core/text.h"

namespace ozd {
namespace internal {
namespace {

using Kind = Message::Kind;

constexpr char kFieldSeparator = '\x1f';
constexpr Index kNumSummaryNumbers = 15;

constexpr const char* kRanksDiffer =
    "The ranks differ in their numbers of parameters or residuals, or in their "
    "constraints.";

std::string DescribeCurrentException(int rank) {
  std::string what = "an exception";
  try {
    throw;
  } catch (const std::exception& error) {
    what = error.what();
  } catch (...) {  // It has nothing more to say.
  }
  return Concat("O-ZD: rank ", rank, " threw: ", what);
}

bool StopRequested(const Task& task) {
  const std::atomic<bool>* const flag = task.options->stop_requested;
  return flag != nullptr && flag->load();
}

Message Pack(const Result& result) {
  const Summary& summary = result.summary;
  const auto num_constraints = static_cast<Index>(summary.constraints.size());
  Message message{
      Kind::RESULT,
      Vector(kNumSummaryNumbers + 3 * num_constraints + result.x.size()),
      {}};
  message.numbers.head(kNumSummaryNumbers)
      << static_cast<double>(summary.termination_type),
      summary.initial_cost, summary.final_cost, summary.smoothed_gradient_norm,
      summary.total_time_in_seconds, summary.evaluation_time_in_seconds,
      summary.noise_level, summary.final_cost_standard_error,
      summary.max_constraint_violation,
      static_cast<double>(summary.num_evaluations),
      static_cast<double>(summary.num_failed_evaluations),
      static_cast<double>(summary.num_replayed_evaluations),
      static_cast<double>(summary.num_iterations),
      static_cast<double>(summary.evaluations_by_phase.size()),
      static_cast<double>(num_constraints);
  double* next = message.numbers.data() + kNumSummaryNumbers;
  for (const ConstraintSummary& one : summary.constraints) {
    *next++ = one.value;
    *next++ = one.is_active ? 1.0 : 0.0;
    *next++ = one.multiplier;
  }
  message.numbers.tail(result.x.size()) = result.x;
  for (const auto& [phase, count] : summary.evaluations_by_phase) {
    message.text +=
        phase + kFieldSeparator + std::to_string(count) + kFieldSeparator;
  }
  message.text += summary.message;
  for (const std::string& warning : summary.warnings) {
    message.text += kFieldSeparator + warning;
  }
  return message;
}

Result Unpack(const Message& message) {
  Result result;
  Summary& summary = result.summary;
  const double* next = message.numbers.data();
  summary.termination_type = static_cast<TerminationType>(*next++);
  for (double* const field :
       {&summary.initial_cost, &summary.final_cost,
        &summary.smoothed_gradient_norm, &summary.total_time_in_seconds,
        &summary.evaluation_time_in_seconds, &summary.noise_level,
        &summary.final_cost_standard_error,
        &summary.max_constraint_violation}) {
    *field = *next++;
  }
  for (std::int64_t* const field :
       {&summary.num_evaluations, &summary.num_failed_evaluations,
        &summary.num_replayed_evaluations, &summary.num_iterations}) {
    *field = static_cast<std::int64_t>(*next++);
  }
  const auto fields = Split(message.text, {&kFieldSeparator, 1});
  auto field = fields.begin();
  for (auto num_phases = static_cast<int>(*next++); num_phases > 0;
       --num_phases, field += 2) {
    summary.evaluations_by_phase.emplace(field[0],
                                         *ParseNumber<std::int64_t>(field[1]));
  }
  for (auto num_constraints = static_cast<int>(*next++); num_constraints > 0;
       --num_constraints, next += 3) {
    summary.constraints.push_back({next[0], next[1] != 0.0, next[2]});
  }
  result.x = message.numbers.tail(message.numbers.size() -
                                  (next - message.numbers.data()));
  summary.message = *field;
  summary.warnings.assign(field + 1, fields.end());
  return result;
}

Result Coordinate(const Task& task, const Channel& channel,
                  const TaskLoop& loop) {
  const auto tell_all = [&channel](const Message& message) {
    for (int rank = 1; rank < channel.size(); ++rank) {
      channel.Send(rank, message);
    }
  };
  Result result;
  MpiDispatcher dispatcher(&channel, task);
  try {
    result = loop(task, &dispatcher);
  } catch (...) {
    tell_all({Kind::EXCEPTION, {}, DescribeCurrentException(0)});
    throw;
  }
  std::vector<std::string>& warnings = result.summary.warnings;
  if (!StopRequested(task)) {
    for (const int rank : dispatcher.stopped_ranks()) {
      warnings.push_back(Concat("Rank ", rank,
                                " was told to stop, and its work went to the "
                                "other ranks."));
    }
  }
  if (task.num_concurrent_evaluations > 1) {
    warnings.push_back(
        Concat("num_concurrent_evaluations = ", task.num_concurrent_evaluations,
               " was not used: each rank evaluates one point at a time."));
  }
  tell_all(Pack(result));
  return result;
}

Result Serve(const Task& task, const Channel& channel) {
  std::exception_ptr error;
  while (true) {
    const Message order = channel.Receive();
    if (order.kind == Kind::RESULT) {
      return Unpack(order);
    }
    if (order.kind == Kind::EXCEPTION) {
      std::rethrow_exception(
          error ? error
                : std::make_exception_ptr(std::runtime_error(order.text)));
    }
    Message reply{Kind::VALUES, Vector(task.objective->num_values()), {}};
    try {
      const Remark remark = EvaluateOrFail(task.objective, order.numbers.data(),
                                           nullptr, reply.numbers.data(), 0);
      reply.text = remark.text;
      if (remark.fault == Fault::MACHINE) {
        reply.kind = Kind::MACHINE_FAULT;
      }
      if (StopRequested(task) && !reply.numbers.allFinite()) {
        reply.kind = Kind::INTERRUPTED;
      }
    } catch (const Stop& stop) {
      reply = {Kind::REFUSAL, {}, stop.message};
    } catch (...) {
      error = std::current_exception();
      reply = {Kind::EXCEPTION, {}, DescribeCurrentException(channel.rank())};
    }
    channel.Send(0, reply);
  }
}

Result RunTogether(const Task& task, const Channel& channel,
                   const TaskLoop& loop) {
  if (channel.size() == 1) {
    return LoopOnThreads(task, loop);
  }
  if (!channel.AllAgreeOn(task.domain.num_parameters()) ||
      !channel.AllAgreeOn(task.objective->num_values()) ||
      !channel.AllAgreeOn(task.objective->num_constraints())) {
    return {Failure(kRanksDiffer), {}};
  }
  return channel.rank() == 0 ? Coordinate(task, channel, loop)
                             : Serve(task, channel);
}

// Every rank answers once, whether it has come to a task or ended without one.
// Returns the failure that all must then report, if any.
std::optional<Summary> RollCall(const Channel& channel,
                                const std::optional<Message>& obstacle,
                                bool has_task) {
  const std::optional<Message> first = channel.First(obstacle);
  if (!first) {
    return channel.AllAgreeOn(has_task ? 1 : 0)
               ? std::nullopt
               : std::optional(Failure(kRanksDiffer));
  }
  if (first->kind == Kind::EXCEPTION) {
    throw std::runtime_error(first->text);
  }
  Summary failure;
  failure.message = first->text;
  if (channel.size() > 1) {
    failure.message += Concat(" That was on rank ", first->source, ".");
  }
  return failure;
}

std::optional<Summary> CheckCommunicator(MPI_Comm communicator) {
  int initialized = 0;
  int finalized = 0;
  MPI_Initialized(&initialized);
  MPI_Finalized(&finalized);
  if (initialized == 0 || finalized != 0) {
    return Failure(
        "ozd::mpi must be called between MPI_Init and MPI_Finalize.");
  }
  if (communicator == MPI_COMM_NULL) {
    return Failure(
        Violation("communicator", "MPI_COMM_NULL", "it must hold this rank"));
  }
  return std::nullopt;
}

}  // namespace

Summary SolveOnRanks(MPI_Comm communicator,
                     const std::function<Summary(const TaskRunner&)>& solve,
                     const TaskLoop& loop) {
  if (const auto failure = CheckCommunicator(communicator)) {
    return solve([&failure](const Task&) { return Result{*failure, {}}; });
  }
  const Channel channel(communicator);
  bool has_answered = false;
  Summary summary;
  try {
    summary = solve([&](const Task& task) {
      has_answered = true;
      const auto failure = RollCall(channel, std::nullopt, /*has_task=*/true);
      return failure ? Result{*failure, {}} : RunTogether(task, channel, loop);
    });
  } catch (...) {
    if (!has_answered) {
      channel.First(Message{
          Kind::EXCEPTION, {}, DescribeCurrentException(channel.rank())});
    }
    throw;
  }
  if (has_answered) {
    return summary;
  }
  std::optional<Message> obstacle;
  if (!summary.IsSolutionUsable()) {
    obstacle = {Kind::REFUSAL, {}, summary.message};
  }
  return RollCall(channel, obstacle, /*has_task=*/false).value_or(summary);
}

}  // namespace internal

Summary mpi::Minimize(const std::function<double(const Eigen::VectorXd&)>& cost,
                      Eigen::VectorXd* x, const Options& options,
                      MPI_Comm communicator) {
  return internal::SolveOnRanks(
      communicator, [&](const internal::TaskRunner& runner) {
        return internal::MinimizeFunction(cost, x, options, runner);
      });
}

Summary mpi::MinimizeConstrained(
    const std::function<ConstrainedValues(const Eigen::VectorXd&)>& function,
    Eigen::VectorXd* x, const Options& options, MPI_Comm communicator) {
  return internal::SolveOnRanks(communicator,
                                [&](const internal::TaskRunner& runner) {
                                  return internal::MinimizeConstrainedFunction(
                                      function, x, options, runner);
                                });
}

Summary mpi::Solve(const ceres::Solver::Options& ceres_options,
                   ceres::Problem* problem,
                   ceres::Solver::Summary* ceres_summary,
                   const Options& options, MPI_Comm communicator) {
  Summary summary = internal::SolveOnRanks(
      communicator, [&](const internal::TaskRunner& runner) {
        return internal::SolveProblem(ceres_options, problem, ceres_summary,
                                      options, runner);
      });
  if (ceres_summary != nullptr) {  // Another rank may have changed the outcome.
    internal::CopyOutcome(summary, ceres_summary);
  }
  return summary;
}

}  // namespace ozd
