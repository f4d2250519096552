#pragma once

#include <cerrno>
#include <string>
#include <string_view>
#include <system_error>

#include <sys/stat.h>

// What the writers of files share.

namespace durcast::detail {

/// The cause is in errno.
[[noreturn]] inline void fail_to_write(const std::string& name) {
  throw std::system_error(errno, std::generic_category(), "cannot write to " + name);
}

/// All zero if the descriptor is not open.
inline struct stat status_of(int descriptor) {
  struct stat status{};
  ::fstat(descriptor, &status);
  return status;
}

/// False, with errno set, if a write fails.
bool write_all(int descriptor, std::string_view bytes);

/// Throws std::invalid_argument if the name asks for a compression that durcast only reads.
void check_packed_name(const std::string& path);
/// The content as one frame of the compression that the name asks for. Frames can be joined.
std::string packed_frame(const std::string& path, std::string_view content);

}  // namespace durcast::detail
