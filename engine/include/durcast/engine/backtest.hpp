#pragma once

#include <durcast/engine/engine.hpp>
#include <durcast/engine/fit.hpp>
#include <durcast/engine/horizon_scores.hpp>

namespace durcast {

/// A length of the sample: a number of spells, or of trading days that have spells.
struct Stretch {
  std::size_t count = 0;
  bool in_days = false;
};

/// How the spells are split and scored.
struct BacktestOptions {
  /// The first training part: a share of the spells if it is below 1, and otherwise their number.
  double train = 2.0 / 3;
  /// Replaces `train`: the last date, or date and time, to train on, in the market's time zone.
  std::string train_to;
  /// Cuts the test part into this many equal stretches, and fits again before each.
  std::size_t folds = 1;
  /// Replaces `folds`, unless its count is 0: refits after each stretch of this length.
  Stretch refit_every;
  /// Each fit sees at most this much of the latest spells; a count of 0 is all of them.
  Stretch train_window;
  /// The number of bins in the histogram of PITs (probability integral transforms).
  std::size_t bins = 20;
  std::uint64_t seed = 1;
};

struct BacktestRequest {
  InputOptions input;
  TrainingOptions training;
  BacktestOptions test;
  /// Horizon forecasts to score too, and the levels of their quantiles.
  std::vector<Duration> horizons;
  std::vector<double> quantiles = {0.01, 0.05, 0.5, 0.95, 0.99};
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
  /// Has the request's number of bins, whereas the histogram in `report` has 20.
  PitHistogram histogram;
  UniformityTests uniformity;
  ResidualTests residuals;
  std::optional<StandardizedResiduals> standardized;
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

/// One stretch of the test part, and what was learnt before it.
struct Fold : TrainedStream {
  /// Spell indices: training is [train_from, test_from), and testing is [test_from, test_end).
  std::size_t train_from = 0;
  std::size_t test_from = 0;
  std::size_t test_end = 0;
};

struct StreamResult {
  SpellSeries series;
  std::size_t train_count = 0;
  std::vector<Fold> folds;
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

struct BacktestResult : InputReport {
  /// By symbol name, and then in the order of the streams or the horizons.
  std::vector<StreamResult> streams;
  std::vector<HorizonResult> horizons;
  std::uint64_t seed = 1;

  /// The latest fits, for an Engine or to save.
  [[nodiscard]] ModelSet models() const;
  /// Visits the record of each test spell, series by series. A record is valid only during the
  /// call.
  void visit_forecasts(const std::function<void(const Forecast&)>& visit) const;
  /// What `durcast backtest --json` prints.
  [[nodiscard]] std::string to_json() const;
};

/// The models that `backtest` compares if the request names none.
std::vector<std::string> default_backtest_models();
/// Fits on the earlier spells, and ranks the models by their forecasts of the rest.
BacktestResult backtest(const BacktestRequest& request, const Observer& observer = {});

}  // namespace durcast
