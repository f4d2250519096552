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

  /// It takes over the descriptor.
  RecordStream(int descriptor, std::string_view preamble);
  RecordStream(const RecordStream&) = delete;
  RecordStream& operator=(const RecordStream&) = delete;
  ~RecordStream();

  void add(Records records);
  /// Writes them in one call, if nothing is before them and there is room. Otherwise they must be
  /// the next to be added.
  bool try_write(const Records& records);
  /// Writes as much as the reader has room for, after waiting up to this long for any. Throws
  /// std::system_error once the reader is gone.
  void write(std::chrono::milliseconds wait = {});

  [[nodiscard]] bool all_written() const { return unwritten_.empty(); }
  [[nodiscard]] std::size_t unwritten_bytes() const { return unwritten_bytes_; }
  [[nodiscard]] std::uint64_t unwritten_records() const;
  /// For how long the reader has taken nothing of what is there for it.
  [[nodiscard]] WallClock::duration stalled_for() const { return WallClock::now() - progress_; }
  /// Of a socket: all that its other end is not known to have had whole.
  [[nodiscard]] std::deque<Records> unacknowledged() const;

 private:
  [[nodiscard]] std::string_view next_piece() const;
  void note_progress();

  int descriptor_;
  NonblockingWriter writer_{descriptor_};
  bool socket_ = writer_.is_socket();
  std::deque<Records> unwritten_;
  /// Within the first of those.
  std::size_t offset_ = 0;
  std::size_t unwritten_bytes_ = 0;
  /// Written to a socket, each with the count of bytes at its end.
  std::deque<std::pair<Records, std::uint64_t>> in_flight_;
  std::uint64_t written_ = 0;
  std::uint64_t taken_ = 0;
  WallClock::time_point progress_ = WallClock::now();
};

}  // namespace durcast::detail
