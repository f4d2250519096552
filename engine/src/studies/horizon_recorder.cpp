#include <algorithm>
#include <cmath>
#include <utility>

#include <engine/studies/horizon_backtest.hpp>
#include <feeds/slot.hpp>
#include <models/horizon_model.hpp>
#include <models/random.hpp>

namespace durcast::detail {
namespace {

/// A silence that ended in a break was not quiet trading, so its rows do not count as outcomes.
std::size_t rows_before_silence(std::span<const HorizonRow> rows, Time latest_event) {
  return std::ranges::upper_bound(rows, latest_event, {}, &HorizonRow::time) - rows.begin();
}

std::size_t outcomes_within(std::span<const HorizonOutcome> outcomes, std::size_t rows) {
  return std::ranges::lower_bound(outcomes, rows, {}, &HorizonOutcome::last_row) - outcomes.begin();
}

}  // namespace

HorizonRecorder::HorizonRecorder(const Market& market, const EngineOptions& options)
    : records_(options.horizons.size()) {
  const Engine checked({market}, {}, options);
  if (std::ranges::count(options.horizons, until_close) > 0)
    throw std::invalid_argument("a backtest scores horizons of one length, which the close is not");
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

void HorizonRecorder::keep(Record& record, const HorizonForecast& forecast) const {
  const HorizonForecast before = std::exchange(record.latest, forecast);
  const bool unbroken = !record.rows.empty() && forecast.unbroken_since == before.unbroken_since;
  if (!unbroken) {
    record.rows.resize(rows_before_silence(record.rows, before.latest_event));
    record.outcomes.resize(outcomes_within(record.outcomes, record.rows.size()));
  }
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
  follow_outcome(record);
}

void HorizonRecorder::follow_outcome(Record& record) const {
  const HorizonForecast& now = record.latest;
  const std::size_t row = record.rows.size() - 1;
  std::optional<HorizonForecast>& open = record.open;
  if (!record.rows.back().follows_on) open.reset();
  if (open && row < record.open_row + HorizonModel::lags_per_horizon) return;
  if (open && open->until == open->time + open->horizon) {
    const EngineOptions& options = engines_.front().options();
    const std::array actual = {std::log(now.price / open->price),
                               now.realised.trades - open->realised.trades,
                               now.realised.volume - open->realised.volume};
    HorizonOutcome& outcome = record.outcomes.emplace_back(record.open_row, row);
    for (std::size_t target = 0; target < actual.size(); ++target) {
      const auto& law = open->distributions.*horizon_targets.at(target).member;
      if (!law || !std::isfinite(actual.at(target))) continue;
      HorizonOutcome::Target& own = outcome.targets.at(target);
      for (const double level : options.quantiles)
        own.quantiles.push_back(static_cast<float>(law->quantile(level)));
      own.actual = actual.at(target);
      own.pit =
          law->score(own.actual, uniform_draw(options.seed, row * actual.size() + target)).pit;
    }
  }
  open = now;
  record.open_row = row;
}

std::vector<HorizonResult> HorizonRecorder::score(double share,
                                                  std::optional<Time> test_from) const {
  std::vector<Symbol> symbols = engines_.front().forecast_symbols();
  std::ranges::sort(symbols, {}, [](Symbol symbol) { return symbol.name(); });
  std::vector<HorizonResult> results;
  for (const Symbol symbol : symbols) {
    for (std::size_t place = 0; place < engines_.size(); ++place) {
      const EngineOptions& options = engines_[place].options();
      HorizonHistory history{symbol, options.horizons.front(), options.quantiles};
      if (symbol.index() < records_[place].size()) {
        const Record& record = records_[place][symbol.index()];
        history.rows = std::span(record.rows)
                           .first(rows_before_silence(record.rows, record.latest.latest_event));
        history.outcomes =
            std::span(record.outcomes).first(outcomes_within(record.outcomes, history.rows.size()));
      }
      if (test_from && !history.rows.empty()) {
        const auto first =
            std::ranges::lower_bound(history.rows, *test_from, {}, &HorizonRow::time);
        // The half keeps rounding from moving the split by a row.
        share = (static_cast<double>(first - history.rows.begin()) + 0.5) /
                static_cast<double>(history.rows.size());
      }
      results.push_back(score_horizon(history, share));
    }
  }
  return results;
}

}  // namespace durcast::detail
