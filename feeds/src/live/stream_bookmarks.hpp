#pragma once

#include <array>

#include "live/nats.hpp"

// How far a worker has read a JetStream stream. A message's number is not enough to say so, since a
// store that loses its tail gives the same numbers to later messages. So a bookmark also has the
// time at which the messages that were read had been stored. Bookmarks are kept as `Positions`,
// which checkpoints save and workers hand to each other.
namespace durcast::detail {

/// The subjects of one group of symbols or, without a group, of all.
std::string subjects_of(const std::string& prefix, std::optional<std::size_t> group = {});

/// The origins under which one subscription's bookmark is kept.
struct BookmarkKeys {
  BookmarkKeys() = default;
  BookmarkKeys(std::uint64_t stream_id, const std::string& subjects);

  /// For the number of the first unread message.
  std::uint64_t next = 0;
  /// For a time, in nanoseconds, after which none of the messages before that one was stored.
  std::uint64_t stored_by = 0;
};

/// Where a worker goes on in the stream that a new connection has found.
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
