#include "input.hpp"

#include <algorithm>
#include <filesystem>

#include <fmt/format.h>

#include <engine/core/stream_setup.hpp>
#include <engine/service/feed_source.hpp>
#include <engine/studies/threshold_chooser.hpp>
#include <feeds/slot.hpp>

#include "console.hpp"
#include "default_stream.hpp"
#include "host.hpp"
#include "read_feed.hpp"
#include "summary.hpp"
#include "values.hpp"

namespace durcast::cli {
namespace {

bool any_needs_threshold(const std::vector<Stream>& streams) {
  return std::ranges::any_of(streams, &Stream::needs_threshold);
}

}  // namespace

std::vector<Option> InputArguments::options() {
  std::vector<Option> all = {
      {"INPUT", &paths, "FILE",
       "Tick files, recordings, journals, folders or archives; - is standard input"},
      {"--session", &market.session, "HOURS",
       "Such as 09:30-16:00 or 09:00-11:30,12:30-15:00, or always\n(default: closures are found "
       "from the ticks)"},
      {"--calendar", &calendar, "FILE", "A table of each trading day's open, close and break"},
      {"--tz", &market.zone, "ZONE", "IANA zone of the session, and of stamps without one"},
      {"--symbol", &selection.symbols, "NAME", "Use only this symbol (repeats)"},
      {"--from", &selection.from, "DATE", "The first date, or date and time, to use"},
      {"--to", &selection.to, "DATE", "The last one"},
      {"--exclude-date", &selection.excluded_dates, "DATE", "Leave this date out (repeats)"},
  };
  for (Option& option : reading_options()) all.emplace_back(std::move(option)).group = "Reading";
  return all;
}

std::vector<Option> InputArguments::reading_options() {
  return {
      {"--format", &reading.format, "FORMAT",
       "table, binance, tardis, dbn, databento-csv, taq, wrds, lobster, histdata,\ntruefx, "
       "dukascopy, recording, journal or durations (default: recognised)"},
      {"--columns", &reading.columns, "ROLES",
       "As time=When,price=Last, as time=1,price=3, or as time,-,price"},
      {"--time-format", &reading.time_format, "FORMAT",
       "dmy, mdy, ymd, s, ms, us, ns, excel, sas, stata, hhmmss, hhmmsscc, or like '%d.%m.%Y %T'"},
      {"--date", &reading.date, "DATE", "The date of stamps that are only a time of day"},
      {"--decimal", &reading.decimal, "MARK",
       "point or comma, where the numbers do not show it; 32nds for prices like 110'295"},
      {"--blank-zeros", &reading.blank_zeros, "WHERE",
       "prices, sizes, both or none: where a 0 stands for no quote or trade"},
      {"--encoding", &reading.encoding, "NAME", "Such as CP1251 or SHIFT_JIS (default: detected)"},
      {"--sort", &reading.sort, "", "Sort rows that are out of order"},
      {"--skip-bad-rows", &reading.skip_bad_rows, "", "Count and skip rows that cannot be read"},
      {"--venue", &reading.venues, "NAME", "Use only this venue's rows (repeats)"},
      {"--keep-conditions", &reading.keep_conditions, "LETTERS",
       "Keep only trades with no other sale conditions, as in @EFI"},
      {"--drop-conditions", &reading.drop_conditions, "LETTERS",
       "Leave out trades with any of these, as in TUZ"},
      {"--drop-corrected", &reading.drop_corrected, "",
       "Leave out trades whose correction indicator is not 0"}};
}

std::string InputArguments::calendar_path() const {
  return calendar.find('\n') == std::string::npos ? calendar : std::string();
}

std::vector<std::string> InputArguments::files_read() const {
  std::vector<std::string> files = paths;
  files.push_back(calendar_path());
  return files;
}

Market InputArguments::overriding(Market own) const {
  if (!market.zone.empty()) own.zone = market.zone;
  if (!market.session.empty()) own.session = market.session;
  if (!market.opening_window.empty()) own.opening_window = market.opening_window;
  if (market.session == "always") own.calendar.clear();
  if (calendar.empty()) return own;
  if (own.session == "always") own.session.clear();
  own.calendar = read_calendar(calendar, own.zone);
  return own;
}

FeedOptions InputArguments::feed_options() const {
  FeedOptions chosen = reading;
  chosen.zone = market.zone;
  chosen.stop = stop_token();
  if (const Host* const host = Host::current()) chosen.frames = host->frames;
  return chosen;
}

Feed InputArguments::open(bool rewindable, NeededValues needed) const {
  FeedOptions chosen = feed_options();
  chosen.rewindable = rewindable;
  chosen.needed = needed;
  return Feed(paths, chosen);
}

std::vector<Option> InputArguments::stream_options() {
  return {{"--stream", &streams, "STREAM",
           "trade (default, or price for files of quotes), price:C,\n"
           "price:Nbp, volume:V, buy-volume:V,\n"
           "sell-volume:V or both-volume:V (repeats). With @quotes after\n"
           "it, a volume stream's spells end at quotes"},
          bad_prints_option()};
}

Option InputArguments::bad_prints_option() {
  return {"--keep-bad-prints", &keep_bad_prints, "",
          "Let isolated wild trade prices into price streams and volatility"};
}

std::vector<Stream> parse_streams(const InputArguments& arguments) {
  if (arguments.market.session == "always" && !arguments.calendar.empty())
    throw std::invalid_argument("--session always does not go with --calendar");
  detail::check_opening_window(arguments.market);
  const detail::Calendar checked(arguments.market,
                                 arguments.selection);  // Bad usage comes before bad data.
  std::vector<Stream> streams;
  for (const std::string& text : arguments.streams) {
    const Stream stream = Stream::parse(text);
    if (!detail::has_stream(streams, stream)) streams.push_back(stream);
  }
  if (streams.empty()) streams.emplace_back();
  return streams;
}

ThinnedInput::ThinnedInput(const InputArguments& arguments, bool covariates, double share)
    : requested_(parse_streams(arguments)),
      feed_(
          arguments.open(any_needs_threshold(requested_),
                         detail::needed_values(requested_, covariates || arguments.with_horizons))),
      options_{arguments.overriding({feed_.zone()}), arguments.selection, requested_},
      zone_given_(!arguments.market.zone.empty()) {
  if (feed_.inputs().front().durations) {
    const Selection& selection = arguments.selection;
    if (any_needs_threshold(requested_) || requested_.size() > 1 ||
        requested_[0].kind != StreamKind::trade || !arguments.market.session.empty() ||
        !arguments.calendar.empty() || !selection.symbols.empty() || !selection.from.empty() ||
        !selection.to.empty() || !selection.excluded_dates.empty()) {
      throw std::invalid_argument(feed_.inputs().front().name +
                                  " is a ready series of durations, so it takes no --stream, "
                                  "hours, symbol or date");
    }
    return;
  }
  if (arguments.with_horizons && arguments.streams.empty() &&
      std::ranges::none_of(feed_.inputs(), &InputInfo::trades))
    options_.streams.clear();
  if (const auto stream =
          may_choose_stream(arguments) ? stream_for_quotes(feed_, arguments) : std::nullopt)
    options_.streams = {*stream};
  options_.covariates = covariates;
  options_.keep_bad_prints = arguments.keep_bad_prints;
  if (const std::string missing = detail::missing_for_covariates(feed_.inputs());
      covariates && !missing.empty()) {
    throw std::runtime_error(missing);
  }
  for (Stream& stream : options_.streams) {
    stream = detail::with_price_source(stream, feed_.inputs());
    const std::string missing = detail::missing_columns(stream, feed_.inputs());
    if (!missing.empty()) throw std::runtime_error(missing);
  }
  if (any_needs_threshold(requested_)) choose_thresholds(share);
}

void ThinnedInput::choose_thresholds(double share) {
  if (share > 1)
    throw std::invalid_argument(
        "to choose a threshold, --train must be a share, not a number of spells");
  {
    detail::ThresholdChooser chooser(options_);
    ProgressBar bar("Choosing thresholds");
    if (share < 1) {
      const auto count = [&](std::span<const Event> events) {
        for (const Event& event : events) chooser.count(event, share);
      };
      read_feed(feed_, count, bar);
      feed_.rewind();
    }
    read_feed(feed_, [&](std::span<const Event> events) { chooser.push(events); }, bar);
    options_ = chooser.chosen();
  }
  feed_.rewind();
  for (const auto& [symbol, streams] : options_.streams_by_symbol) {
    std::vector<std::string> chosen;
    for (const Stream& stream : streams) {
      if (!detail::has_stream(requested_, stream)) chosen.push_back(stream.name());
    }
    if (chosen.empty()) continue;
    note(fmt::format("Chose {}{}{}.", fmt::join(chosen, " and "), symbol.empty() ? "" : " for ",
                     symbol));
  }
}

const std::vector<Stream>& ThinnedInput::streams_of(Symbol symbol) const {
  return detail::streams_of(options_, symbol);
}

void ThinnedInput::thin(const Thinner::Callback& on_spell, const std::function<void()>& on_idle,
                        bool show_progress, const EventConsumer& also) {
  std::vector<std::vector<bool>> ended;
  Thinner thinner(options_, [&](Symbol symbol, std::size_t place, const Spell& spell) {
    detail::slot(detail::slot(ended, symbol.index()), place) = true;
    on_spell(symbol, place, spell);
  });
  const auto push = [&](std::span<const Event> events) {
    for (const Event& event : events) {
      thinner.push(event);
      if (also) also(event);
    }
    detail::require_calendar_days(thinner.counts(), options_.market);
  };
  {
    ProgressBar bar("Reading", show_progress);
    read_feed(feed_, push, bar, on_idle);
  }
  // Rows that are still held would otherwise come after the notes, on a terminal that shows both.
  if (on_idle) on_idle();
  symbols_ = thinner.symbols();
  if (!options_.streams.empty())
    note_events(thinner.counts(), options_.market, thinner.found_hours());
  if (!zone_given_) warn_of_calendar_zone(thinner.counts(), options_.market);
  note_reading(feed_);
  if (std::ranges::any_of(options_.streams, &Stream::trade_prices)) note_trade_prices();
  check_selected_symbols(options_.selection, symbols_);
  warn_of_silent_streams(ended);
}

void ThinnedInput::warn_of_silent_streams(std::vector<std::vector<bool>> ended) const {
  std::map<std::string, std::vector<std::string>> silent;
  for (const Symbol symbol : symbols_) {
    std::size_t place = 0;
    for (const Stream& stream : streams_of(symbol)) {
      if (detail::slot(detail::slot(ended, symbol.index()), place++)) continue;
      const bool on_quotes = stream.kind == StreamKind::price && !stream.trade_prices;
      silent[stream.name() + (on_quotes ? ", which follows mid quotes," : "")].emplace_back(
          symbol.name());
    }
  }
  for (const auto& [stream, symbols] : silent)
    warn(stream + " made no spells for " + symbol_list(symbols));
}

std::vector<detail::SpellSeries> ThinnedInput::collect(const EventConsumer& also) {
  if (feed_.inputs().front().durations) {
    spells_ = {{detail::spells_of(feed_.read_durations())}};
    return {{.spells = spells_[0][0], .stamped = false}};
  }
  const auto spells_of = [this](Symbol symbol, std::size_t place) -> std::vector<Spell>& {
    return detail::slot(detail::slot(spells_, symbol.index()), place);
  };
  thin([&](Symbol symbol, std::size_t place,
           const Spell& spell) { spells_of(symbol, place).push_back(spell); },
       {}, true, also);
  if (symbols_.empty()) throw std::runtime_error("too few spells to fit: the input has no events");
  std::ranges::sort(symbols_, {}, [](Symbol symbol) { return symbol.name(); });
  std::vector<detail::SpellSeries> series;
  for (const Symbol symbol : symbols_) {
    const std::vector<Stream>& streams = streams_of(symbol);
    for (std::size_t place = 0; place < streams.size(); ++place) {
      series.push_back({symbol, streams[place], spells_of(symbol, place)});
    }
  }
  return series;
}

}  // namespace durcast::cli
