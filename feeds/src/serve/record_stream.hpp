#pragma once

#include <deque>

#include <feeds/destination.hpp>
#include <feeds/nonblocking_writer.hpp>
#include <feeds/source.hpp>

namespace durcast::detail {

/// Writes records to one reader through a pipe, a terminal or a socket, and never blocks.
class RecordStream {
 public:
  using Records = std::shared_ptr<const EncodedRecords>;

  /// Takes ownership of the descriptor.
  RecordStream(int descriptor, std::string_view preamble);
  RecordStream(const RecordStream&) = delete;
  RecordStream& operator=(const RecordStream&) = delete;
  ~RecordStream();

  void add(Records records);
  /// Writes the records in one system call, if nothing is queued and there is room. After a false
  /// result, which may follow a partial write, they must be the next records passed to `add`.
  bool try_write(const Records& records);
  /// Writes as much as the reader has room for, after waiting up to this long for any. Throws
  /// std::system_error once the reader is gone.
  void write(std::chrono::milliseconds wait = {});

  [[nodiscard]] bool all_written() const { return unwritten_.empty(); }
  [[nodiscard]] std::size_t unwritten_bytes() const { return unwritten_bytes_; }
  [[nodiscard]] std::uint64_t unwritten_records() const;
  /// How long the reader has had data waiting without consuming any.
  [[nodiscard]] WallClock::duration stalled_for() const { return WallClock::now() - progress_; }
  /// For a socket: the batches that the peer is not known to have received in full.
  [[nodiscard]] std::deque<Records> unacknowledged() const;

 private:
  [[nodiscard]] std::string_view next_piece() const;
  void note_progress();

  int descriptor_;
  NonblockingWriter writer_{descriptor_};
  bool socket_ = writer_.is_socket();
  std::deque<Records> unwritten_;
  /// The bytes of `unwritten_.front()` that have already been written.
  std::size_t offset_ = 0;
  std::size_t unwritten_bytes_ = 0;
  /// Batches written to a socket but not yet acknowledged, each with its end offset in the stream.
  std::deque<std::pair<Records, std::uint64_t>> in_flight_;
  std::uint64_t written_ = 0;
  std::uint64_t taken_ = 0;
  WallClock::time_point progress_ = WallClock::now();
};

}  // namespace durcast::detail
