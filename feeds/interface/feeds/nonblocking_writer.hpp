#pragma once

#include <chrono>
#include <string_view>

#include <sys/types.h>

namespace durcast::detail {

/// Writes to a pipe or a socket without waiting, and without making it non-blocking for the other
/// processes that share it. Asking for room first would not do, since another writer may take it.
class NonblockingWriter {
 public:
  /// The descriptor must outlive it.
  explicit NonblockingWriter(int descriptor);
  NonblockingWriter(const NonblockingWriter&) = delete;
  NonblockingWriter& operator=(const NonblockingWriter&) = delete;
  ~NonblockingWriter();

  [[nodiscard]] bool is_socket() const { return socket_; }
  [[nodiscard]] bool is_pipe() const { return pipe_; }
  /// A file, a device or another user's pipe may wait all the same.
  [[nodiscard]] bool never_waits() const { return socket_ || own_pipe_ >= 0; }

  [[nodiscard]] bool await_room(std::chrono::milliseconds wait) const;
  /// As the system's `write`, with EAGAIN where there is no room.
  [[nodiscard]] ssize_t write(std::string_view bytes) const;

 private:
  int descriptor_;
  bool socket_;
  bool pipe_;
  /// The same pipe, opened again with flags of its own; negative if there is none.
  int own_pipe_;
};

}  // namespace durcast::detail
