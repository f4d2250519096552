#pragma once

#include <engine/commands/notes.hpp>

// From a request's input to a feed, a market and streams.
namespace durcast::detail {

/// Each stream once, or trades if there are none. It checks the hours and the dates too, since bad
/// usage comes before bad data. Throws std::invalid_argument.
std::vector<Stream> checked_streams(const InputOptions& input);
/// Puts the hours and the zone that were given in place of the market's own.
Market overridden(Market own, const InputOptions& input);
/// Stamps without a zone are read in the market's.
FeedOptions feed_options(const InputOptions& input, std::stop_token stop = {},
                         NeededValues needed = {});

/// Gives `consume` the feed's events, while another thread parses the next ones. `on_idle` is
/// optional, and is called when none are waiting.
void read_feed(Feed& feed, std::string_view stage, const Notes& notes,
               const std::function<void(std::span<const Event>)>& consume,
               const std::function<void()>& on_idle = {});

/// Whether no stream is given, and the inputs can be looked ahead in.
bool may_choose_stream(const InputOptions& input);
/// The stream for files that hold only quotes: a price stream, with a threshold that is chosen from
/// their first rows and reported. Empty for any other inputs. The feed must be unread, and is left
/// so.
std::optional<Stream> stream_for_quotes(Feed& feed, const InputOptions& input, Notes& notes);

}  // namespace durcast::detail
