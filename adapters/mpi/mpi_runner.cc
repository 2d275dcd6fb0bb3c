#include "adapters/mpi/mpi_runner.h"

#include <algorithm>
#include <exception>
#include <stdexcept>
#include <vector>

#include "adapters/ceres/solve_problem.h"
#include "adapters/mpi/channel.h"
#include "ozd/mpi.h"
#include "ozd_plugin/core/text.h"

namespace ozd {
namespace internal {
namespace {

using Kind = Message::Kind;

constexpr char kFieldSeparator = '\x1f';
constexpr Index kNumSummaryNumbers = 12;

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

Message Pack(const Result& result) {
  const Summary& summary = result.summary;
  Message message{Kind::RESULT, Vector(kNumSummaryNumbers + result.x.size()),
                  summary.message};
  message.numbers.head(kNumSummaryNumbers)
      << static_cast<double>(summary.termination_type),
      summary.initial_cost, summary.final_cost, summary.smoothed_gradient_norm,
      summary.total_time_in_seconds, summary.evaluation_time_in_seconds,
      summary.noise_level, summary.final_cost_standard_error,
      static_cast<double>(summary.num_evaluations),
      static_cast<double>(summary.num_failed_evaluations),
      static_cast<double>(summary.num_replayed_evaluations),
      static_cast<double>(summary.num_iterations);
  message.numbers.tail(result.x.size()) = result.x;
  for (const std::string& warning : summary.warnings) {
    message.text += kFieldSeparator + warning;
  }
  return message;
}

Result Unpack(const Message& message) {
  Result result{
      {}, message.numbers.tail(message.numbers.size() - kNumSummaryNumbers)};
  Summary& summary = result.summary;
  const double* next = message.numbers.data();
  summary.termination_type = static_cast<TerminationType>(*next++);
  for (double* const field :
       {&summary.initial_cost, &summary.final_cost,
        &summary.smoothed_gradient_norm, &summary.total_time_in_seconds,
        &summary.evaluation_time_in_seconds, &summary.noise_level,
        &summary.final_cost_standard_error}) {
    *field = *next++;
  }
  for (std::int64_t* const field :
       {&summary.num_evaluations, &summary.num_failed_evaluations,
        &summary.num_replayed_evaluations, &summary.num_iterations}) {
    *field = static_cast<std::int64_t>(*next++);
  }
  const auto fields = Split(message.text, {&kFieldSeparator, 1});
  summary.message = fields.front();
  summary.warnings.assign(fields.begin() + 1, fields.end());
  return result;
}

class MpiDispatcher final : public Dispatcher {
 public:
  MpiDispatcher(const Channel* channel, const Task& task)
      : channel_(channel),
        num_parameters_(task.domain.num_parameters()),
        num_values_(task.objective->num_values()),
        job_of_(channel->size()) {}

  // Whatever goes wrong, it hears from every busy rank before it throws.
  void Run(Jobs* jobs) override {
    Index next = 0;
    int num_busy = 0;
    std::exception_ptr error;
    const auto hand_out = [&](int rank) {
      if (!error && next < jobs->size() && jobs->MayStart()) {
        channel_->Send(rank, {Kind::EVALUATE,
                              Vector::Map(jobs->point(next), num_parameters_),
                              {}});
        job_of_[rank] = next++;
        ++num_busy;
      }
    };
    for (int rank = 1; rank < channel_->size(); ++rank) {
      hand_out(rank);
    }
    for (; num_busy > 0; --num_busy) {
      const Message reply = channel_->Receive();
      try {
        Accept(reply, jobs);
      } catch (...) {
        error = error ? error : std::current_exception();
      }
      hand_out(reply.source);
    }
    if (error) {
      std::rethrow_exception(error);
    }
  }

  int concurrency() const override { return channel_->size() - 1; }

 private:
  void Accept(const Message& reply, Jobs* jobs) const {
    if (reply.kind == Kind::EXCEPTION) {
      throw std::runtime_error(reply.text);
    }
    const Index job = job_of_[reply.source];
    Vector::Map(jobs->values(job), num_values_) = reply.numbers;
    if (reply.kind == Kind::VALUES) {
      jobs->Finish(job, reply.text);
    }
  }

  const Channel* channel_;
  Index num_parameters_;
  Index num_values_;
  std::vector<Index> job_of_;  // By rank.
};

Result Coordinate(const Task& task, const Channel& channel) {
  const auto tell_all = [&channel](const Message& message) {
    for (int rank = 1; rank < channel.size(); ++rank) {
      channel.Send(rank, message);
    }
  };
  Result result;
  try {
    MpiDispatcher dispatcher(&channel, task);
    result = RunTask(task, &dispatcher);
  } catch (...) {
    tell_all({Kind::EXCEPTION, {}, DescribeCurrentException(0)});
    throw;
  }
  tell_all(Pack(result));
  return result;
}

Result Serve(const Task& task, const Channel& channel) {
  const std::atomic<bool>* const stop_requested = task.options->stop_requested;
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
      reply.text = EvaluateOrFail(task.objective, order.numbers.data(), nullptr,
                                  reply.numbers.data(), 0);
      if (stop_requested != nullptr && stop_requested->load() &&
          !reply.numbers.allFinite()) {
        reply.kind = Kind::INTERRUPTED;
      }
    } catch (...) {
      error = std::current_exception();
      reply = {Kind::EXCEPTION, {}, DescribeCurrentException(channel.rank())};
    }
    channel.Send(0, reply);
  }
}

}  // namespace

TaskRunner MpiRunner(MPI_Comm communicator) {
  return [communicator](const Task& task) -> Result {
    int initialized = 0;
    int finalized = 0;
    MPI_Initialized(&initialized);
    MPI_Finalized(&finalized);
    if (initialized == 0 || finalized != 0) {
      return {
          Failure("ozd::mpi must be called between MPI_Init and MPI_Finalize."),
          {}};
    }
    if (communicator == MPI_COMM_NULL) {
      return {Failure(Violation("communicator", "MPI_COMM_NULL",
                                "it must hold this rank")),
              {}};
    }
    const Channel channel(communicator);
    if (channel.size() == 1) {
      return RunTaskOnThreads(task);
    }
    if (!channel.AllAgreeOn(task.domain.num_parameters()) ||
        !channel.AllAgreeOn(task.objective->num_values())) {
      return {
          Failure(
              "The ranks differ in their numbers of parameters or residuals."),
          {}};
    }
    return channel.rank() == 0 ? Coordinate(task, channel)
                               : Serve(task, channel);
  };
}

}  // namespace internal

Summary mpi::Minimize(const std::function<double(const Eigen::VectorXd&)>& cost,
                      Eigen::VectorXd* x, const Options& options,
                      MPI_Comm communicator) {
  return internal::MinimizeFunction(cost, x, options,
                                    internal::MpiRunner(communicator));
}

Summary mpi::Solve(const ceres::Solver::Options& ceres_options,
                   ceres::Problem* problem,
                   ceres::Solver::Summary* ceres_summary,
                   const Options& options, MPI_Comm communicator) {
  return internal::SolveProblem(ceres_options, problem, ceres_summary, options,
                                internal::MpiRunner(communicator));
}

}  // namespace ozd
