#pragma once

#include <cstdint>
#include <memory>
#include <string>
#include <string_view>
#include <vector>

// Looks at what an output file already holds, before more is added to it.

namespace durcast::detail {

class ByteSource;
class Bytes;

/// The length of the part of a file that consists of complete records.
struct WholeRecords {
  std::uint64_t length = 0;
  /// What is wrong at that length; empty if the file ends there, or in a record that was cut short.
  std::string damage;
};

/// For a compressed file, whose frames each hold whole records. `from` is the start of a frame.
WholeRecords whole_frames(const std::string& path, std::uint64_t from);

/// Up to `count` raw bytes of a file, starting at offset `place`.
std::string bytes_at(const std::string& path, std::uint64_t place, std::uint64_t count);
/// Whether the file's content starts with `start`, or is a prefix of it. The file must be
/// compressed if and only if its name says so.
bool starts_as(const std::string& path, std::string_view start);

/// An output's content from some offset on, for comparison with the records that a restart
/// regenerates. Unreadable content compares as different.
class FileTail {
 public:
  /// One of the files through which the tail runs. It is unpacked if its name says so.
  struct Piece {
    std::string path;
    /// The piece's offset in the stored file, and a further offset into the decompressed content.
    std::uint64_t stored_from = 0;
    std::uint64_t content_from = 0;
  };

  explicit FileTail(std::vector<Piece> pieces);
  explicit FileTail(std::unique_ptr<ByteSource> content);
  FileTail(FileTail&&) noexcept;
  FileTail& operator=(FileTail&&) noexcept;
  ~FileTail();

  [[nodiscard]] bool at_end() { return peek(1).empty() && !unreadable_; }
  [[nodiscard]] bool starts_with(std::string_view bytes) {
    return peek(bytes.size()).starts_with(bytes);
  }
  /// Moves past these bytes if they come next.
  bool pass(std::string_view bytes);
  void skip(std::uint64_t count);
  /// The bytes that have been passed and skipped.
  [[nodiscard]] std::uint64_t position() const { return position_; }

 private:
  std::string_view peek(std::size_t count);

  std::unique_ptr<Bytes> bytes_;
  std::uint64_t position_ = 0;
  bool unreadable_ = false;
};

}  // namespace durcast::detail
