#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <string_view>

namespace durcast::detail {

/// What snapshots and checkpoints start with: 8 bytes of magic, a version and a CRC-32 of the rest.
struct Envelope {
  std::string_view magic;
  /// What messages call the content.
  std::string_view kind;
  /// The version that is written, and the newest that is read.
  std::uint32_t version;

  struct Content {
    std::uint32_t version;
    std::string_view body;
    bool checksum_holds;
  };

  /// The bytes that go before a body in these parts.
  [[nodiscard]] std::string header(std::span<const std::string_view> parts) const;
  /// Throws std::runtime_error for another magic or an unknown version. `name` leads the message.
  [[nodiscard]] Content open(const std::string& name, std::string_view bytes) const;
};

}  // namespace durcast::detail
