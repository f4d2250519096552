#include "live/stream_bookmarks.hpp"

#include <fmt/format.h>

#include <feeds/text.hpp>

namespace durcast::detail {
namespace {

struct Bookmark {
  std::uint64_t next;
  /// Empty in checkpoints from releases that saved only the sequence number.
  std::optional<Time> stored_by;
};

std::uint64_t id_of_creation(const NatsStream& stream) {
  return static_cast<std::uint64_t>(stream.created.time_since_epoch().count());
}

/// Whether the bookmark is still valid: as far as the stream can show, the last message read still
/// has the sequence number that it had then.
bool holds(const Bookmark& bookmark, const NatsConnection& connection, std::uint64_t stream_id) {
  const NatsStream& stream = connection.stream();
  const std::uint64_t last_read = bookmark.next - 1;
  if (last_read == 0) return true;
  if (last_read > stream.last) return false;
  if (!bookmark.stored_by) return stream_id == id_of_creation(stream);
  if (last_read < stream.first) return true;
  return connection.time_stored(last_read).value_or(Time{}) <= *bookmark.stored_by;
}

/// Binary search for the first message stored after the bookmark was made. In doubt it errs early,
/// since the senders' sequence numbers reveal any duplicates.
std::uint64_t first_stored_since(const Bookmark& bookmark, const NatsConnection& connection) {
  std::uint64_t low = connection.stream().first;
  std::uint64_t high = std::min(bookmark.next, connection.stream().last + 1);
  while (bookmark.stored_by && low < high) {
    const std::uint64_t middle = low + (high - low) / 2;
    if (connection.time_stored(middle).value_or(Time::max()) <= *bookmark.stored_by) {
      low = middle + 1;
    } else {
      high = middle;
    }
  }
  return low;
}

}  // namespace

std::string subjects_of(const std::string& prefix, std::optional<std::size_t> group) {
  return fmt::format("{}.{}.*", prefix, group ? std::to_string(*group) : "*");
}

BookmarkKeys::BookmarkKeys(std::uint64_t stream_id, const std::string& subjects)
    : next(stream_id ^ checksum(subjects)), stored_by(~next) {}

StreamResumption::StreamResumption(const NatsConnection& connection, const NatsAddress& address,
                                   const LiveOptions& options, const Positions& positions) {
  // A stream is identified by its creation time. The server's value can change, so the worker keeps
  // the first one that it saw at this address.
  const std::uint64_t id_key =
      std::uint64_t{checksum(address.server)} << 32 | checksum(subjects_of(address.prefix));
  stream_id = positions.of(id_key).value_or(id_of_creation(connection.stream()));
  if (!positions.of(id_key)) corrections.push_back({id_key, stream_id});

  std::uint64_t first_lost = UINT64_MAX;
  std::uint64_t last_lost = 0;
  const auto checked_next = [&](std::optional<std::size_t> group) {
    const BookmarkKeys keys(stream_id, subjects_of(address.prefix, group));
    Bookmark bookmark{positions.of(keys.next).value_or(1)};
    if (const auto time = positions.of(keys.stored_by)) bookmark.stored_by = Time{Duration{*time}};
    if (holds(bookmark, connection, stream_id)) return bookmark.next;
    const std::uint64_t next = first_stored_since(bookmark, connection);
    corrections.push_back({keys.next, next});
    first_lost = std::min(first_lost, next);
    last_lost = std::max(last_lost, bookmark.next - 1);
    return next;
  };
  // Under an earlier division of work, a group may have been read through its own subscription or
  // through the subscription to all groups, so both bookmarks count.
  first_unread_of_all = checked_next({});
  for (std::size_t group = 0; group < nats_groups; ++group) {
    if (takes_group(options, group))
      first_unread_by_group.at(group) = std::max(first_unread_of_all, checked_next(group));
  }
  if (last_lost == 0) return;
  loss = fmt::format(
      "warning: stream {0} has lost messages, or was made again, and its numbers have gone back. "
      "This worker had read up to message {1}, and goes on at the new message {2}. Whatever the "
      "stream had stored after its old message {1} cannot be read",
      connection.stream().name, last_lost, first_lost);
}

}  // namespace durcast::detail
