#include <chrono>
#include <stdexcept>
#include <thread>

#include <fcntl.h>
#include <sys/file.h>
#include <unistd.h>

#include <feeds/file_lock.hpp>

#include "bytes/writing.hpp"

namespace durcast::detail {

bool is_open_as(int descriptor, const std::string& path) {
  const struct stat open = status_of(descriptor);
  struct stat named{};
  return ::stat(path.c_str(), &named) == 0 && open.st_dev == named.st_dev &&
         open.st_ino == named.st_ino;
}

int open_locked(const std::string& path, int flags) {
  // A process that has just been killed takes a moment to release its lock.
  constexpr int most_tries = 40;
  constexpr std::chrono::milliseconds between_tries{50};
  for (int tries = 0; tries < most_tries; ++tries) {
    const int descriptor = ::open(path.c_str(), flags | O_CLOEXEC, 0666);
    if (descriptor < 0) fail_to_write(path);
    if (!S_ISREG(status_of(descriptor).st_mode)) return descriptor;
    // Any other failure means that the file system has no locks.
    const bool held = ::flock(descriptor, LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK;
    // The holder releases its lock when it rotates the file, so check that the path still names the
    // file that was locked.
    if (!held && is_open_as(descriptor, path)) return descriptor;
    ::close(descriptor);
    std::this_thread::sleep_for(between_tries);
  }
  throw std::runtime_error(
      path + ": another durcast is using it; stop that one first, or give another name");
}

FileLock::FileLock(const std::string& path, Missing missing) {
  if (missing == Missing::create) {
    descriptor_ = open_locked(path, O_RDWR | O_CREAT);
  } else if (::access(path.c_str(), R_OK) == 0) {
    descriptor_ = open_locked(path, O_RDONLY);
  }
}

FileLock::~FileLock() {
  if (descriptor_ >= 0) ::close(descriptor_);
}

}  // namespace durcast::detail
