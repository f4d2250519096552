// A table with a `duration` column: a bare series, or spells with their ends, as `thin` writes
// them.

#include <cmath>
#include <map>
#include <stdexcept>

#include <fmt/format.h>

#include <feeds/slot.hpp>
#include <feeds/text.hpp>

#include "decoding/stamp_column.hpp"
#include "finding/names.hpp"
#include "formats/formats.hpp"
#include "table/delimited_rows.hpp"

namespace durcast::detail {
namespace {

constexpr Time start_of_bare_series = std::chrono::sys_days{std::chrono::year{2000} / 1 / 1};

std::size_t column_named(const Rows& rows, const std::string& name) {
  return covariate_columns({&name, 1}, rows.names())[0];
}

/// The column whose name best gives it this role, of those that are not covariates.
std::size_t column_for(Role wanted, const Rows& rows, const FeedOptions& options) {
  const std::vector<std::size_t> covariates = covariate_columns(options.covariates, rows.names());
  std::size_t best = no_column;
  NameRank best_rank = NameRank::hint;
  for (std::size_t column = 0; column < rows.names().size(); ++column) {
    for (const auto [role, rank] : meanings_of(rows.names()[column])) {
      if (role != wanted || rank <= best_rank || std::ranges::count(covariates, column) > 0)
        continue;
      best = column;
      best_rank = rank;
    }
  }
  return best;
}

/// JSON has no names until a record has been looked at.
void learn_names(Rows& rows) {
  if (rows.is_sparse() && rows.names().empty())
    rows.preview([](std::uint64_t /*number*/, std::span<const Cell> /*cells*/) { return false; });
}

char delimiter_of(Rows& rows) {
  auto* const text = dynamic_cast<DelimitedRows*>(&rows);
  return text != nullptr && rows.names().size() > 1 ? text->reader().delimiter() : ',';
}

/// A column's first texts, which settle its decimal mark or its order of day and month.
LookAhead first_texts_of(Rows& rows, std::size_t column) {
  constexpr std::size_t most_rows = 10'000;
  std::vector<std::string> texts;
  rows.preview([&](std::uint64_t /*number*/, std::span<const Cell> cells) {
    if (column < cells.size()) texts.emplace_back(cells[column].text);
    return column != no_column && texts.size() < most_rows;
  });
  return [texts = std::move(texts)](std::uint64_t /*rows*/, const auto& settles) {
    std::ignore = std::ranges::any_of(texts, settles);
  };
}

class DurationSeries final : public RowEventReader {
 public:
  DurationSeries(std::unique_ptr<Rows> source, ReadControl& control)
      : RowEventReader(std::move(source), control),
        options_(control.options),
        numbers_(options_.decimal, delimiter_of(rows()), {}),
        stamps_(options_.time_format, parse_date(options_.date), {}) {
    learn_names(rows());
    duration_ = column_named(rows(), "duration");
    time_ = column_for(Role::time, rows(), options_);
    date_ = column_for(Role::date, rows(), options_);
    symbol_ = column_for(Role::symbol, rows(), options_);
    stream_ = column_named(rows(), "stream");
    covariates_ = covariate_columns(options_.covariates, rows().names());
    if (duration_ == no_column)
      rows().place().fail("a series of durations has a column 'duration'");
    numbers_ = {options_.decimal, delimiter_of(rows()), first_texts_of(rows(), duration_)};
    stamps_ = {options_.time_format, parse_date(options_.date),
               first_texts_of(rows(), date_ == no_column ? time_ : date_)};
  }

  [[nodiscard]] InputInfo info() const override {
    InputInfo info{.name = rows().place().name,
                   .format = "durations",
                   .columns = rows().names(),
                   .trades = true,
                   .durations = true,
                   .unstamped = time_ == no_column,
                   .covariates = covariates_among(options_.covariates, rows().names())};
    info.roles.resize(info.columns.size());
    for (const auto& [column, role] : {std::pair{duration_, "duration"},
                                       {time_, "time"},
                                       {time_ == no_column ? no_column : date_, "date"},
                                       {symbol_, "symbol"},
                                       {stream_, "stream"}}) {
      if (column != no_column) info.roles[column] = role;
    }
    return info;
  }
  /// Order is not checked, since one symbol's spell may begin before another's ends.
  [[nodiscard]] Traits traits() const override { return {.as_received = true}; }
  void use_zone(const Zone& zone) override { stamps_.use_zone(zone, false); }

  void read_durations(const std::function<void(const DurationRow&)>& visit) override {
    visit_ = visit;
    for (std::vector<Event> none; read(none);) {
    }
  }

 private:
  void decode(std::vector<Event>& events) override {
    const DurationRow& row = read_row(rows().cells());
    if (visit_) {
      visit_(row);
    } else if (row.stream.empty() || row.stream == "trade") {
      add_trades(row, events);
    } else {
      control().leave_out("of price or volume spells");
      has_other_streams_ = true;
    }
  }

