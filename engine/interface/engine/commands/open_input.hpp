#pragma once

#include <engine/commands/notes.hpp>

// From a request's input to a feed, a market and streams.
namespace durcast::detail {

/// The streams without duplicates, or the trade stream if none is given. Also checks the hours and
/// dates, so that bad usage is reported before bad data. Throws std::invalid_argument.
std::vector<Stream> checked_streams(const InputOptions& input);
/// Returns the market with its hours and zone replaced by any that `input` gives.
Market overridden(Market own, const InputOptions& input);
/// Stamps without a zone are read in the market's zone.
FeedOptions feed_options(const InputOptions& input, std::stop_token stop = {},
                         NeededValues needed = {});

/// Gives `consume` the feed's events, while another thread parses the next ones. `on_idle` is
/// optional, and is called when none are waiting.
void read_feed(Feed& feed, std::string_view stage, const Notes& notes,
               const std::function<void(std::span<const Event>)>& consume,
               const std::function<void()>& on_idle = {});

/// Whether no stream is given, and every input can be read ahead and then rewound.
bool may_choose_stream(const InputOptions& input);
/// The stream for files that hold only quotes: a price stream, with a threshold that is chosen from
/// their first rows and reported. Empty for any other inputs. The feed must be unread, and is left
/// so.
std::optional<Stream> stream_for_quotes(Feed& feed, const InputOptions& input, Notes& notes);

}  // namespace durcast::detail
