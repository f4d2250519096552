#pragma once

#include <memory>
#include <span>
#include <string>
#include <utility>

#include "bytes/location.hpp"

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

inline constexpr std::string_view zip_magic = "PK\x03\x04";
inline constexpr std::string_view workbook_advice =
    "it is a spreadsheet's workbook; save the sheet as CSV (File, Save As), with its stamps "
    "formatted to show every digit, as in yyyy-mm-dd hh:mm:ss.000";

enum class Unpack : bool { no, yes };

/// Opens an input, and unpacks it if it is compressed. Errors start with its name.
std::unique_ptr<Bytes> open_bytes(const Location& location, ReadControl& control,
                                  Unpack unpack = Unpack::yes);

/// A regular file's bytes from this place on, as they are stored.
std::unique_ptr<Bytes> open_file_at(const std::string& path, std::uint64_t place,
                                    ReadControl& control);

/// Whether bytes start as gzip, zstd, xz or bzip2 do.
bool is_packed(std::string_view start);
/// Decompresses the bytes if those that they hold are packed.
std::unique_ptr<Bytes> unpacked(std::unique_ptr<Bytes> bytes);
/// Throws std::runtime_error if compressed data has grown far more than ticks ever do.
void check_growth(std::uint64_t packed, std::uint64_t unpacked);
// These decompress, and verify any checksums in the data.
std::unique_ptr<ByteSource> gunzip(std::unique_ptr<ByteSource> packed);
std::unique_ptr<ByteSource> unzstd(std::unique_ptr<ByteSource> packed);
std::unique_ptr<ByteSource> unxz(std::unique_ptr<ByteSource> packed);
std::unique_ptr<ByteSource> bunzip2(std::unique_ptr<ByteSource> packed);

std::unique_ptr<ByteSource> unzip(const Location& location, ReadControl& control);
std::vector<std::string> zip_entries(const Location& archive);
bool is_tar(std::string_view start);
std::unique_ptr<ByteSource> untar(const Location& location, ReadControl& control);
/// The archive must not be packed.
TarIndex tar_entries(const Location& archive);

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

/// The same input, with the rest of these bytes copied to a file that can be read many times and in
/// any order.
Location spooled(const Location& location, ByteSource& bytes);

}  // namespace durcast::detail
