// Files that are written in one go.

#include <filesystem>
#include <utility>

#include <fcntl.h>
#include <unistd.h>

#include <feeds/file_lock.hpp>
#include <feeds/files.hpp>

#include "bytes/writing.hpp"

namespace durcast::detail {

void sync_to_disk(const std::string& path) {
  const int descriptor = ::open(path.c_str(), O_RDONLY | O_CLOEXEC);
  if (descriptor < 0) fail_to_write(path);
  const int cause = ::fsync(descriptor) == 0 ? 0 : errno;
  ::close(descriptor);
  errno = cause;
  if (cause != 0 && cause != EINVAL) fail_to_write(path);
}

void replace_file(const std::string& path, std::string_view content) {
  replace_file(path, [content](const WritePiece& write) { write(content); });
}

void replace_file(const std::string& path, const std::function<void(const WritePiece&)>& make) {
  std::error_code ignored;
  if (path == "-" ||
      std::filesystem::is_other(path, ignored)) {  // A device or a pipe cannot be replaced.
    OutputFile file(path);
    make([&file](std::string_view piece) { file.write(piece); });
    file.close();
    return;
  }
  const FileLock lock(path, FileLock::Missing::ignore);
  const bool exists = std::filesystem::exists(path, ignored);
  const std::string target = resolved_path(path);
  const std::string temporary = target + ".tmp" + std::to_string(::getpid());
  int descriptor = ::open(temporary.c_str(), O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0666);
  if (descriptor < 0) fail_to_write(path);
  if (exists)
    std::filesystem::permissions(temporary, std::filesystem::status(target).permissions(), ignored);
  // Small pieces are gathered, which saves system calls and compresses better.
  constexpr std::size_t enough = 1 << 20;
  std::string gathered;
  const auto write = [&](std::string_view bytes) {
    constexpr std::size_t frame_length = std::size_t{1} << 24;
    for (std::size_t place = 0; place < bytes.size(); place += frame_length) {
      const std::string_view part = bytes.substr(place, frame_length);
      if (!write_all(descriptor,
                     is_packed_name(path) ? std::string_view(packed_frame(path, part)) : part))
        fail_to_write(path);
    }
  };
  try {
    make([&](std::string_view piece) {
      if (gathered.empty() && piece.size() >= enough) {
        write(piece);
      } else if (gathered.append(piece).size() >= enough) {
        write(gathered);
        gathered.clear();
      }
    });
    write(gathered);
    if (::fsync(descriptor) != 0 || ::close(std::exchange(descriptor, -1)) != 0 ||
        ::rename(temporary.c_str(), target.c_str()) != 0)
      fail_to_write(path);
  } catch (...) {
    if (descriptor >= 0) ::close(descriptor);
    ::unlink(temporary.c_str());
    throw;
  }
}

}  // namespace durcast::detail
