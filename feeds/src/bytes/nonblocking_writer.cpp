#include <string>

#include <fcntl.h>
#include <poll.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <unistd.h>

#include <feeds/nonblocking_writer.hpp>

namespace durcast::detail {
namespace {

bool is_of_type(int descriptor, mode_t type) {
  struct stat status{};
  return ::fstat(descriptor, &status) == 0 && (status.st_mode & S_IFMT) == type;
}

}  // namespace

NonblockingWriter::NonblockingWriter(int descriptor)
    : descriptor_(descriptor),
      socket_(is_of_type(descriptor, S_IFSOCK)),
      pipe_(is_of_type(descriptor, S_IFIFO)),
      own_pipe_(pipe_ ? ::open(("/proc/self/fd/" + std::to_string(descriptor)).c_str(),
                               O_WRONLY | O_NONBLOCK | O_CLOEXEC)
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
