#include <fcntl.h>
#include <poll.h>
#include <sys/socket.h>
#include <unistd.h>

#include <feeds/nonblocking_writer.hpp>

#include "bytes/random_access_file.hpp"
#include "bytes/writing.hpp"

namespace durcast::detail {

NonblockingWriter::NonblockingWriter(int descriptor)
    : descriptor_(descriptor),
      socket_(S_ISSOCK(status_of(descriptor).st_mode)),
      pipe_(S_ISFIFO(status_of(descriptor).st_mode)),
      own_pipe_(
          pipe_ ? ::open(path_of_descriptor(descriptor).c_str(), O_WRONLY | O_NONBLOCK | O_CLOEXEC)
                : -1) {}

NonblockingWriter::~NonblockingWriter() {
  if (own_pipe_ >= 0) ::close(own_pipe_);
}

bool NonblockingWriter::await_room(std::chrono::milliseconds wait) const {
  pollfd waiting{descriptor_, POLLOUT, 0};
  return ::poll(&waiting, 1, static_cast<int>(wait.count())) > 0;
}

ssize_t NonblockingWriter::write(std::string_view bytes) const {
  if (socket_) return ::send(descriptor_, bytes.data(), bytes.size(), MSG_DONTWAIT | MSG_NOSIGNAL);
  return ::write(own_pipe_ >= 0 ? own_pipe_ : descriptor_, bytes.data(), bytes.size());
}

}  // namespace durcast::detail
