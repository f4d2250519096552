#include <algorithm>
#include <cmath>
#include <utility>

#include <engine/studies/horizon_backtest.hpp>
#include <feeds/slot.hpp>
#include <models/horizon_model.hpp>

namespace durcast::detail {
namespace {

/// A silence that ended in a break was no calm, so its rows are not outcomes.
std::size_t rows_before_silence(std::span<const HorizonRow> rows, Time latest_event) {
  return std::ranges::upper_bound(rows, latest_event, {}, &HorizonRow::time) - rows.begin();
}

}  // namespace

HorizonRecorder::HorizonRecorder(const Market& market, const EngineOptions& options)
    : records_(options.horizons.size()) {
  const Engine checked({market}, {}, options);
  for (std::size_t place = 0; place < options.horizons.size(); ++place) {
    EngineOptions own = options;
    own.horizons = {options.horizons[place]};
    own.horizon_every = std::chrono::floor<std::chrono::milliseconds>(
        options.horizons[place] / HorizonModel::lags_per_horizon);
    const auto on_horizon = [this, place](const HorizonForecast& forecast) {
      keep(slot(records_[place], forecast.symbol.index()), forecast);
    };
    engines_.emplace_back(ModelSet{market}, Callbacks{.on_horizon = on_horizon}, own);
  }
}

void HorizonRecorder::push(const Event& event) {
  for (Engine& engine : engines_) engine.push(event);
}

void HorizonRecorder::keep(Record& record, const HorizonForecast& forecast) {
  const HorizonForecast before = std::exchange(record.latest, forecast);
  const bool unbroken = !record.rows.empty() && forecast.unbroken_since == before.unbroken_since;
  if (!unbroken) record.rows.resize(rows_before_silence(record.rows, before.latest_event));
  const double seconds = forecast.realised.seconds - before.realised.seconds;
  HorizonRow row{forecast.time,
                 unbroken && seconds > 0,
                 {static_cast<float>(std::pow(forecast.volatility.value_or(0), 2)),
                  static_cast<float>(forecast.trades.value_or(0)),
                  static_cast<float>(forecast.volume.value_or(0))}};
  if (row.follows_on) {
    const double to_horizon = to_seconds(forecast.horizon) / seconds;
    row.realised = {
        static_cast<float>((forecast.realised.variance - before.realised.variance) / seconds),
        static_cast<float>((forecast.realised.trades - before.realised.trades) * to_horizon),
        static_cast<float>((forecast.realised.volume - before.realised.volume) * to_horizon)};
    row.log_return = static_cast<float>(forecast.realised.log_return - before.realised.log_return);
  }
  record.rows.push_back(row);
}

std::vector<HorizonResult> HorizonRecorder::score(double share) const {
  std::vector<Symbol> symbols = engines_.front().forecast_symbols();
  std::ranges::sort(symbols, {}, [](Symbol symbol) { return symbol.name(); });
  std::vector<HorizonResult> results;
  for (const Symbol symbol : symbols) {
    for (std::size_t place = 0; place < engines_.size(); ++place) {
      std::span<const HorizonRow> rows;
      if (symbol.index() < records_[place].size()) {
        const Record& record = records_[place][symbol.index()];
        rows = std::span(record.rows)
                   .first(rows_before_silence(record.rows, record.latest.latest_event));
      }
      results.push_back(
          score_horizon(symbol, engines_[place].options().horizons.front(), rows, share));
    }
  }
  return results;
}

}  // namespace durcast::detail
