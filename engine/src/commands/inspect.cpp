#include <durcast/engine/inspect.hpp>
#include <engine/commands/open_input.hpp>
#include <engine/core/spell_counter.hpp>
#include <engine/core/stream_setup.hpp>
#include <engine/studies/threshold_chooser.hpp>

#include "commands/input_summary.hpp"

namespace durcast {
namespace detail {
namespace {

/// Chooses thresholds for the busiest symbols, in a second pass and within the session.
void suggest_streams(Feed& feed, ThinnerOptions options, std::span<SymbolCounts> symbols,
                     const Notes& notes) {
  constexpr std::size_t most_symbols = 10;
  options.streams.clear();
  for (const StreamKind kind : {StreamKind::price, StreamKind::volume}) {
    if (kind == StreamKind::volume && std::ranges::none_of(symbols, &SymbolCounts::trades))
      continue;
    const Stream stream = with_price_source({kind}, feed.inputs());
    if (missing_columns(stream, feed.inputs()).empty()) options.streams.push_back(stream);
  }
  symbols = symbols.first(std::min(symbols.size(), most_symbols));
  options.selection.symbols.clear();
  for (const SymbolCounts& counts : symbols)
    options.selection.symbols.emplace_back(counts.symbol.name());
  ThresholdChooser chooser(options);
  feed.rewind();
  read_feed(feed, "Choosing thresholds", notes,
            [&](std::span<const Event> events) { chooser.push(events); });
  const auto chosen = chooser.chosen().streams_by_symbol;
  for (SymbolCounts& counts : symbols) {
    if (const auto own = chosen.find(counts.symbol.name()); own != chosen.end())
      counts.streams = own->second;
  }
}

void inspect_ticks(Feed& feed, const InputOptions& input, Notes& notes, InspectResult& result) {
  InputSummary summary(feed.zone());
  ThinnerOptions options{.market = result.market,
                         .selection = input.selection,
                         .keep_bad_prints = input.keep_bad_prints};
  SpellCounter counter(options);
  std::string fault;
  try {
    read_feed(feed, "Reading", notes, [&](std::span<const Event> events) {
      summary.see(events);
      counter.push(events);
    });
    require_calendar_days(counter.counts(), options.market);
  } catch (const std::runtime_error& error) {
    fault = error.what();
  }
  notes.check_stop();
  result.counts = counter.counts();
  result.total = summary.total();
  result.symbols = summary.symbols();
  result.trade_resolution = summary.resolution(EventKind::trade);
  result.quote_resolution = summary.resolution(EventKind::quote);
  result.bad_rows = feed.bad_rows();
  for (Note& note : feed.notes()) notes.add(std::move(note));
  if (result.market.session.empty() && result.market.calendar.empty()) {
    result.market.session = options.market.session = summary.session();
    if (!result.market.session.empty() &&
        result.total.last - result.total.first < std::chrono::hours{24})
      notes.add(
          {.text =
               "the session is judged from less than a day, and may only be where the data ends"});
  }
  if (!fault.empty()) notes.add({Note::Severity::error, fault});
  if (fault.empty() && !result.symbols.empty())
    suggest_streams(feed, options, result.symbols, notes);
}

}  // namespace
}  // namespace detail

InspectResult inspect(const InputOptions& request, const Observer& observer) {
  detail::Notes notes(observer);
  detail::checked_streams(request);
  FeedOptions reading = detail::feed_options(request, observer.stop);
  reading.skip_bad_rows = reading.rewindable = true;
  // `inspect` reads a copy of standard input, but must not look ahead where a real run could not.
  reading.look_ahead = std::ranges::count(request.paths, "-") == 0;
  Feed feed(request.paths, reading);
  InspectResult result;
  result.inputs = feed.inputs();
  result.market = detail::overridden({feed.zone()}, request);
  if (feed.inputs().front().durations) {
    feed.read_durations(
        [&count = result.durations.emplace()](const DurationRow& /*row*/) { ++count; });
    result.bad_rows = feed.bad_rows();
    for (Note& note : feed.notes()) notes.add(std::move(note));
  } else {
    detail::inspect_ticks(feed, request, notes, result);
  }
  result.notes = std::move(notes.all);
  return result;
}

}  // namespace durcast
