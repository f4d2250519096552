#include "commands/thinned_input.hpp"

#include <algorithm>

#include <fmt/format.h>

#include <engine/core/stream_setup.hpp>
#include <engine/studies/threshold_chooser.hpp>
#include <feeds/slot.hpp>
#include <feeds/wording.hpp>

namespace durcast::detail {
namespace {

bool any_needs_threshold(const std::vector<Stream>& streams) {
  return std::ranges::any_of(streams, &Stream::needs_threshold);
}

Feed open_for(const InputOptions& input, const std::vector<Stream>& streams,
              const ThinnedInput::Needs& needs, std::stop_token stop) {
  const bool activity = needs.horizons || (needs.covariates && input.covariates.empty());
  FeedOptions reading = feed_options(input, std::move(stop), needed_values(streams, activity));
  reading.rewindable = any_needs_threshold(streams);
  return Feed(input.paths, reading);
}

}  // namespace

ThinnedInput::ThinnedInput(const InputOptions& input, const Needs& needs, Notes& notes)
    : input_(&input),
      notes_(&notes),
      requested_(checked_streams(input)),
      feed_(open_for(input, requested_, needs, notes.stop())),
      options_{.market = overridden({feed_.zone()}, input),
               .selection = input.selection,
               .streams = requested_,
               .covariates = needs.covariates,
               .keep_bad_prints = input.keep_bad_prints,
               .named_covariates = input.covariates} {
  const bool durations = inputs().front().durations;
  if (durations && needs.covariates && input.covariates.empty()) {
    throw std::invalid_argument(
        inputs().front().name +
        " is a series of durations, so it has no covariates but those that `covariates` names");
  }
  if (needs.covariates || !input.covariates.empty()) {
    const std::string missing = missing_for_covariates(inputs(), input.covariates);
    if (!missing.empty()) throw std::runtime_error(missing);
  }
  if (durations) return;
  if (needs.horizons && input.streams.empty() && std::ranges::none_of(inputs(), &InputInfo::trades))
    options_.streams.clear();
  if (!needs.horizons && may_choose_stream(input)) {
    if (const auto stream = stream_for_quotes(feed_, input, notes)) options_.streams = {*stream};
  }
  for (Stream& stream : options_.streams) {
    stream = with_price_source(stream, inputs());
    const std::string missing = missing_columns(stream, inputs());
    if (!missing.empty()) throw std::runtime_error(missing);
  }
  if (any_needs_threshold(requested_)) choose_thresholds(needs);
}

void ThinnedInput::choose_thresholds(const Needs& needs) {
  constexpr std::string_view stage = "Choosing thresholds";
  if (needs.share > 1) {
    throw std::invalid_argument(
        "to choose a threshold, `train` must be a share or a date, not a number of spells");
  }
  ThinnerOptions training = options_;
  if (!needs.train_to.empty()) training.selection.to = needs.train_to;
  ThresholdChooser chooser(training);
  if (needs.share < 1) {
    read_feed(feed_, stage, *notes_, [&](std::span<const Event> events) {
      for (const Event& event : events) chooser.count(event, needs.share);
    });
    feed_.rewind();
  }
  read_feed(feed_, stage, *notes_, [&](std::span<const Event> events) { chooser.push(events); });
  options_ = chooser.chosen();
  options_.selection = input_->selection;
  feed_.rewind();
  for (const auto& [symbol, streams] : options_.streams_by_symbol) {
    std::vector<std::string> chosen;
    for (const Stream& stream : streams) {
      if (!has_stream(requested_, stream)) chosen.push_back(stream.name());
    }
    if (chosen.empty()) continue;
    notes_->info(fmt::format("Chose {}{}{}.", fmt::join(chosen, " and "),
                             symbol.empty() ? "" : " for ", symbol));
  }
}

const std::vector<Stream>& ThinnedInput::streams_of(Symbol symbol) const {
  return detail::streams_of(options_, symbol);
}

void ThinnedInput::thin(const Thinner::Callback& on_spell, const std::function<void()>& on_idle,
                        const EventConsumer& also) {
  require_ticks(inputs());
  std::vector<std::vector<bool>> ended;
  Thinner thinner(options_, [&](Symbol symbol, std::size_t place, const Spell& spell) {
    slot(slot(ended, symbol.index()), place) = true;
    on_spell(symbol, place, spell);
  });
  const auto push = [&](std::span<const Event> events) {
    for (const Event& event : events) {
      thinner.push(event);
      if (also) also(event);
    }
    require_calendar_days(thinner.counts(), options_.market);
  };
  Notes& notes = *notes_;
  read_feed(feed_, "Reading", notes, push, on_idle);
  // Flushes buffered rows, which would otherwise follow the notes on a terminal that shows both.
  if (on_idle) on_idle();
  symbols_ = thinner.symbols();
  for (const Symbol symbol : symbols_) {
    for (std::size_t place = 0; place < streams_of(symbol).size(); ++place)
      slot(open_starts_, symbol.index()).push_back(thinner.latest_start(symbol, place));
  }
  counts_ = thinner.counts();
  found_hours_ = thinner.found_hours();
  if (!options_.streams.empty()) note_events(counts_, options_.market, found_hours_, notes);
  if (input_->market.zone.empty()) warn_of_calendar_zone(counts_, options_.market, notes);
  note_reading(feed_, notes);
  if (std::ranges::any_of(options_.streams, &Stream::trade_prices)) note_trade_prices(notes);
  check_selected_symbols(options_.selection, symbols_, notes);
  warn_of_silent_streams(ended);
}

void ThinnedInput::warn_of_silent_streams(std::vector<std::vector<bool>> ended) const {
  std::map<std::string, std::vector<std::string>> silent;
  for (const Symbol symbol : symbols_) {
    std::size_t place = 0;
    for (const Stream& stream : streams_of(symbol)) {
      if (slot(slot(ended, symbol.index()), place++)) continue;
      const bool on_quotes = stream.kind == StreamKind::price && !stream.trade_prices;
      silent[stream.name() + (on_quotes ? ", which follows mid quotes," : "")].emplace_back(
          symbol.name());
    }
  }
  for (const auto& [stream, symbols] : silent)
    notes_->warn(stream + " made no spells for " + symbol_list(symbols));
}

std::vector<SpellSeries> ThinnedInput::collect(const EventConsumer& also) {
  if (inputs().front().durations) return read_spell_table(feed_, *input_, market(), *notes_);
  // By symbol index, and then by stream.
  const auto all = std::make_shared<std::vector<std::vector<std::vector<Spell>>>>();
  const auto spells_of = [&all](Symbol symbol, std::size_t place) -> std::vector<Spell>& {
    return slot(slot(*all, symbol.index()), place);
  };
  thin([&](Symbol symbol, std::size_t place,
           const Spell& spell) { spells_of(symbol, place).push_back(spell); },
       {}, also);
  std::ranges::sort(symbols_, {}, [](Symbol symbol) { return symbol.name(); });
  std::vector<SpellSeries> series;
  for (const Symbol symbol : symbols_) {
    const std::vector<Stream>& streams = streams_of(symbol);
    for (std::size_t place = 0; place < streams.size(); ++place)
      series.push_back({symbol, streams[place], spells_of(symbol, place), true, all,
                        open_starts_[symbol.index()][place]});
  }
  return series;
}

InputReport ThinnedInput::report() const {
  return {inputs(), market(), counts_, found_hours_, notes_->all};
}

}  // namespace durcast::detail
