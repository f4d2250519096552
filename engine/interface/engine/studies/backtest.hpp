#pragma once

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

struct BacktestOptions {
  TrainingOptions training;
  /// The first training part: a share of the spells if it is below 1, and otherwise their number.
  double train = 2.0 / 3;
  /// Cuts the test part into this many stretches, and fits again before each.
  std::size_t folds = 1;
  /// Each fit sees at most this many of the latest spells; 0 is all of them.
  std::size_t train_window = 0;
  std::uint64_t seed = 1;
};

/// One model's forecasts for the test spells, each made before its spell began.
struct TestForecasts {
  static constexpr std::array<double, 5> fan_levels = {0.05, 0.25, 0.5, 0.75, 0.95};
  static constexpr std::size_t fan_length = 150;

  std::vector<double> pits;
  std::vector<double> log_scores;
  /// The forecast means; empty unless every forecast had one.
  std::vector<double> means;
  /// Quantiles at `fan_levels`, for the first `fan_length` test spells.
  std::vector<std::array<double, 5>> fan;
  std::uint64_t clamps = 0;
};

/// Forecast against realised volatility, per √second, over blocks of price spells.
struct VolatilityCheck {
  static constexpr std::size_t block = 10;

  /// The volatility forecast at each block's start, and that realised over the block.
  std::vector<double> forecast;
  std::vector<double> realised;
  std::optional<Regression> regression;
  /// The sum of volatility² × duration, over the sum of the squared relative moves.
  double variance_ratio = 0;
};

struct ModelComparison {
  std::string other;
  /// The loss is minus the log score.
  LossComparison log_score;
  std::optional<LossComparison> squared_error;
  std::optional<LossComparison> absolute_error;
};

struct ModelResult {
  /// One for each fold.
  std::vector<Fit> fits;
  TestForecasts forecasts;
  DiagnosticsReport report;
  UniformityTests uniformity;
  ResidualTests residuals;
  std::vector<WaldTest> wald;
  /// Diebold–Mariano tests against every other model, in rank order.
  std::vector<ModelComparison> comparisons;
  std::optional<Regression> duration_regression;
  TestResult unbiased;
  /// Trade streams: the volatility of the next 30 seconds, and its regression on the mean forecast.
  std::optional<Regression> volatility_regression;
  std::optional<VolatilityCheck> volatility;
  std::optional<ScdChecks> scd;

  [[nodiscard]] const std::string& name() const { return fits.front().spec.name; }
};

struct StreamResult {
  SpellSeries series;
  std::size_t train_count = 0;
  /// What was learnt before each stretch of the test part.
  std::vector<TrainedStream> folds;
  /// The best mean log score first.
  std::vector<ModelResult> models;
  std::vector<FitFailure> failures;
  /// Summaries of the test durations, as they are and seasonally adjusted.
  DurationSummary raw;
  DurationSummary adjusted;
  /// Trade streams with prices: the volatility of the 30 s after each test spell starts.
  std::vector<double> volatility_ahead;

  [[nodiscard]] std::span<const Spell> test_spells() const {
    return series.spells.subspan(train_count);
  }
};

/// Learns from the earlier spells, and scores the later ones as the Engine would. `prices` is by
/// symbol index, and may be short.
std::vector<StreamResult> backtest(std::span<const SpellSeries> series,
                                   std::span<const PricePath> prices,
                                   const BacktestOptions& options);

/// Works out every statistic from the models' forecasts, and ranks them.
void evaluate(StreamResult& result, const PricePath* prices);

std::string backtest_json(std::span<const StreamResult> results,
                          std::span<const HorizonResult> horizons);

}  // namespace durcast::detail
