#include "adapters/mpi/channel.h"

#include <algorithm>
#include <array>
#include <chrono>
#include <thread>

namespace ozd::internal {
namespace {

// A message goes as its numbers, tagged with its kind, and then its text. MPI
// keeps the order of messages between two ranks.
constexpr int kTextTag = 100;

// A wait sleeps for this share of what it has waited so far, up to a limit.
constexpr int kWaitShare = 10;
constexpr std::chrono::milliseconds kMaxSleep(5);

}  // namespace

Channel::Channel(MPI_Comm communicator) {
  MPI_Comm_dup(communicator, &communicator_);
  MPI_Comm_rank(communicator_, &rank_);
  MPI_Comm_size(communicator_, &size_);
}

Channel::~Channel() { MPI_Comm_free(&communicator_); }

bool Channel::AllAgreeOn(int value) const {
  std::array<int, 2> extremes = {value, -value};
  MPI_Allreduce(MPI_IN_PLACE, extremes.data(), 2, MPI_INT, MPI_MAX,
                communicator_);
  return extremes[0] == -extremes[1];
}

std::optional<Message> Channel::First(const std::optional<Message>& own) const {
  int first = own ? rank_ : size_;
  MPI_Allreduce(MPI_IN_PLACE, &first, 1, MPI_INT, MPI_MIN, communicator_);
  if (first == size_) {
    return std::nullopt;
  }
  Message message = own.value_or(Message{});
  std::array<int, 2> head = {static_cast<int>(message.kind),
                             static_cast<int>(message.text.size())};
  MPI_Bcast(head.data(), 2, MPI_INT, first, communicator_);
  message.text.resize(head[1]);
  MPI_Bcast(message.text.data(), head[1], MPI_CHAR, first, communicator_);
  return Message{static_cast<Message::Kind>(head[0]), {}, message.text, first};
}

void Channel::Send(int destination, const Message& message) const {
  MPI_Send(message.numbers.data(), static_cast<int>(message.numbers.size()),
           MPI_DOUBLE, destination, static_cast<int>(message.kind),
           communicator_);
  MPI_Send(message.text.data(), static_cast<int>(message.text.size()), MPI_CHAR,
           destination, kTextTag, communicator_);
}

Message Channel::Receive() const {
  using Clock = std::chrono::steady_clock;
  const Clock::time_point begin = Clock::now();
  MPI_Status status;
  for (int arrived = 0;;) {
    MPI_Iprobe(MPI_ANY_SOURCE, MPI_ANY_TAG, communicator_, &arrived, &status);
    if (arrived != 0) {
      break;
    }
    std::this_thread::sleep_for(std::min<Clock::duration>(
        (Clock::now() - begin) / kWaitShare, kMaxSleep));
  }

  Message message{
      static_cast<Message::Kind>(status.MPI_TAG), {}, {}, status.MPI_SOURCE};
  int count = 0;
  MPI_Get_count(&status, MPI_DOUBLE, &count);
  message.numbers.resize(count);
  MPI_Recv(message.numbers.data(), count, MPI_DOUBLE, message.source,
           status.MPI_TAG, communicator_, MPI_STATUS_IGNORE);
  MPI_Probe(message.source, kTextTag, communicator_, &status);
  MPI_Get_count(&status, MPI_CHAR, &count);
  message.text.resize(count);
  MPI_Recv(message.text.data(), count, MPI_CHAR, message.source, kTextTag,
           communicator_, MPI_STATUS_IGNORE);
  return message;
}

}  // namespace ozd::internal
