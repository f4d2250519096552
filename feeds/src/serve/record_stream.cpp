#include "serve/record_stream.hpp"

#include <array>
#include <climits>
#include <string>
#include <system_error>
#include <utility>

#include <sys/ioctl.h>
#include <sys/socket.h>
#include <unistd.h>

namespace durcast::detail {

RecordStream::RecordStream(int descriptor, std::string_view preamble) : descriptor_(descriptor) {
  add(std::make_shared<EncodedRecords>(EncodedRecords{std::string(preamble)}));
}

// Closing a socket with unread input would reset it, and cost the reader the last records.
RecordStream::~RecordStream() {
  // Bounded, so that a peer that keeps sending cannot delay the close.
  constexpr int most_reads = 256;
  std::array<char, 4096> ignored{};
  for (int reads = 0; socket_ && reads < most_reads &&
                      ::recv(descriptor_, ignored.data(), ignored.size(), MSG_DONTWAIT) > 0;)
    ++reads;
  ::close(descriptor_);
}

void RecordStream::add(Records records) {
  if (records->bytes.empty()) return;
  unwritten_bytes_ += records->bytes.size() - (unwritten_.empty() ? offset_ : 0);
  unwritten_.push_back(std::move(records));
}

// An error only returns false here; `write` will meet it again and report it.
bool RecordStream::try_write(const Records& records) {
  const std::string& bytes = records->bytes;
  if (!unwritten_.empty() || !writer_.never_waits() || (!socket_ && bytes.size() > PIPE_BUF))
    return false;
  const ssize_t count = writer_.write(bytes);
  if (count <= 0) return false;
  written_ += count;
  if (count < std::ssize(bytes)) {
    offset_ = count;
    return false;
  }
  if (socket_) in_flight_.emplace_back(records, written_);
  return true;
}

// Writes of up to PIPE_BUF bytes to a pipe are atomic, so pieces end at a record boundary within
// that size and the reader never gets part of a record.
std::string_view RecordStream::next_piece() const {
  const EncodedRecords& first = *unwritten_.front();
  const std::string_view rest = std::string_view(first.bytes).substr(offset_);
  if (socket_ || rest.size() <= PIPE_BUF) return rest;
  const auto after = std::ranges::upper_bound(first.records, offset_ + PIPE_BUF, {},
                                              &EncodedRecords::Record::begin);
  const std::size_t end = after == first.records.begin() ? 0 : std::prev(after)->begin;
  return rest.substr(0, end > offset_ ? end - offset_ : PIPE_BUF);
}

void RecordStream::write(std::chrono::milliseconds wait) {
  for (; !unwritten_.empty() && writer_.await_room(wait); wait = {}) {
    const ssize_t count = writer_.write(next_piece());
    if (count < 0 && (errno == EAGAIN || errno == EINTR)) break;
    if (count < 0) throw std::system_error(errno, std::generic_category());
    written_ += count;
    unwritten_bytes_ -= count;
    offset_ += count;
    if (offset_ < unwritten_.front()->bytes.size()) continue;
    if (socket_) in_flight_.emplace_back(std::move(unwritten_.front()), written_);
    unwritten_.pop_front();
    offset_ = 0;
  }
  note_progress();
}

// Progress is what the reader has consumed, not what was written, since the kernel's buffer would
// hide a stuck reader until it filled.
void RecordStream::note_progress() {
  int buffered = 0;
  if (socket_ || writer_.is_pipe()) ::ioctl(descriptor_, socket_ ? TIOCOUTQ : FIONREAD, &buffered);
  int error = 0;
  socklen_t length = sizeof error;
  if (socket_ && ::getsockopt(descriptor_, SOL_SOCKET, SO_ERROR, &error, &length) == 0 &&
      error != 0)
    throw std::system_error(error, std::generic_category());
  const std::uint64_t taken = written_ - std::min<std::uint64_t>(written_, buffered);
  if (taken != std::exchange(taken_, taken) || (buffered == 0 && unwritten_.empty()))
    progress_ = WallClock::now();
  while (!in_flight_.empty() && in_flight_.front().second <= taken) in_flight_.pop_front();
}

std::uint64_t RecordStream::unwritten_records() const {
  std::uint64_t count = 0;
  std::size_t from = offset_;
  for (const Records& some : unwritten_) {
    const auto after = std::ranges::upper_bound(some->records, std::exchange(from, 0), {},
                                                &EncodedRecords::Record::begin);
    count += some->records.end() - after + (after == some->records.begin() ? 0 : 1);
  }
  return count;
}

std::deque<RecordStream::Records> RecordStream::unacknowledged() const {
  std::deque<Records> all;
  for (const auto& [records, end] : in_flight_) all.push_back(records);
  all.insert(all.end(), unwritten_.begin(), unwritten_.end());
  std::erase_if(all, [](const Records& some) { return some->records.empty(); });
  return all;
}

}  // namespace durcast::detail
