#pragma once

#include <memory>
#include <span>
#include <string>
#include <utility>

#include <durcast/feeds/detail/read_control.hpp>

namespace durcast::detail {

class ByteSource {
 public:
  virtual ~ByteSource() = default;
  /// Waits for at least one byte; 0 is the end. Throws std::runtime_error with the cause alone.
  virtual std::size_t read(std::span<char> buffer) = 0;
};

/// Bytes whose start can be looked at before they are read.
class Bytes final : public ByteSource {
 public:
  explicit Bytes(std::unique_ptr<ByteSource> source) : source_(std::move(source)) {}

  /// At least the next `count` bytes, unless they end first.
  std::string_view peek(std::size_t count);
  /// The same, but a line's end is enough, so that a quiet pipe is not waited for.
  std::string_view peek_line(std::size_t count);
  /// Moves past bytes that have been peeked at.
  void skip(std::size_t count) { begin_ += count; }
  std::size_t read(std::span<char> buffer) override;
  /// What has arrived and not been read.
  [[nodiscard]] std::string_view held() const { return std::string_view(held_).substr(begin_); }

 private:
  bool hold_more();

  std::unique_ptr<ByteSource> source_;
  std::string held_;
  std::size_t begin_ = 0;
};

/// Where an input's bytes are.
struct Location {
  /// What messages call it.
  std::string name;
  /// A file, or "-".
  std::string path;

  /// Whether it can be opened again, and so looked ahead in.
  [[nodiscard]] bool is_file() const;
};

enum class Unpack : bool { no, yes };

/// Opens it, and unpacks it if its content is gzip. Errors start with its name.
std::unique_ptr<Bytes> open_bytes(const Location& location, ReadControl& control,
                                  Unpack unpack = Unpack::yes);
/// Unpacks `packed`, verifying each member's checksum.
std::unique_ptr<ByteSource> gunzip(std::unique_ptr<ByteSource> packed);

/// A file with no name, which goes when it is closed. Failures throw std::system_error.
class TemporaryFile {
 public:
  TemporaryFile();
  TemporaryFile(const TemporaryFile&) = delete;
  TemporaryFile& operator=(const TemporaryFile&) = delete;
  ~TemporaryFile();

  void append(std::span<const std::byte> bytes) const;
  void read_at(std::uint64_t offset, std::span<std::byte> bytes) const;
  [[nodiscard]] std::string path() const;

 private:
  std::string folder_;
  int descriptor_;
};

/// A copy of a pipe's content, which can be read many times.
std::unique_ptr<TemporaryFile> spool(const std::string& path, ReadControl& control);

}  // namespace durcast::detail
