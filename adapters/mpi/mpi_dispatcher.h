#ifndef OZD_ADAPTERS_MPI_MPI_DISPATCHER_H_
#define OZD_ADAPTERS_MPI_MPI_DISPATCHER_H_

#include <deque>
#include <exception>
#include <map>
#include <numeric>
#include <set>
#include <stdexcept>

#include "adapters/mpi/channel.h"
#include "ozd_plugin/task.h"

namespace ozd::internal {

// On rank 0, hands each job to whichever other rank is free. The job of a rank
// that is told to stop goes to another, and to rank 0 itself if none is left.
class MpiDispatcher final : public Dispatcher {
 public:
  MpiDispatcher(const Channel* channel, const Task& task)
      : channel_(channel),
        objective_(task.objective),
        num_parameters_(task.domain.num_parameters()),
        free_ranks_(channel->size() - 1) {
    std::iota(free_ranks_.begin(), free_ranks_.end(), 1);
  }

  // Whatever goes wrong, it hears from every busy rank before it throws.
  void Run(Jobs* jobs) override {
    waiting_.resize(jobs->size());
    std::iota(waiting_.begin(), waiting_.end(), 0);
    std::exception_ptr error;
    HandOut(jobs);
    while (!job_of_rank_.empty()) {
      try {
        Accept(channel_->Receive(), jobs);
      } catch (...) {
        error = error ? error : std::current_exception();
      }
      if (!error) {
        HandOut(jobs);
      }
    }
    if (error) {
      std::rethrow_exception(error);
    }
    for (; !waiting_.empty() && jobs->MayStart(); waiting_.pop_front()) {
      const Index job = waiting_.front();
      jobs->Finish(job, EvaluateOrFail(objective_, jobs->point(job), nullptr,
                                       jobs->values(job), 0));
    }
  }

  int concurrency() const override { return channel_->size() - 1; }

  const std::set<int>& stopped_ranks() const { return stopped_ranks_; }

 private:
  void HandOut(Jobs* jobs) {
    while (!waiting_.empty() && !free_ranks_.empty() && jobs->MayStart()) {
      const Index job = waiting_.front();
      const int rank = free_ranks_.front();
      waiting_.pop_front();
      free_ranks_.pop_front();
      job_of_rank_[rank] = job;
      channel_->Send(rank, {Message::Kind::EVALUATE,
                            Vector::Map(jobs->point(job), num_parameters_),
                            {}});
    }
  }

  void Accept(const Message& reply, Jobs* jobs) {
    const Index job = job_of_rank_.extract(reply.source).mapped();
    if (reply.kind == Message::Kind::INTERRUPTED) {
      stopped_ranks_.insert(reply.source);
      waiting_.push_front(job);
      return;
    }
    free_ranks_.push_back(reply.source);
    if (reply.kind == Message::Kind::EXCEPTION) {
      throw std::runtime_error(reply.text);
    }
    if (reply.kind == Message::Kind::REFUSAL) {
      throw Stop{StopReason::ERROR, reply.text};
    }
    Vector::Map(jobs->values(job), objective_->num_values()) = reply.numbers;
    jobs->Finish(job, {reply.text, reply.kind == Message::Kind::MACHINE_FAULT
                                       ? Fault::MACHINE
                                       : Fault::POINT});
  }

  const Channel* channel_;
  Objective* objective_;
  Index num_parameters_;
  std::deque<Index> waiting_;
  std::deque<int> free_ranks_;
  std::map<int, Index> job_of_rank_;
  std::set<int> stopped_ranks_;
};

}  // namespace ozd::internal

#endif  // OZD_ADAPTERS_MPI_MPI_DISPATCHER_H_
