#include "core/silence/silence_watch.hpp"

#include <stdexcept>

namespace durcast::detail {
namespace {

using namespace std::chrono_literals;

/// A market may take so long to open.
constexpr Duration opening_delay = 5min;

Alarm silence_alarm(const WatchedWait& wait, Time time, bool raised, const SymbolSilence* symbol) {
  Alarm alarm{.time = time,
              .raised = raised,
              .cause = AlarmCause::silence,
              .waited = std::max(time - wait.since, Duration{}),
              .whole_feed = symbol == nullptr};
  if (symbol == nullptr) return alarm;
  alarm.series.symbol = symbol->symbol;
  if (symbol->stream != nullptr) {
    alarm.series = symbol->stream->plan->series(0);
    alarm.spell = symbol->stream->spells + (raised ? 1 : 0);
  }
  return alarm;
}

}  // namespace

SilenceWatch::SilenceWatch(const EngineOptions& options, const Calendar& calendar,
                           ForecastPipeline& pipeline, std::function<void(Symbol)> before_change)
    // A session that opens in the evening does not open on Friday.
    : weekdays_(calendar.day_start() < 16h ? 0b11111 : 0b1111),
      floor_(options.silence_floor),
      tolerance_(options.false_alarm_spells),
      calendar_(&calendar),
      pipeline_(&pipeline),
      before_change_(std::move(before_change)) {
  if (floor_ < Duration{} || floor_ > std::chrono::years{1})
    throw std::invalid_argument("--silence-floor must be from 0 to a year");
}

void SilenceWatch::add(SymbolSilence& symbol) {
  if (symbol.place >= symbols_.size() || symbols_[symbol.place] != &symbol) {
    symbol.place = static_cast<std::uint32_t>(symbols_.size());
    symbols_.push_back(&symbol);
    not_before_.emplace_back();
  }
  set_mixed(symbols_.size() > 1);
  const WatchedWait& wait = symbol.wait;
  symbol.least_limit = floor_;
  not_before_[symbol.place] =
      wait.since == WatchedWait::never || wait.raised() ? Time::max() : wait.since;
}

void SilenceWatch::end_lull(Time time, const Period& period) {
  if (feed_.since == WatchedWait::never) return;
  const Duration wait = std::max(time - feed_.since, Duration{});
  if (period.session != feed_.session) {
    if (feed_.raised()) lulls_ += std::max(time - feed_.raised_at, Duration{}) + opening_delay;
  } else if (feed_.raised() || to_seconds(wait) > lull_waits * feed_.rate.typical()) {
    lulls_ += wait;
  }
  // After a stall of the network, the stamps go on from before the alarm.
  if (feed_.raised()) report(silence_alarm(feed_, std::max(time, feed_.raised_at), false, nullptr));
}

void SilenceWatch::clear(SymbolSilence& symbol, Time time) {
  report(silence_alarm(symbol.wait, std::max(time, symbol.wait.raised_at), false, &symbol));
  symbol.wait.raised_at = WatchedWait::never;
}

// On real trades, a forecast's far tail is too erratic to set the limit alone, so it has a quarter
// of the weight.
Duration SilenceWatch::longest_silence(const SymbolSilence& symbol) const {
  constexpr double typical_per_q99 = 0.3;
  if (!symbol.by_trades) return limit(symbol.wait);
  pipeline_->settle(*symbol.stream);
  const StreamForecaster& forecaster = *symbol.stream->forecaster;
  if (forecaster.warming_up()) return limit(symbol.wait);
  const double forecast = typical_per_q99 * forecaster.forecast(0).quantile(0.99);
  const double factor = std::pow(forecast / symbol.wait.rate.typical(), 0.25);
  return limit(symbol.wait, factor > least_forecast_factor ? factor : least_forecast_factor);
}

// A wait that reaches the close starts again when the market next opens.
Time SilenceWatch::deadline(const WatchedWait& wait, Duration allowed) const {
  constexpr int most_periods = 64;
  const Time due = wait.since + allowed;
  if (const Period then = calendar_->period_at(due); !then.closed && then.session == wait.session)
    return due;
  Period period = calendar_->period_at(wait.since);
  for (int step = 0; step < most_periods; ++step) {
    const std::int64_t before = period.session;
    const bool was_closed = period.closed.has_value();
    period = calendar_->period_at(period.end);
    const bool opens = !period.closed && (was_closed || period.session != before);
    if (!opens || (weekdays_ >> period.weekday & 1U) == 0) continue;
    const Time later = period.begin + opening_delay + allowed;
    if (const Period then = calendar_->period_at(later);
        !then.closed && then.session == period.session)
      return later;
  }
  return Time::max();
}

void SilenceWatch::check_symbol(SymbolSilence& symbol) {
  const Duration excused = std::clamp(lulls_ - symbol.lulls_before, Duration{}, bounded(INFINITY));
  Time due = symbol.wait.since + shortest_silence(symbol) + excused;
  if (due < feed_.since) due = deadline(symbol.wait, shortest_silence(symbol) + excused);
  if (due < feed_.since) due = deadline(symbol.wait, longest_silence(symbol) + excused);
  // A deadline in a later session may come sooner once the market is seen to open on a new weekday.
  not_before_[symbol.place] = std::min(due, feed_.since + 1min);
  if (due >= feed_.since) return;
  before_change_(symbol.symbol);
  not_before_[symbol.place] = Time::max();
  symbol.wait.raised_at = feed_.since;
  report(silence_alarm(symbol.wait, feed_.since, true, &symbol));
}

// The feed cannot be silent for longer than the symbol that spoke last may be.
void SilenceWatch::check_feed() {
  if (!feed_due_exact_) {
    // Ever closer bounds come first, since asking for a forecast holds up the batches.
    const Time was_due = feed_due_;
    const Duration shortest = std::min(by_feed_rate(), shortest_silence(*latest_));
    feed_due_ = feed_.since + shortest;
    if (feed_due_ > was_due) return;
    feed_due_ = deadline(feed_, shortest);
    feed_due_exact_ = feed_due_ <= was_due;
    if (feed_due_exact_ && shortest < by_feed_rate())
      feed_due_ = deadline(feed_, std::min(by_feed_rate(), longest_silence(*latest_)));
    return;
  }
  feed_.raised_at = std::exchange(feed_due_, Time::max());
  report(silence_alarm(feed_, feed_.raised_at, true, nullptr));
}

void SilenceWatch::rewind(SymbolSilence& symbol) {
  if (symbol.wait.raised()) clear(symbol, symbol.wait.raised_at);
  if (feed_.raised()) report(silence_alarm(feed_, feed_.raised_at, false, nullptr));
  symbol.wait = {};
  symbol.least_limit = floor_;
  not_before_[symbol.place] = Time::max();
  feed_ = {};
  set_mixed(mixed_);
  feed_due_ = Time::max();
}

std::optional<Alarm> SilenceWatch::feed_alarm() const {
  if (!feed_.raised()) return {};
  return silence_alarm(feed_, feed_.raised_at, true, nullptr);
}

std::optional<Alarm> SilenceWatch::alarm_of(const SymbolSilence& symbol) {
  if (!symbol.wait.raised()) return {};
  return silence_alarm(symbol.wait, symbol.wait.raised_at, true, &symbol);
}

void SilenceWatch::save(StateArchive& archive) {
  archive(feed_, mixed_, weekdays_, lulls_, next_place_);
  save_values(archive, std::string(latest_ == nullptr ? "" : latest_->symbol.name()));
}

void SilenceWatch::load(StateArchive& archive) {
  archive(feed_, mixed_, weekdays_, lulls_, next_place_);
  set_mixed(symbols_.size() > 1);
  if (next_place_ >= symbols_.size()) next_place_ = 0;
  const auto found = std::ranges::find(symbols_, load_value<std::string>(archive),
                                       [](const SymbolSilence* one) { return one->symbol.name(); });
  if (found == symbols_.end() || feed_.since == WatchedWait::never) return;
  latest_ = *found;
  if (!feed_.raised()) schedule_feed();
}

}  // namespace durcast::detail
