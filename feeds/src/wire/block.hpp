#pragma once

#include <array>
#include <cstdint>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include <durcast/feeds/feed.hpp>
#include <feeds/source.hpp>

#include "text/name_table.hpp"

// Binary events. Journals, TCP, UDP and NATS all carry the same self-contained, checksummed blocks,
// whose layout is in docs/live.md.
namespace durcast::detail {

inline constexpr std::string_view block_magic = "DCEV";
inline constexpr std::size_t block_header_length = 40;
/// So that a block fits in one Ethernet frame.
inline constexpr std::size_t max_block_length = 1400;

/// What a block says besides its events.
struct BlockLabel {
  /// The position of the block's first event or, if it has none, of the next.
  Position position;
  /// The event time that the sender has reached, or Time{}.
  Time clock;
  /// The sender has no more.
  bool last = false;
};

class BlockWriter {
 public:
  /// Each block repeats what `contents` says of the kinds of events and the zone.
  explicit BlockWriter(const InputInfo& contents);

  /// A block of as many events as fit, which it takes off the front. Valid until the next call.
  std::string_view write(std::span<const Event>& events, const BlockLabel& label);
  std::string_view write_empty(const BlockLabel& label);

 private:
  std::uint8_t flags_ = 0;
  std::string zone_;
  std::array<char, max_block_length> block_{};
};

/// `length_of` and `read` throw std::invalid_argument with the cause.
class BlockReader {
 public:
  /// The length of the block that starts with this header.
  static std::size_t length_of(std::string_view header);
  /// Replaces `events` with those of one whole block.
  BlockLabel read(std::string_view block, std::vector<Event>& events);
  /// What the latest block says that the feed holds.
  [[nodiscard]] InputInfo contents() const;

 private:
  NameTable<Symbol> symbols_;
  std::uint8_t flags_ = 0;
  std::string zone_;
};

}  // namespace durcast::detail
