#include <algorithm>
#include <filesystem>
#include <system_error>
#include <utility>

#include <fcntl.h>
#include <fmt/format.h>
#include <poll.h>
#include <sys/stat.h>
#include <unistd.h>

#include <feeds/address.hpp>
#include <feeds/files.hpp>

namespace durcast::detail {
namespace {

namespace fs = std::filesystem;

[[noreturn]] void fail_to_write(const std::string& name) {
  throw std::system_error(errno, std::generic_category(), "cannot write to " + name);
}

int create(const std::string& path) {
  return ::open(path.c_str(), O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0666);
}

constexpr const char* standard_output = "standard output";

bool is_deleted(int descriptor) {
  struct stat status{};
  return ::fstat(descriptor, &status) == 0 && status.st_nlink == 0;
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
    : name_(path == "-" ? standard_output : path),
      descriptor_(path == "-" ? ::dup(STDOUT_FILENO) : create(path)) {
  if (descriptor_ < 0) fail_to_write(name_);
}

OutputFile::OutputFile(const std::string& path, std::uint64_t kept)
    : name_(path),
      descriptor_(::open(path.c_str(), O_WRONLY | O_CREAT | O_CLOEXEC, 0666)),
      flushed_(kept) {
  if (descriptor_ < 0 || ::lseek(descriptor_, static_cast<off_t>(kept), SEEK_SET) < 0)
    fail_to_write(name_);
}

void OutputFile::cut() {
  flush();
  if (!appends_ && ::ftruncate(descriptor_, static_cast<off_t>(flushed_)) != 0 && errno != EINVAL)
    fail_to_write(name_);
}

OutputFile::~OutputFile() {
  if (descriptor_ < 0) return;
  write_all(descriptor_, {buffer_.data(), used_});
  ::close(descriptor_);
}

void OutputFile::make_room(std::size_t count) {
  if (descriptor_ >= 0) flush();
  if (buffer_.size() < used_ + count) buffer_.resize(used_ + count);
}

void OutputFile::flush() {
  if (appends_ && used_ > 0 && is_deleted(descriptor_) && name_ != standard_output) {
    ++truncations_;
    open_again();
  }
  const std::string_view bytes = take();
  flushed_ += bytes.size();
  if (!write_all(descriptor_, bytes)) fail_to_write(name_);
  if (appends_ && !bytes.empty()) repair_if_emptied(bytes);
}

void OutputFile::set_header(std::string_view header) {
  preamble_ = header;
  if (length() == 0) write(header);
}

void OutputFile::survive_truncation() {
  flush();
  struct stat status{};
  if (::fstat(descriptor_, &status) != 0 || !S_ISREG(status.st_mode)) return;
  appends_ = ::fcntl(descriptor_, F_SETFL, ::fcntl(descriptor_, F_GETFL) | O_APPEND) == 0;
}

// Looking only after the write leaves no moment at which a truncation could go unseen.
void OutputFile::repair_if_emptied(std::string_view written) {
  const off_t end = ::lseek(descriptor_, 0, SEEK_CUR);
  if (end < 0 || std::cmp_greater_equal(end, flushed_)) return;
  ++truncations_;
  flushed_ = static_cast<std::uint64_t>(end);
  if (flushed_ != written.size() || preamble_.empty()) return;
  flushed_ += preamble_.size();
  if (::ftruncate(descriptor_, 0) != 0 || !write_all(descriptor_, preamble_) ||
      !write_all(descriptor_, written))
    fail_to_write(name_);
}

void OutputFile::reopen() {
  flush();
  open_again();
}

void OutputFile::open_again() {
  const int next = ::open(name_.c_str(), O_WRONLY | O_CREAT | O_APPEND | O_CLOEXEC, 0666);
  if (next < 0 || ::close(std::exchange(descriptor_, next)) != 0) fail_to_write(name_);
  flushed_ = static_cast<std::uint64_t>(::lseek(descriptor_, 0, SEEK_END));
  if (flushed_ > 0) return;
  flushed_ = preamble_.size();
  if (!write_all(descriptor_, preamble_)) fail_to_write(name_);
}

void OutputFile::close() {
  flush();
  if (::close(std::exchange(descriptor_, -1)) != 0) fail_to_write(name_);
}

void sync_to_disk(const std::string& path) {
  const int descriptor = ::open(path.c_str(), O_RDONLY | O_CLOEXEC);
  if (descriptor < 0) fail_to_write(path);
  const int cause = ::fsync(descriptor) == 0 ? 0 : errno;
  ::close(descriptor);
  errno = cause;
  if (cause != 0 && cause != EINVAL) fail_to_write(path);
}

void replace_file(const std::string& path, std::string_view content) {
  replace_file(path, std::span(&content, 1));
}

void replace_file(const std::string& path, std::span<const std::string_view> parts) {
  std::error_code ignored;
  if (path == "-" || fs::is_other(path, ignored)) {  // A device or a pipe cannot be replaced.
    OutputFile file(path);
    for (const std::string_view part : parts) file.write(part);
    file.close();
    return;
  }
  const bool exists = fs::exists(path, ignored);
  const std::string target = exists ? fs::canonical(path).string() : path;
  const std::string temporary = target + ".tmp" + std::to_string(::getpid());
  const int descriptor = create(temporary);
  if (descriptor < 0) fail_to_write(path);
  if (exists) fs::permissions(temporary, fs::status(target).permissions(), ignored);
  const auto write = [descriptor](std::string_view part) { return write_all(descriptor, part); };
  const bool written = std::ranges::all_of(parts, write) && ::fsync(descriptor) == 0;
  if (::close(descriptor) == 0 && written && ::rename(temporary.c_str(), target.c_str()) == 0)
    return;
  const int cause = errno;
  ::unlink(temporary.c_str());
  errno = cause;
  fail_to_write(path);
}

void check_output_path(const std::string& path, const std::vector<std::string>& others) {
  std::error_code ignored;
  if (path.empty() || path == "-" || is_live_address(path) || fs::is_other(path, ignored)) return;
  // Checked before the work, so that it is not wasted.
  if (::access(fs::absolute(path).parent_path().c_str(), fs::exists(path, ignored) ? X_OK : W_OK) !=
      0) {
    throw std::system_error(errno, std::generic_category(), "cannot write to " + path);
  }
  for (const std::string& other : others) {
    const fs::path within = fs::weakly_canonical(fs::absolute(path), ignored)
                                .lexically_relative(fs::canonical(other, ignored));
    if (fs::is_directory(other, ignored) && !within.empty() && *within.begin() != "..") {
      throw std::invalid_argument(
          fmt::format("{} is inside the input folder {}, and would be read as ticks", path, other));
    }
    if (path == other || fs::equivalent(path, other == "-" ? "/dev/stdin" : other, ignored)) {
      throw std::invalid_argument(path + " is already in use here, and writing would destroy it");
    }
  }
}

}  // namespace durcast::detail
