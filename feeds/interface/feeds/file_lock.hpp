#pragma once

#include <string>

namespace durcast::detail {

/// Opens a file with these flags of open(2) and, if it is a regular one, locks it until the
/// descriptor is closed. Throws std::system_error if it cannot be opened, and std::runtime_error if
/// another process holds the lock.
int open_locked(const std::string& path, int flags);
/// Whether `path` still names the file that `descriptor` has open.
bool is_open_as(int descriptor, const std::string& path);

/// Holds a file's lock for as long as it lives, and throws as `open_locked` does.
class FileLock {
 public:
  /// A file that does not exist is either created, or else left without a lock.
  enum class Missing : bool { ignore, create };

  FileLock(const std::string& path, Missing missing);
  FileLock(const FileLock&) = delete;
  FileLock& operator=(const FileLock&) = delete;
  ~FileLock();

 private:
  int descriptor_ = -1;
};

}  // namespace durcast::detail
