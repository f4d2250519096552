#pragma once

#include <array>

#include "live/nats.hpp"

// A bookmark records how far a worker has read a JetStream stream. A sequence number is not enough,
// since a store that loses its tail reuses numbers. So a bookmark also has the time by which the
// messages read had been stored. Bookmarks are kept as `Positions`, which checkpoints save and
// workers hand to each other.
namespace durcast::detail {

/// The subjects of one group of symbols or, without a group, of all.
std::string subjects_of(const std::string& prefix, std::optional<std::size_t> group = {});

/// The origins under which one subscription's bookmark is kept.
struct BookmarkKeys {
  BookmarkKeys() = default;
  BookmarkKeys(std::uint64_t stream_id, const std::string& subjects);

  /// The key of the first unread message's sequence number.
  std::uint64_t next = 0;
  /// The key of the time, in nanoseconds, by which all the messages read had been stored.
  std::uint64_t stored_by = 0;
};

/// Where a worker resumes reading the stream after it connects.
struct StreamResumption {
  /// Checks the bookmarks against the stream. It waits for the server, and throws as the connection
  /// does.
  StreamResumption(const NatsConnection& connection, const NatsAddress& address,
                   const LiveOptions& options, const Positions& positions);

  [[nodiscard]] std::uint64_t first_unread(std::optional<std::size_t> group) const {
    return group ? first_unread_by_group.at(*group) : first_unread_of_all;
  }

  std::uint64_t stream_id;
  std::uint64_t first_unread_of_all = 1;
  std::array<std::uint64_t, nats_groups> first_unread_by_group{};
  /// The positions that the worker is to save.
  std::vector<Position> corrections;
  /// What the stream has lost, for the log; empty if every bookmark held.
  std::string loss;
};

}  // namespace durcast::detail