  const DurationRow& read_row(std::span<const Cell> cells) {
    const auto cell = [cells](std::size_t column) {
      return column < cells.size() ? cells[column] : Cell::of_text("");
    };
    const double seconds = numbers_.read_real(cell(duration_));
    if (!(seconds > 1e-100 && seconds < 1e100)) {
      throw std::invalid_argument(
          fmt::format("duration {} is not a positive number", in_quotes(cell(duration_).label())));
    }
    const auto [place, is_first] =
        latest_.try_emplace({cell(symbol_).label(), cell(stream_).label()});
    DurationRow row = place->second;
    if (is_first) {
      row = {.end = time_ == no_column ? start_of_bare_series : Time::min(),
             .symbol = Symbol(place->first.first),
             .stream = place->first.second,
             .covariates = std::vector<float>(covariates_.size(), NAN)};
      place->second = row;
    }
    row.seconds = seconds;
    place_in_time(row, cell(time_), date_ == no_column ? Cell{} : cell(date_));
    for (std::size_t i = 0; i < covariates_.size(); ++i) {
      const double value = numbers_.read_covariate(cell(covariates_[i]), options_.covariates[i]);
      if (!std::isnan(value)) row.covariates[i] = static_cast<float>(value);
    }
    return place->second = std::move(row);
  }

  /// Sets the spell's start and end. On entry, `row.end` is the end of the previous spell.
  void place_in_time(DurationRow& row, const Cell& time, const Cell& date) {
    // Stamps may be rounded more coarsely than durations.
    constexpr std::chrono::seconds rounding{1};
    constexpr double longest_seconds = 1e9;
    const Time before = row.end;
    const Duration length{
        std::max(1LL, std::llround(std::min(row.seconds, longest_seconds) * 1e9))};
    if (time_ == no_column) {
      row.start = before;
      if (is_plausible(before)) row.end += length;
      return;
    }
    row.end = stamps_.read(time, date);
    row.start = row.end - length;
    if (row.start + rounding >= before) return;
    throw AmbiguousInput(
        "this spell would begin before the last one ended. 'time' must be each spell's end, and "
        "'duration' its seconds; without a time column, the durations are taken as they stand");
  }

  // Emits the trades that bound a spell. A spell's covariates must precede its opening trade, which
  // also closes the previous spell. So with covariates, the closing trade waits for the next row.
  void add_trades(const DurationRow& row, std::vector<Event>& events) {
    if (!is_plausible(row.start) || !is_plausible(row.end))
      throw AmbiguousInput("the durations add up to centuries, which cannot be replayed");
    std::optional<Time>& end = slot(ends_, row.symbol.index());
    const bool goes_on = end && row.start <= *end;
    const Time start = goes_on ? *end : row.start;
    if (end && !goes_on) {
      if (!covariates_.empty()) events.push_back(Event::trade(row.symbol, *end));
      events.push_back(Event::gap(row.symbol, *end, GapCause::halt));
    }
    if (!end) symbols_.push_back(row.symbol);
    for (std::size_t i = 0; i < covariates_.size(); ++i) {
      if (std::isnan(row.covariates[i])) continue;
      events.push_back(
          Event::covariate(row.symbol, start, options_.covariates[i], row.covariates[i]));
    }
    if (!goes_on || !covariates_.empty()) events.push_back(Event::trade(row.symbol, start));
    end = row.end;
    if (covariates_.empty()) events.push_back(Event::trade(row.symbol, row.end));
  }

  void finish(std::vector<Event>& events) override {
    if (symbols_.empty() && has_other_streams_) {
      throw std::runtime_error(
          rows().place().name +
          ": it has no spells of the stream 'trade'. Run price and volume streams on their ticks, "
          "or remove the column 'stream' to forecast these durations as they stand");
    }
    for (const Symbol symbol : covariates_.empty() ? std::vector<Symbol>{} : symbols_)
      events.push_back(Event::trade(symbol, ends_[symbol.index()].value_or(Time{})));
  }

  const FeedOptions& options_;
  NumberReader numbers_;
  StampColumn stamps_;
  std::size_t duration_ = no_column;
  std::size_t time_ = no_column;
  std::size_t date_ = no_column;
  std::size_t symbol_ = no_column;
  std::size_t stream_ = no_column;
  std::vector<std::size_t> covariates_;
  /// The latest row of each symbol and stream.
  std::map<std::pair<std::string, std::string>, DurationRow> latest_;
  std::function<void(const DurationRow&)> visit_;
  /// The symbols that have had trades emitted, and the end of each one's latest spell by symbol
  /// index.
  std::vector<Symbol> symbols_;
  std::vector<std::optional<Time>> ends_;
  bool has_other_streams_ = false;
};

}  // namespace

// Ticks may have a column of durations too. They have a time, and a price, a size or a side that is
// not asked for as a covariate.
bool is_duration_series(Rows& rows, const FeedOptions& options) {
  learn_names(rows);
  if (column_named(rows, "duration") == no_column) return false;
  if (column_named(rows, "stream") != no_column) return true;
  const auto has = [&](Role role) { return column_for(role, rows, options) != no_column; };
  return !has(Role::time) ||
         std::ranges::none_of(std::array{Role::price, Role::volume, Role::side, Role::bid}, has);
}

std::unique_ptr<EventReader> open_duration_series(std::unique_ptr<Rows> rows,
                                                  ReadControl& control) {
  return std::make_unique<DurationSeries>(std::move(rows), control);
}

}  // namespace durcast::detail
