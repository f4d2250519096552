#include <durcast/feeds/detail/byte_source.hpp>

#include <fcntl.h>
#include <fmt/format.h>
#include <poll.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <filesystem>
#include <system_error>
#include <vector>

namespace durcast::detail {
namespace {

[[noreturn]] void fail(const std::string& action) {
  throw std::system_error(errno, std::generic_category(), action);
}

class FileSource final : public ByteSource {
 public:
  FileSource(const std::string& path, ReadControl& control)
      : descriptor_(path == "-" ? ::dup(STDIN_FILENO) : ::open(path.c_str(), O_RDONLY | O_CLOEXEC)),
        control_(control) {
    if (descriptor_ < 0) fail("cannot open it");
    struct stat status{};
    regular_ = ::fstat(descriptor_, &status) == 0 && S_ISREG(status.st_mode);
    control_.bytes_total += static_cast<std::uint64_t>(status.st_size);
    if (!regular_) control_.length_unknown = true;
  }
  FileSource(const FileSource&) = delete;
  FileSource& operator=(const FileSource&) = delete;
  ~FileSource() override { ::close(descriptor_); }

  /// The first bytes, which `read` will still deliver.
  std::string_view peek(std::size_t count) {
    char byte = 0;
    while (peeked_.size() < count && read_file({&byte, 1}) == 1) peeked_ += byte;
    return peeked_;
  }

  std::size_t read(std::span<char> buffer) override {
    if (peeked_.empty()) return read_file(buffer);
    const std::size_t count = peeked_.copy(buffer.data(), buffer.size());
    peeked_.erase(0, count);
    return count;
  }

 private:
  std::size_t read_file(std::span<char> buffer) {
    constexpr int cancel_check_ms = 100;
    while (true) {
      if (control_.cancelled) throw ReadCancelled{};
      pollfd waiting{descriptor_, POLLIN, 0};
      if (!regular_ && ::poll(&waiting, 1, cancel_check_ms) <= 0) continue;
      const auto count = ::read(descriptor_, buffer.data(), buffer.size());
      if (count >= 0) {
        control_.bytes_read += static_cast<std::uint64_t>(count);
        return static_cast<std::size_t>(count);
      }
      if (errno != EINTR && errno != EAGAIN) fail("cannot read it");
    }
  }

  int descriptor_;
  ReadControl& control_;
  bool regular_ = false;
  std::string peeked_;
};

}  // namespace

std::unique_ptr<ByteSource> open_bytes(const std::string& path, ReadControl& control) {
  auto file = std::make_unique<FileSource>(path, control);
  const std::string_view magic = file->peek(4);
  if (magic.starts_with("\x1f\x8b")) return gunzip(std::move(file));
  if (magic == "PK\x03\x04" || magic == "\x28\xb5\x2f\xfd") {
    throw std::runtime_error("it is a zip or zstd file; unpack it, or pipe its content to '-'");
  }
  return file;
}

Spool::Spool(const std::string& path, ReadControl& control) {
  FileSource pipe(path, control);
  std::string name = std::filesystem::temp_directory_path() / "durcast-XXXXXX";
  descriptor_ = ::mkstemp(name.data());
  if (descriptor_ < 0) fail("cannot make a temporary copy at " + name);
  ::unlink(name.c_str());
  try {
    std::vector<char> buffer(std::size_t{1} << 16);
    while (const std::size_t count = pipe.read(buffer)) {
      for (std::size_t done = 0; done < count;) {
        const auto written = ::write(descriptor_, &buffer[done], count - done);
        if (written < 0) fail("cannot write a temporary copy at " + name);
        done += static_cast<std::size_t>(written);
      }
    }
  } catch (...) {
    ::close(descriptor_);
    throw;
  }
}

Spool::~Spool() { ::close(descriptor_); }

bool Spool::needed_for(const std::string& path) {
  std::error_code ignored;
  return path == "-" || std::filesystem::is_other(path, ignored);
}

std::string Spool::path() const { return fmt::format("/proc/self/fd/{}", descriptor_); }

}  // namespace durcast::detail
