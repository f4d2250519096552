#include <durcast/engine/detail/output/output_file.hpp>

#include <fcntl.h>
#include <poll.h>
#include <unistd.h>

#include <filesystem>
#include <system_error>
#include <utility>

namespace durcast::detail {
namespace {

namespace fs = std::filesystem;

[[noreturn]] void fail(const std::string& name) {
  throw std::system_error(errno, std::generic_category(), "cannot write to " + name);
}

int create(const std::string& path) {
  return ::open(path.c_str(), O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0666);
}

bool write_all(int descriptor, std::string_view bytes) {
  while (!bytes.empty()) {
    const auto written = ::write(descriptor, bytes.data(), bytes.size());
    pollfd waiting{descriptor, POLLOUT, 0};
    if (written >= 0) {
      bytes.remove_prefix(static_cast<std::size_t>(written));
    } else if (errno == EAGAIN) {
      ::poll(&waiting, 1, -1);
    } else if (errno != EINTR) {
      return false;
    }
  }
  return true;
}

}  // namespace

OutputFile::OutputFile(const std::string& path)
    : name_(path == "-" ? "standard output" : path),
      descriptor_(path == "-" ? ::dup(STDOUT_FILENO) : create(path)) {
  if (descriptor_ < 0) fail(name_);
}

OutputFile::~OutputFile() {
  if (descriptor_ < 0) return;
  write_all(descriptor_, {buffer_.data(), used_});
  ::close(descriptor_);
}

void OutputFile::make_room(std::size_t count) {
  flush();
  if (buffer_.size() < count) buffer_.resize(count);
}

void OutputFile::flush() {
  if (!write_all(descriptor_, {buffer_.data(), std::exchange(used_, 0)})) fail(name_);
}

void OutputFile::close() {
  flush();
  if (::close(std::exchange(descriptor_, -1)) != 0) fail(name_);
}

void replace_file(const std::string& path, std::string_view content) {
  std::error_code ignored;
  if (path == "-" || fs::is_other(path, ignored)) {  // A device or a pipe cannot be replaced.
    OutputFile file(path);
    file.write(content);
    file.close();
    return;
  }
  const bool exists = fs::exists(path, ignored);
  const std::string target = exists ? fs::canonical(path).string() : path;
  const std::string temporary = target + ".tmp" + std::to_string(::getpid());
  const int descriptor = create(temporary);
  if (descriptor < 0) fail(path);
  if (exists) fs::permissions(temporary, fs::status(target).permissions(), ignored);
  const bool written = write_all(descriptor, content) && ::fsync(descriptor) == 0;
  if (::close(descriptor) == 0 && written && ::rename(temporary.c_str(), target.c_str()) == 0)
    return;
  const int cause = errno;
  ::unlink(temporary.c_str());
  errno = cause;
  fail(path);
}

}  // namespace durcast::detail
