#include "dashboard/history.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace durcast::cli {

Activity& Activity::operator+=(const Activity& other) {
  spells += other.spells;
  forecast_spells += other.forecast_spells;
  priced_seconds += other.priced_seconds;
  forecast_variance += other.forecast_variance;
  realised_variance += other.realised_variance;
  return *this;
}

std::optional<double> Activity::volatility(float variance) const {
  if (!(priced_seconds > 0 && variance >= 0)) return {};
  return std::sqrt(variance / priced_seconds);
}

std::optional<PriceBand> band_of(const HorizonForecast& row) {
  const std::optional<HorizonDistribution>& returns = row.distributions.returns;
  if (!returns) return {};
  return PriceBand{row.time, row.price, row.until, row.price * std::exp(returns->quantile(0.05)),
                   row.price * std::exp(returns->quantile(0.95))};
}

void SymbolHistory::add(const PriceBand& band) {
  if (!bands_.empty() && step_of(bands_.back().time) == step_of(band.time)) return;
  // Drops bands over an hour old, and bands later than this one, whose stamps must have been wrong.
  std::erase_if(bands_, [&band](const PriceBand& old) {
    return old.time > band.time || step_of(old.time) <= step_of(band.time) - steps;
  });
  bands_.push_back(band);
}

Activity& SymbolHistory::at(Time time) {
  // A step back of over an hour corrects a false stamp.
  if (first_ == Time::max() || step_of(time) <= step_of(latest_) - steps) {
    steps_ = {};
    first_ = latest_ = time;
  }
  for (std::int64_t number = step_of(time);
       number > std::max(step_of(latest_), step_of(time) - steps); --number)
    steps_.at(place_of(number)) = {};
  latest_ = std::max(latest_, time);
  return steps_.at(place_of(step_of(time)));
}

SymbolHistory::Stretch SymbolHistory::stretch(std::int64_t first, std::int64_t end,
                                              Time now) const {
  Stretch sum{Time{first * step}};
  sum.seconds =
      std::max(0.0, to_seconds(std::min(now, Time{end * step}) - std::max(sum.begin, first_)));
  for (std::int64_t number = std::max(first, step_of(latest_) - steps + 1);
       number < std::min(end, step_of(latest_) + 1); ++number)
    sum.activity += steps_.at(place_of(number));
  return sum;
}

std::vector<SymbolHistory::Stretch> SymbolHistory::last_hour(Time now,
                                                             std::int64_t steps_each) const {
  std::vector<Stretch> all;
  if (first_ == Time::max()) return all;
  now = std::max(now, latest_);
  const std::int64_t last = step_of(now) / steps_each * steps_each;
  for (std::int64_t first = last - steps + steps_each; first <= last; first += steps_each) {
    if (first + steps_each > step_of(first_))
      all.push_back(stretch(first, first + steps_each, now));
  }
  return all;
}

SymbolHistory::Stretch SymbolHistory::recent(Time now) const {
  constexpr std::int64_t recent_steps = std::chrono::minutes{5} / step;
  if (first_ == Time::max()) return {};
  now = std::max(now, latest_);
  return stretch(step_of(now) + 1 - recent_steps, step_of(now) + 1, now);
}

SymbolHistory& History::own(Symbol symbol) {
  if (symbol.index() >= symbols_.size()) symbols_.resize(symbol.index() + 1);
  return symbols_[symbol.index()];
}

void History::observe(const Forecast& forecast) {
  const Series& series = forecast.series;
  incidents_.end_gap(series.symbol, forecast.time - forecast.duration);
  SymbolHistory& history = own(series.symbol);
  if (history.stream.empty() || (series.stream == "trade" && history.stream != "trade")) {
    history.stream = series.stream;
    history.model = series.model;
  }
  if (forecast.relative_move > 0) count_variance(series.symbol, forecast.time);
  if (series.stream != history.stream || series.model != history.model) return;
  Activity& activity = history.at(forecast.time);
  activity.spells += 1;
  activity.forecast_spells -= static_cast<float>(std::log(std::max(1 - forecast.pit, 1e-9)));
}

void History::observe(const HorizonForecast& row) {
  count_variance(row.symbol, row.time);
  SymbolHistory& history = own(row.symbol);
  history.band_horizon = std::min(history.band_horizon, row.horizon);
  if (row.horizon != history.band_horizon) return;
  if (const std::optional<PriceBand> band = band_of(row)) history.add(*band);
}

void History::count_variance(Symbol symbol, Time time) {
  const Engine* const engine = engine_();
  if (engine == nullptr) return;
  SymbolHistory& history = own(symbol);
  const ClockCheck now = engine->clock_check(symbol);
  const ClockCheck before = std::exchange(history.counted, now);
  // Sums that a restored engine made before this run are not credited to any step.
  if (before.seconds == 0 || now.seconds <= before.seconds) return;
  history.at(time) +=
      {.priced_seconds = static_cast<float>(now.seconds - before.seconds),
       .forecast_variance = static_cast<float>(now.forecast_variance - before.forecast_variance),
       .realised_variance = static_cast<float>(now.realised_variance - before.realised_variance)};
}

Callbacks History::callbacks() {
  return {.on_forecast = [this](const Forecast& forecast) { observe(forecast); },
          .on_gap = [this](const Event& gap) { incidents_.add_gap(gap); },
          .on_alarm = [this](const Alarm& alarm) { incidents_.add(alarm); },
          .on_horizon = [this](const HorizonForecast& forecast) { observe(forecast); }};
}

SymbolHistory History::of(Symbol symbol) const {
  SymbolHistory history =
      symbol.index() < symbols_.size() ? symbols_[symbol.index()] : SymbolHistory{};
  history.incidents = incidents_.of(symbol);
  return history;
}

SymbolHistory::Stretch History::recent(Symbol symbol, Time now) const {
  return symbol.index() < symbols_.size() ? symbols_[symbol.index()].recent(now)
                                          : SymbolHistory::Stretch{};
}

}  // namespace durcast::cli
