#pragma once

#include <chrono>
#include <string_view>

#include <sys/types.h>

namespace durcast::detail {

/// Writes to a pipe or a socket without blocking, and without setting O_NONBLOCK for other
/// processes that share the descriptor. Polling first would not do, since another writer may fill
/// the space.
class NonblockingWriter {
 public:
  /// The descriptor must stay open for the writer's lifetime.
  explicit NonblockingWriter(int descriptor);
  NonblockingWriter(const NonblockingWriter&) = delete;
  NonblockingWriter& operator=(const NonblockingWriter&) = delete;
  ~NonblockingWriter();

  [[nodiscard]] bool is_socket() const { return socket_; }
  [[nodiscard]] bool is_pipe() const { return pipe_; }
  /// False for a file, a device or another user's pipe, where `write` may still block.
  [[nodiscard]] bool never_waits() const { return socket_ || own_pipe_ >= 0; }

  [[nodiscard]] bool await_room(std::chrono::milliseconds wait) const;
  /// As the system's `write`, with EAGAIN where there is no room.
  [[nodiscard]] ssize_t write(std::string_view bytes) const;

 private:
  int descriptor_;
  bool socket_;
  bool pipe_;
  /// A second descriptor for the pipe, opened with O_NONBLOCK; negative if there is none.
  int own_pipe_;
};

}  // namespace durcast::detail
