#pragma once

#include <memory>
#include <span>
#include <stdexcept>
#include <string>
#include <utility>

#include <feeds/stored_records.hpp>

#include "bytes/location.hpp"
#include "bytes/random_access_file.hpp"

namespace durcast::detail {

class ByteSource {
 public:
  virtual ~ByteSource() = default;
  /// Waits for at least one byte; 0 is the end. Throws std::runtime_error with the cause alone.
  virtual std::size_t read(std::span<char> buffer) = 0;
  /// Waits up to `patience` for data. True means that the next read will not block on a sender.
  virtual bool is_ready(Duration /*patience*/) { return false; }
};

/// A source that reads by calling this function, which may own what it reads from.
template <class Read>
std::unique_ptr<ByteSource> source_of(Read function) {
  struct Source final : ByteSource {
    explicit Source(Read given) : call(std::move(given)) {}
    std::size_t read(std::span<char> buffer) override { return call(buffer); }
    Read call;
  };
  return std::make_unique<Source>(std::move(function));
}

/// Bytes whose start can be looked at before they are read.
class Bytes final : public ByteSource {
 public:
  explicit Bytes(std::unique_ptr<ByteSource> source) : source_(std::move(source)) {}

  /// At least the next `count` bytes, unless they end first.
  std::string_view peek(std::size_t count);
  /// Like `peek`, but also stops at a newline, so that a quiet pipe does not block the caller.
  std::string_view peek_line(std::size_t count);
  /// Like `peek`, but returns only the bytes that are available without blocking.
  std::string_view peek_ready(std::size_t count);
  /// Moves past bytes that have been peeked at.
  void skip(std::size_t count) {
    begin_ += count;
    position_ += count;
  }
  std::size_t read(std::span<char> buffer) override;
  bool is_ready(Duration patience) override {
    return !may_wait_ || !held().empty() || source_->is_ready(patience);
  }
  /// Declares that the bytes come from a file, compressed or not, so reads never wait for a sender.
  void never_wait() { may_wait_ = false; }
  /// What has arrived and not been read.
  [[nodiscard]] std::string_view held() const { return std::string_view(held_).substr(begin_); }
  /// How many bytes have been read or skipped.
  [[nodiscard]] std::uint64_t position() const { return position_; }

 private:
  /// Reads once from the source. False at its end.
  bool hold_more();

  std::unique_ptr<ByteSource> source_;
  std::string held_;
  std::size_t begin_ = 0;
  bool may_wait_ = true;
  std::uint64_t position_ = 0;
};

/// Calls `act`, and puts an input's name before the cause of any std::runtime_error from it.
template <class Act>
auto with_name_in_errors(const std::string& name, const Act& act) {
  try {
    return act();
  } catch (const std::runtime_error& error) {
    std::throw_with_nested(std::runtime_error(name + ": " + error.what()));
  }
}

enum class Unpack : bool { no, yes };

/// Opens an input, and unpacks it if it is compressed. Errors start with its name.
std::unique_ptr<Bytes> open_bytes(const Location& location, ReadControl& control,
                                  Unpack unpack = Unpack::yes);

/// A regular file's bytes from this place on, as they are stored.
std::unique_ptr<Bytes> open_file_at(const std::string& path, std::uint64_t place);
/// The content of the pieces, one after another. Each is opened when its turn comes.
std::unique_ptr<ByteSource> joined(std::vector<FileTail::Piece> pieces);

/// Whether bytes start as gzip, zstd, xz or bzip2 do.
bool is_packed(std::string_view start);
/// Adds a decompressor if the bytes already buffered start with a compression magic number.
std::unique_ptr<Bytes> unpacked(std::unique_ptr<Bytes> bytes);
/// Throws std::runtime_error if compressed data has grown far more than ticks ever do.
void check_growth(std::uint64_t packed, std::uint64_t unpacked);
// These decompress, and verify any checksums in the data. `packed` must outlive the result.
std::unique_ptr<ByteSource> unxz(Bytes& packed);
std::unique_ptr<ByteSource> bunzip2(Bytes& packed);

/// Lists an archive that is not itself compressed. Faults give the cause alone.
ArchiveIndex index_archive(const std::string& path, bool zip);
/// The content of `location.entry`. A zip entry's checksum is verified at its end.
std::unique_ptr<ByteSource> open_archive_entry(const Location& location, ReadControl& control);

/// An unlinked file, which disappears when it is closed. Failures throw std::runtime_error.
class TemporaryFile {
 public:
  TemporaryFile();

  void append(std::span<const std::byte> bytes) const;
  void read_at(std::uint64_t offset, std::span<std::byte> bytes) const;
  [[nodiscard]] std::string path() const { return path_of_descriptor(file_.descriptor()); }

 private:
  std::string folder_;
  RandomAccessFile file_;
};

/// Copies the rest of `bytes` to a temporary file, and returns a location for that copy, which can
/// be reread and allows random access.
Location spooled(const Location& location, ByteSource& bytes);

}  // namespace durcast::detail
