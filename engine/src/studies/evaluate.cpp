#include <algorithm>
#include <cmath>
#include <utility>

#include <engine/studies/backtest.hpp>

namespace durcast::detail {
namespace {

using Values = std::vector<double>;

double squared_log(double ratio) { return std::pow(std::log(ratio), 2); }

/// The models of the fold that holds this test spell.
const StreamModels& models_at(const StreamResult& result, std::size_t spell) {
  return std::ranges::upper_bound(result.folds, result.train_count + spell, {}, &Fold::test_end)
      ->models;
}

VolatilityCheck check_volatility(const StreamResult& result, const Values& means) {
  VolatilityCheck check;
  double forecast_variance = 0;
  double realised_variance = 0;
  double block_variance = 0;
  double block_seconds = 0;
  for (std::size_t i = 0; i < means.size(); ++i) {
    const Spell& spell = result.test_spells()[i];
    const double start_price = spell.price - spell.move;
    const double move =
        models_at(result, i).rms_move / (result.series.stream.relative ? 1 : start_price);
    const double realised = std::pow(spell.move / start_price, 2);
    forecast_variance += move * move * spell.seconds / means[i];
    realised_variance += realised;
    if (i % VolatilityCheck::block == 0) check.forecast.push_back(move / std::sqrt(means[i]));
    block_variance += realised;
    block_seconds += spell.seconds;
    if ((i + 1) % VolatilityCheck::block == 0) {
      check.realised.push_back(
          std::sqrt(std::exchange(block_variance, 0) / std::exchange(block_seconds, 0)));
    }
  }
  check.forecast.resize(check.realised.size());
  check.regression = regress(check.forecast, check.realised);
  check.variance_ratio = forecast_variance / realised_variance;
  return check;
}

/// Each test spell's seasonal factor, by the curve of its own fold.
Values seasonal_factors(const StreamResult& result) {
  Values factors;
  for (const Fold& fold : result.folds) {
    const Seasonality curve(fold.models.seasonal);
    for (std::size_t i = fold.test_from; i < fold.test_end; ++i)
      factors.push_back(std::exp(curve.log_factor(result.series.spells[i].start.clock)));
  }
  return factors;
}

Values over(Values values, const Values& factors) {
  std::ranges::transform(values, factors, values.begin(), std::divides{});
  return values;
}

/// On a short test part, only the tests that were made for small samples are kept: Kolmogorov and
/// Smirnov's, the modified one of Diebold and Mariano, and χ² with few enough bins.
void blank_large_sample_tests(ModelResult& model) {
  ResidualTests& residuals = model.residuals;
  std::vector<TestResult*> tests = {
      &model.report.uniformity,           &model.report.level.ljung_box,
      &model.report.spread.ljung_box,     &model.uniformity.anderson_darling,
      &model.uniformity.cramer_von_mises, &residuals.unit_mean,
      &residuals.excess_dispersion,       &residuals.ljung_box,
      &residuals.ljung_box_squared,       &model.unbiased};
  for (IntervalTest& interval : model.report.intervals)
    tests.insert(tests.end(), {&interval.unconditional, &interval.independence});
  if (model.standardized) {
    tests.push_back(&model.standardized->excess_dispersion);
    model.standardized->ljung_box.fill(no_test);
  }
  for (ModelComparison& comparison : model.comparisons) {
    tests.push_back(&comparison.log_score.robust);
    if (comparison.squared_error) tests.push_back(&comparison.squared_error->robust);
    if (comparison.absolute_error) tests.push_back(&comparison.absolute_error->robust);
  }
  for (TestResult* const test : tests) *test = no_test;
  model.duration_regression = model.volatility_regression = std::nullopt;
  model.scd.reset();
}

void evaluate_model(ModelResult& model, const StreamResult& result, const Sample& test,
                    const Values& seasonal) {
  const TestForecasts& forecasts = model.forecasts;
  Diagnostics diagnostics(2);
  for (std::size_t i = 0; i < test.seconds.size(); ++i) {
    diagnostics.add({forecasts.pits[i], forecasts.log_scores[i]}, test.seconds[i],
                    forecasts.means.empty() ? std::nullopt : std::optional(forecasts.means[i]));
  }
  model.report = diagnostics.snapshot().cumulative();
  model.uniformity = test_uniformity(forecasts.pits);
  model.residuals = test_residuals(forecasts.pits);
  model.wald = wald_tests(model.fits.front());
  model.scd = check_scd(model.fits.front().spec, test);
  if (forecasts.means.empty()) return;
  model.standardized =
      standardize_residuals(over(test.seconds, seasonal), over(forecasts.means, seasonal));
  model.duration_regression = regress(forecasts.means, test.seconds);
  model.unbiased = test_unbiased(forecasts.means, test.seconds);
  if (!result.volatility_ahead.empty())
    model.volatility_regression = regress(forecasts.means, result.volatility_ahead);
  const auto has_return = [](const Spell& spell) { return spell.price - spell.move > 0; };
  if (result.series.stream.kind == StreamKind::price &&
      std::ranges::all_of(result.test_spells(), has_return))
    model.volatility = check_volatility(result, forecasts.means);
}

ModelComparison compare(const ModelResult& own, const ModelResult& other, const Values& seconds) {
  // A loss is minus a log score, so the two models swap places.
  ModelComparison comparison{other.name(),
                             compare_losses(other.forecasts.log_scores, own.forecasts.log_scores)};
  if (own.forecasts.means.empty() || other.forecasts.means.empty()) return comparison;
  const auto by = [&](auto loss) {
    Values first(seconds.size());
    Values second(seconds.size());
    std::ranges::transform(own.forecasts.means, seconds, first.begin(), loss);
    std::ranges::transform(other.forecasts.means, seconds, second.begin(), loss);
    return compare_losses(first, second);
  };
  comparison.squared_error = by([](double mean, double x) { return (mean - x) * (mean - x); });
  comparison.absolute_error = by([](double mean, double x) { return std::abs(mean - x); });
  return comparison;
}

}  // namespace

// A change runs from the last price of one stamp to the last price of the next. The second price is
// known only when the following spell starts from it, so the previous total is corrected here.
void PricePath::add(const Spell& change) {
  const double start_price = change.price - change.move;
  if (start_price <= 0 || change.price <= 0) return;
  if (!totals_.empty() && totals_.back().first == change.start.time) {
    totals_.back().second = total_before_last_ + squared_log(start_price / last_start_price_);
  }
  total_before_last_ = totals_.empty() ? 0 : totals_.back().second;
  last_start_price_ = start_price;
  totals_.emplace_back(change.end, total_before_last_ + squared_log(change.price / start_price));
}

double PricePath::realised_volatility(Time from, Time to) const {
  const auto total_at = [this](Time time) {
    const auto next = std::ranges::upper_bound(totals_, time, {}, &std::pair<Time, double>::first);
    return next == totals_.begin() ? 0 : std::prev(next)->second;
  };
  return std::sqrt(std::max(0.0, total_at(to) - total_at(from)));
}

void evaluate(StreamResult& result, const PricePath* prices, std::size_t bins) {
  const StreamModels& first = result.folds.front().models;
  const Sample test = sample_of(result.test_spells(), first);
  const Values seasonal = seasonal_factors(result);
  result.raw = summarise_durations(test.seconds);
  result.adjusted = summarise_durations(over(test.seconds, seasonal));
  if (prices != nullptr && !prices->empty() && result.series.stream.kind == StreamKind::trade) {
    for (const Spell& spell : result.test_spells()) {
      const Time start = spell.start.time;
      result.volatility_ahead.push_back(
          prices->realised_volatility(start, start + std::chrono::seconds{30}));
    }
  }
  for (ModelResult& model : result.models) {
    evaluate_model(model, result, test, seasonal);
    model.histogram = pit_histogram(model.forecasts.pits, bins);
  }
  std::ranges::stable_sort(result.models, std::greater{},
                           [](const ModelResult& model) { return model.report.mean_log_score; });
  for (ModelResult& model : result.models) {
    for (const ModelResult& other : result.models) {
      if (&other != &model) model.comparisons.push_back(compare(model, other, test.seconds));
    }
    if (test.seconds.size() < large_sample) blank_large_sample_tests(model);
  }
}

}  // namespace durcast::detail
