#pragma once

#include <optional>

#include "bytes/byte_source.hpp"
#include "wire/block.hpp"

namespace durcast::detail {

/// Reads a file of blocks.
class JournalReader {
 public:
  /// `offset` is the place in the file at which the bytes start.
  JournalReader(std::string name, std::unique_ptr<Bytes> bytes, std::uint64_t offset = 0)
      : name_(std::move(name)), bytes_(std::move(bytes)), offset_(offset) {}

  /// Replaces `events` with the next block's events. Returns nothing at the end, or at a last block
  /// that was cut short. Other damage throws std::runtime_error, naming the byte.
  std::optional<BlockLabel> next(std::vector<Event>& events);
  /// Whether the next block has already arrived.
  [[nodiscard]] bool has_next() const { return bytes_->held().size() >= max_block_length; }

  [[nodiscard]] InputInfo contents() const;
  /// The length of the whole blocks so far.
  [[nodiscard]] std::uint64_t offset() const { return offset_; }
  /// A report of the last block, if it was cut short; otherwise empty.
  [[nodiscard]] const std::string& torn() const { return torn_; }

 private:
  bool only_zeros_follow(std::size_t from);

  std::string name_;
  std::unique_ptr<Bytes> bytes_;
  BlockReader blocks_;
  std::uint64_t offset_;
  std::string torn_;
};

}  // namespace durcast::detail
