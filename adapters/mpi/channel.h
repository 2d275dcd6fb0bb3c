#ifndef OZD_ADAPTERS_MPI_CHANNEL_H_
#define OZD_ADAPTERS_MPI_CHANNEL_H_

#include <mpi.h>

#include <optional>
#include <string>

#include "ozd_plugin/core/types.h"

namespace ozd::internal {

struct Message {
  enum class Kind {
    EVALUATE,       // A point.
    VALUES,         // Its values, and the reason if they failed.
    MACHINE_FAULT,  // The same, for a failure that says nothing of the point.
    INTERRUPTED,  // The evaluation was stopped, and says nothing of the point.
    EXCEPTION,    // What it said. From rank 0, it ends the run.
    RESULT,       // The end of the run.
    REFUSAL,      // Why a rank cannot begin, or go on.
  };

  Kind kind = Kind::EVALUATE;
  Vector numbers;
  std::string text;
  int source = 0;
};

// Messages between the ranks of a communicator, apart from the user's own.
class Channel {
 public:
  explicit Channel(MPI_Comm communicator);
  Channel(const Channel&) = delete;
  Channel& operator=(const Channel&) = delete;
  ~Channel();

  int rank() const { return rank_; }
  int size() const { return size_; }

  // Collective: whether every rank gave the same value.
  bool AllAgreeOn(int value) const;

  // Collective: the message of the lowest rank that has one, less its numbers.
  std::optional<Message> First(const std::optional<Message>& own) const;

  void Send(int destination, const Message& message) const;

  // From any rank. It sleeps while it waits: MPI_Recv would spin, and take a
  // core from the simulators.
  Message Receive() const;

 private:
  MPI_Comm communicator_ = MPI_COMM_NULL;
  int rank_ = 0;
  int size_ = 0;
};

}  // namespace ozd::internal

#endif  // OZD_ADAPTERS_MPI_CHANNEL_H_
