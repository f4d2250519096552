#include "bytes/byte_source.hpp"

#include <array>
#include <filesystem>
#include <system_error>
#include <vector>

#include <fcntl.h>
#include <poll.h>
#include <unistd.h>

#include <feeds/files.hpp>

#include "bytes/writing.hpp"

namespace durcast::detail {
namespace {

[[noreturn]] void fail(const std::string& action) {
  throw std::system_error(errno, std::generic_category(), action);
}

class FileSource final : public ByteSource {
 public:
  FileSource(const std::string& path, ReadControl& control, std::uint64_t from = 0)
      : file_(path), control_(control) {
    if (from > 0) ::lseek(file_.descriptor(), static_cast<off_t>(from), SEEK_SET);
    control_.bytes_total += file_.size();
  }

  std::size_t read(std::span<char> buffer) override {
    constexpr std::chrono::milliseconds cancel_check{100};
    while (true) {
      if (control_.cancelled) throw ReadCancelled{};
      if (!is_ready(cancel_check)) continue;
      const auto count = ::read(file_.descriptor(), buffer.data(), buffer.size());
      if (count >= 0) {
        control_.bytes_read += static_cast<std::uint64_t>(count);
        return static_cast<std::size_t>(count);
      }
      if (errno != EINTR && errno != EAGAIN) fail("cannot read it");
    }
  }

  bool is_ready(Duration patience) override {
    pollfd waiting{file_.descriptor(), POLLIN, 0};
    return ::poll(&waiting, 1, static_cast<int>(patience / std::chrono::milliseconds{1})) > 0;
  }

 private:
  RandomAccessFile file_;
  ReadControl& control_;
};

/// For reading that is never cancelled, and whose progress nobody follows.
ReadControl& unwatched() {
  static ReadControl control;
  return control;
}

int open_nameless_file(const std::string& folder) {
  std::string name = folder + "/durcast-XXXXXX";
  const int descriptor = ::mkostemp(name.data(), O_CLOEXEC);
  if (descriptor < 0) fail("cannot make a temporary file in " + folder);
  ::unlink(name.c_str());
  return descriptor;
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

std::string_view Bytes::peek_ready(std::size_t count) {
  while (held().size() < count && (!may_wait_ || source_->is_ready({})) && hold_more()) {
  }
  return held();
}

std::string_view Bytes::peek_line(std::size_t count) {
  while (held().size() < count && held().find('\n') == std::string_view::npos && hold_more()) {
  }
  return held();
}

std::size_t Bytes::read(std::span<char> buffer) {
  const std::size_t copied = held().copy(buffer.data(), buffer.size());
  const std::size_t count = copied > 0 ? copied : source_->read(buffer);
  begin_ += copied;
  position_ += count;
  return count;
}

std::unique_ptr<Bytes> open_bytes(const Location& location, ReadControl& control, Unpack unpack) {
  return with_name_in_errors(location.name, [&] {
    auto bytes =
        location.pipe ? std::move(*location.pipe)
        : location.archive
            ? std::make_unique<Bytes>(open_archive_entry(location, control))
            : std::make_unique<Bytes>(std::make_unique<FileSource>(location.path, control));
    bytes->peek_line(4);
    if (unpack == Unpack::no) return bytes;
    bytes = unpacked(std::move(bytes));
    bytes->peek_line(64);
    return bytes;
  });
}

std::unique_ptr<Bytes> open_file_at(const std::string& path, std::uint64_t place) {
  return std::make_unique<Bytes>(std::make_unique<FileSource>(path, unwatched(), place));
}

TemporaryFile::TemporaryFile()
    : folder_(std::filesystem::temp_directory_path()), file_(open_nameless_file(folder_)) {}

void TemporaryFile::append(std::span<const std::byte> bytes) const {
  if (!write_all(file_.descriptor(), {reinterpret_cast<const char*>(bytes.data()), bytes.size()}))
    fail("cannot write a temporary file in " + folder_);
}

void TemporaryFile::read_at(std::uint64_t offset, std::span<std::byte> bytes) const {
  with_name_in_errors("a temporary file in " + folder_, [&] {
    file_.read_at(offset, {reinterpret_cast<char*>(bytes.data()), bytes.size()});
  });
}

Location spooled(const Location& location, ByteSource& bytes) {
  return with_name_in_errors(location.name, [&]() -> Location {
    auto copy = std::make_shared<TemporaryFile>();
    std::vector<char> buffer(std::size_t{1} << 16);
    while (const std::size_t count = bytes.read(buffer))
      copy->append(std::as_bytes(std::span(buffer).first(count)));
    return {
        .name = location.name, .path = copy->path(), .copy = copy, .partition = location.partition};
  });
}

std::string read_file(const std::string& path) {
  return std::string(open_bytes({path, path}, unwatched(), Unpack::no)->peek(SIZE_MAX));
}

ReadSome open_unpacked(const std::string& path) {
  const std::shared_ptr<Bytes> bytes = open_bytes({path, path}, unwatched());
  return [bytes, path](std::span<char> buffer) {
    return with_name_in_errors(path, [&] { return bytes->read(buffer); });
  };
}

}  // namespace durcast::detail
