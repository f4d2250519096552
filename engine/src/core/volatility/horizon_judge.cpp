#include "core/volatility/horizon_judge.hpp"

#include <feeds/zone.hpp>
#include <models/random.hpp>

namespace durcast::detail {

HorizonJudge::HorizonJudge(Symbol symbol, Duration horizon, const EngineOptions& options)
    : symbol_(symbol),
      horizon_(horizon),
      key_(random_key(random_key(options.seed, symbol.name()), horizon_name(horizon))),
      window_(options.window) {
  diagnostics_.reserve(horizon_targets.size());
  while (diagnostics_.size() < horizon_targets.size()) diagnostics_.emplace_back(options.window);
}

void HorizonJudge::offer(const HorizonForecast& row, const RunningTotals& now) {
  if (due_ != Time::max() || row.warmup || row.until <= row.time) return;
  due_ = row.until;
  forecasts_ = row.distributions;
  start_ = now;
}

void HorizonJudge::settle(const RunningTotals& now) {
  const MarketInterval passed = now.since(start_);
  const std::array outcomes = {std::log(now.market_price / start_.market_price), passed.trades,
                               passed.volume};
  for (std::size_t target = 0; target < outcomes.size(); ++target) {
    const std::optional<HorizonDistribution>& forecast = forecasts_.*horizon_targets[target].member;
    if (!forecast || !std::isfinite(outcomes[target])) continue;
    const double draw = uniform_draw(key_, scored_ * outcomes.size() + target);
    // A return's mean is always 0, so its errors would say nothing.
    diagnostics_[target].add(forecast->score(outcomes[target], draw), outcomes[target],
                             target == 0 ? std::nullopt : std::optional(forecast->mean()));
    ++counts_[target];
  }
  ++scored_;
  latest_ = std::exchange(due_, Time::max());
}

bool HorizonJudge::take_report(std::uint64_t every) {
  return every > 0 && std::exchange(reported_, scored_) / every < scored_ / every;
}

void HorizonJudge::visit(const std::function<void(const HorizonDiagnostics&)>& visit_one) {
  for (std::size_t target = 0; target < counts_.size(); ++target) {
    if (counts_[target] == 0) continue;
    visit_one({.symbol = symbol_,
               .horizon = horizon_,
               .target = horizon_targets[target].name,
               .time = latest_,
               .snapshot = diagnostics_[target].snapshot()});
  }
}

void HorizonJudge::transfer(StateArchive& archive) {
  std::uint64_t window = window_;
  archive(due_, forecasts_.returns, forecasts_.trades, forecasts_.volume, start_,
          start_.market_price, latest_, scored_, reported_, window);
  archive.require(is_plausible(latest_) && (due_ == Time::max() || is_plausible(due_)));
  const auto sums = [this](StateArchive& part) { part(counts_, diagnostics_); };
  archive.loading() ? load_part(archive, window == window_, sums) : save_part(archive, sums);
}

}  // namespace durcast::detail
