#include "bytes/byte_source.hpp"

#include <array>
#include <filesystem>
#include <system_error>
#include <vector>

#include <fcntl.h>
#include <fmt/format.h>
#include <poll.h>
#include <sys/stat.h>
#include <unistd.h>

#include <feeds/files.hpp>

namespace durcast::detail {
namespace {

[[noreturn]] void fail(const std::string& action) {
  throw std::system_error(errno, std::generic_category(), action);
}

class FileSource final : public ByteSource {
 public:
  FileSource(const std::string& path, ReadControl& control, std::uint64_t from = 0)
      : descriptor_(path == "-" ? ::dup(STDIN_FILENO) : ::open(path.c_str(), O_RDONLY | O_CLOEXEC)),
        control_(control) {
    if (descriptor_ < 0) fail("cannot open it");
    if (from > 0) ::lseek(descriptor_, static_cast<off_t>(from), SEEK_SET);
    struct stat status{};
    regular_ = ::fstat(descriptor_, &status) == 0 && S_ISREG(status.st_mode);
    control_.bytes_total += static_cast<std::uint64_t>(status.st_size);
  }
  FileSource(const FileSource&) = delete;
  FileSource& operator=(const FileSource&) = delete;
  ~FileSource() override { ::close(descriptor_); }

  std::size_t read(std::span<char> buffer) override {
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

 private:
  int descriptor_;
  ReadControl& control_;
  bool regular_ = false;
};

std::unique_ptr<ByteSource> stored_bytes(const Location& location, ReadControl& control) {
  if (location.entry.empty()) return std::make_unique<FileSource>(location.path, control);
  return location.tar ? untar(location, control) : unzip(location, control);
}

}  // namespace

bool Bytes::hold_more() {
  constexpr std::size_t piece = std::size_t{1} << 16;
  held_.erase(0, std::exchange(begin_, 0));
  std::array<char, piece> buffer;
  const std::size_t count = source_->read(buffer);
  held_.append(buffer.data(), count);
  return count > 0;
}

std::string_view Bytes::peek(std::size_t count) {
  while (held().size() < count && hold_more()) {
  }
  return held();
}

std::string_view Bytes::peek_line(std::size_t count) {
  while (held().size() < count && held().find('\n') == std::string_view::npos && hold_more()) {
  }
  return held();
}

std::size_t Bytes::read(std::span<char> buffer) {
  if (held().empty()) return source_->read(buffer);
  const std::size_t count = held().copy(buffer.data(), buffer.size());
  skip(count);
  return count;
}

std::unique_ptr<Bytes> open_bytes(const Location& location, ReadControl& control, Unpack unpack) {
  try {
    auto bytes = location.pipe ? std::move(*location.pipe)
                               : std::make_unique<Bytes>(stored_bytes(location, control));
    bytes->peek_line(4);
    if (unpack == Unpack::no) return bytes;
    bytes = unpacked(std::move(bytes));
    bytes->peek_line(64);
    return bytes;
  } catch (const std::runtime_error& error) {
    throw std::runtime_error(fmt::format("{}: {}", location.name, error.what()));
  }
}

std::unique_ptr<Bytes> open_file_at(const std::string& path, std::uint64_t place,
                                    ReadControl& control) {
  return std::make_unique<Bytes>(std::make_unique<FileSource>(path, control, place));
}

TemporaryFile::TemporaryFile() : folder_(std::filesystem::temp_directory_path()) {
  std::string name = folder_ + "/durcast-XXXXXX";
  descriptor_ = ::mkostemp(name.data(), O_CLOEXEC);
  if (descriptor_ < 0) fail("cannot make a temporary file in " + folder_);
  ::unlink(name.c_str());
}

TemporaryFile::~TemporaryFile() { ::close(descriptor_); }

void TemporaryFile::append(std::span<const std::byte> bytes) const {
  while (!bytes.empty()) {
    const auto written = ::write(descriptor_, bytes.data(), bytes.size());
    if (written < 0) fail("cannot write a temporary file in " + folder_);
    bytes = bytes.subspan(static_cast<std::size_t>(written));
  }
}

void TemporaryFile::read_at(std::uint64_t offset, std::span<std::byte> bytes) const {
  if (::pread(descriptor_, bytes.data(), bytes.size(), static_cast<off_t>(offset)) !=
      std::ssize(bytes)) {
    fail("cannot read a temporary file in " + folder_);
  }
}

std::string TemporaryFile::path() const { return fmt::format("/proc/self/fd/{}", descriptor_); }

Location spooled(const Location& location, ByteSource& bytes) {
  try {
    auto copy = std::make_shared<TemporaryFile>();
    std::vector<char> buffer(std::size_t{1} << 16);
    while (const std::size_t count = bytes.read(buffer))
      copy->append(std::as_bytes(std::span(buffer).first(count)));
    return {.name = location.name, .path = copy->path(), .copy = copy};
  } catch (const std::runtime_error& error) {
    throw std::runtime_error(fmt::format("{}: {}", location.name, error.what()));
  }
}

std::string read_file(const std::string& path) {
  ReadControl control;
  return std::string(open_bytes({path, path}, control, Unpack::no)->peek(SIZE_MAX));
}

ReadSome open_unpacked(const std::string& path) {
  struct Open {
    ReadControl control;
    std::unique_ptr<Bytes> bytes;
  };
  auto open = std::make_shared<Open>();
  open->bytes = open_bytes({path, path}, open->control);
  return [open, path](std::span<char> buffer) {
    try {
      return open->bytes->read(buffer);
    } catch (const std::runtime_error& error) {
      throw std::runtime_error(fmt::format("{}: {}", path, error.what()));
    }
  };
}

}  // namespace durcast::detail
