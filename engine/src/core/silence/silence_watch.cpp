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

SilenceWatch::SilenceWatch(const EngineOptions& options, MarketHours& hours,
                           ForecastPipeline& pipeline, std::function<void(Symbol)> before_change)
    : floor_(options.silence_floor),
      tolerance_(options.false_alarm_spells),
      hours_(&hours),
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
  if (period.session == feed_.session &&
      (feed_.raised() || to_seconds(wait) > lull_waits * feed_.rate.typical()))
    lulls_ += wait;
  // After a stall of the network, the stamps go on from before the alarm.
  if (feed_.raised()) report(silence_alarm(feed_, std::max(time, feed_.raised_at), false, nullptr));
}

bool SilenceWatch::was_outage(const SymbolSilence& symbol) const {
  if (symbol.wait.since == WatchedWait::never) return false;
  const Duration wait = feed_.since - symbol.wait.since;
  return 2 * (lulls_ - symbol.lulls_before) > wait && wait > limit(symbol.wait);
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
Time SilenceWatch::deadline(Time since, Duration allowed) const {
  constexpr int most_sessions = 16;
  for (int session = 0; session < most_sessions; ++session) {
    // A close that was found may truly come up to a slot sooner.
    const Duration margin = hours_->is_found(since) ? RecurringClosures::Slots{1} : Duration{};
    if (hours_->is_open_throughout(since, since + allowed + margin)) return since + allowed;
    const Time open = hours_->next_open(since);
    if (open == Time::max()) break;
    since = open + opening_delay;
  }
  return Time::max();
}

void SilenceWatch::check_symbol(SymbolSilence& symbol) {
  const bool this_session = symbol.wait.session == feed_.session;
  const Time since = this_session ? symbol.wait.since : session_start_ + opening_delay;
  const Duration lulls = lulls_ - (this_session ? symbol.lulls_before : lulls_before_session_);
  const Duration excused = std::clamp(lulls, Duration{}, bounded(INFINITY));
  Time due = since + shortest_silence(symbol) + excused;
  if (due < feed_.since) due = deadline(since, shortest_silence(symbol) + excused);
  if (due < feed_.since) due = deadline(since, longest_silence(symbol) + excused);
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
    feed_due_ = deadline(feed_.since, shortest);
    feed_due_exact_ = feed_due_ <= was_due;
    if (feed_due_exact_ && shortest < by_feed_rate())
      feed_due_ = deadline(feed_.since, std::min(by_feed_rate(), longest_silence(*latest_)));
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

void SilenceWatch::remove(SymbolSilence& symbol) {
  if (symbol.wait.raised()) clear(symbol, feed_.since);
  const std::uint32_t place = symbol.place;
  symbols_[place] = symbols_.back();
  symbols_[place]->place = place;
  not_before_[place] = not_before_.back();
  symbols_.pop_back();
  not_before_.pop_back();
  if (next_place_ >= symbols_.size()) next_place_ = 0;
  if (latest_ == &symbol) {
    latest_ = nullptr;
    feed_due_ = Time::max();
  }
  symbol = {};
}

void SilenceWatch::restore_turns() {
  std::ranges::stable_sort(symbols_, {}, &SymbolSilence::saved_place);
  for (std::uint32_t place = 0; place < symbols_.size(); ++place) {
    symbols_[place]->place = place;
    add(*symbols_[place]);
  }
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
  save_values(archive, feed_, mixed_, hours_->weekdays(), lulls_, next_place_,
              std::string(latest_ == nullptr ? "" : latest_->symbol.name()), session_start_,
              lulls_before_session_);
}

void SilenceWatch::load(StateArchive& archive) {
  archive(feed_, mixed_);
  hours_->add_weekdays(load_value<std::uint32_t>(archive));
  archive(lulls_, next_place_);
  set_mixed(symbols_.size() > 1);
  if (next_place_ >= symbols_.size()) next_place_ = 0;
  const auto found = std::ranges::find(symbols_, load_value<std::string>(archive),
                                       [](const SymbolSilence* one) { return one->symbol.name(); });
  // Snapshot format 1 ends here.
  session_start_ = feed_.since == WatchedWait::never ? Time{} : feed_.since;
  lulls_before_session_ = lulls_;
  if (!archive.exhausted()) archive(session_start_, lulls_before_session_);
  archive.require(is_plausible(session_start_));
  if (found == symbols_.end() || feed_.since == WatchedWait::never) return;
  latest_ = *found;
  if (!feed_.raised()) schedule_feed();
}

}  // namespace durcast::detail
