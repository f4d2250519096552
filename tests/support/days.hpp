#pragma once

#include <algorithm>

#include <durcast/engine/engine.hpp>

#include "support/walk.hpp"

namespace test {

/// A time on the nth weekday from Monday 2024-01-08, in UTC.
inline durcast::Time on_weekday(int day, durcast::Duration time_of_day) {
  return durcast::parse_time("2024-01-08T00:00:00Z") + std::chrono::days{day / 5 * 7 + day % 5} +
         time_of_day;
}
inline constexpr std::chrono::minutes stock_open{9 * 60 + 30};
inline constexpr std::chrono::minutes stock_close{16 * 60};

/// A stock's trades from 09:30 to 16:00 UTC on so many weekdays, like those of `walk`.
inline std::vector<durcast::Event> stock_days(int days, Walk walk = {.rate = 0.2}) {
  std::vector<durcast::Event> events;
  walk.seconds = durcast::to_seconds(stock_close - stock_open);
  for (int day = 0; day < days; ++day, walk.seed += 100) {
    walk.start = on_weekday(day, stock_open);
    // A walk's first trade is at its very start, which no Poisson trade is.
    const std::vector<durcast::Event> trades = walk.trades();
    events.insert(events.end(), trades.begin() + 1, trades.end());
    walk.price = static_cast<double>(trades.back().price.billionths) / 1e9;
  }
  return events;
}

/// An engine that keeps its records.
struct Recorder {
  explicit Recorder(const durcast::ModelSet& models, const durcast::EngineOptions& options = {})
      : engine(models,
               {.on_forecast = [this](const auto& one) { forecasts.push_back(one); },
                .on_gap = [this](const auto& one) { gaps.push_back(one); },
                .on_alarm =
                    [this](const durcast::Alarm& one) {
                      if (one.cause == durcast::AlarmCause::silence && one.raised)
                        silences.push_back(one);
                    },
                .on_horizon = [this](const auto& one) { rows.push_back(one); }},
               options) {}
  Recorder(const Recorder&) = delete;
  Recorder& operator=(const Recorder&) = delete;

  /// The horizon rows from the one time up to, but not at, the other.
  [[nodiscard]] std::span<const durcast::HorizonForecast> rows_in(durcast::Time from,
                                                                  durcast::Time to) const {
    return {std::ranges::lower_bound(rows, from, {}, &durcast::HorizonForecast::time),
            std::ranges::lower_bound(rows, to, {}, &durcast::HorizonForecast::time)};
  }

  std::vector<durcast::Forecast> forecasts;
  std::vector<durcast::Event> gaps;
  std::vector<durcast::Alarm> silences;
  std::vector<durcast::HorizonForecast> rows;
  durcast::Engine engine;
};

inline bool same_row(const durcast::HorizonForecast& one, const durcast::HorizonForecast& other) {
  const auto fields = [](const durcast::HorizonForecast& row) {
    return std::tie(row.symbol, row.time, row.horizon, row.volatility, row.trades, row.volume,
                    row.warmup, row.until);
  };
  const auto same_quantiles = [&](const durcast::HorizonTargetName& target) {
    const auto& first = one.distributions.*target.member;
    const auto& second = other.distributions.*target.member;
    if (!first || !second) return !first && !second;
    return first->quantile(0.05) == second->quantile(0.05) &&
           first->quantile(0.9) == second->quantile(0.9);
  };
  return fields(one) == fields(other) &&
         std::ranges::all_of(durcast::horizon_targets, same_quantiles);
}

inline std::vector<durcast::Event> merged(std::vector<durcast::Event> events,
                                          const std::vector<durcast::Event>& more) {
  events.insert(events.end(), more.begin(), more.end());
  std::ranges::stable_sort(events, {}, &durcast::Event::time);
  return events;
}

}  // namespace test
