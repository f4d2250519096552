#pragma once

#include <durcast/engine/backtest.hpp>
#include <engine/studies/horizon_backtest.hpp>
#include <engine/studies/training.hpp>
#include <models/evaluation.hpp>

namespace durcast::detail {

/// The squared relative price changes of one symbol, added up over time.
class PricePath {
 public:
  /// Takes the spells of a price stream that ends at every change.
  void add(const Spell& change);
  [[nodiscard]] bool empty() const { return totals_.empty(); }
  /// The root of the summed squared log changes after `from`, up to and including `to`.
  [[nodiscard]] double realised_volatility(Time from, Time to) const;

 private:
  std::vector<std::pair<Time, double>> totals_;
  double last_start_price_ = 0;
  double total_before_last_ = 0;
};

/// The first time after the request's `train_to`, if it has one. Throws std::invalid_argument.
std::optional<Time> end_of_training(const BacktestOptions& options, const Market& market);

/// Trains on the earlier spells, and scores the later ones as the Engine would. `prices` is by
/// symbol index, and need not cover every symbol.
std::vector<StreamResult> backtest(std::span<const SpellSeries> series,
                                   std::span<const PricePath> prices, const TrainingPlan& plan,
                                   const BacktestOptions& options);

/// Works out every statistic from the models' forecasts, and ranks them.
void evaluate(StreamResult& result, const PricePath* prices, std::size_t bins);

}  // namespace durcast::detail
