#include <engine/core/json.hpp>
#include <engine/core/other_records.hpp>
#include <engine/studies/backtest.hpp>

namespace durcast::detail {
namespace {

void add_failures(Json& list, const Json& where, std::span<const FitFailure> failures) {
  for (const auto& [model, reason] : failures)
    list.emplace_back(where).update({{"model", model}, {"reason", reason}});
}

Json regression_json(const std::optional<Regression>& fit) {
  if (!fit) return {};
  Json object = {{"n", fit->n},
                 {"intercept", fit->intercept},
                 {"intercept_error", fit->intercept_error},
                 {"slope", fit->slope},
                 {"slope_error", fit->slope_error},
                 {"r_squared", fit->r_squared}};
  add_test(object, "no_slope", fit->no_slope);
  return object;
}

Json comparison_json(const std::optional<LossComparison>& comparison) {
  if (!comparison) return {};
  Json object = {{"mean_difference", comparison->mean_difference}};
  add_test(object, "dm", comparison->modified);
  add_test(object, "dm_robust", comparison->robust);
  return object;
}

Json summary_json(const DurationSummary& summary) {
  Json object = {{"mean", summary.mean},
                 {"dispersion", summary.dispersion},
                 {"acf", summary.correlogram.values}};
  add_test(object, "ljung_box", summary.correlogram.ljung_box);
  object["density"] = {{"edges", summary.density.edges}, {"shares", summary.density.shares}};
  return object;
}

Json residuals_json(const ResidualTests& tests) {
  Json object = {{"mean", tests.mean}, {"deviation", tests.deviation}};
  add_test(object, "unit_mean", tests.unit_mean);
  add_test(object, "excess_dispersion", tests.excess_dispersion);
  add_test(object, "ljung_box", tests.ljung_box);
  add_test(object, "ljung_box_squared", tests.ljung_box_squared);
  return object;
}

Json scd_json(const ScdChecks& checks) {
  return {{"state_mean", mean_of(checks.states)},
          {"state_deviation", deviation_of(checks.states)},
          {"error_memory", regression_json(checks.error_memory)},
          {"shock_memory", regression_json(checks.shock_memory)},
          {"shock_skewness", checks.shock_skewness},
          {"shock_kurtosis", checks.shock_kurtosis},
          {"smoothed_fit", regression_json(checks.smoothed_fit)},
          {"marginal_error", checks.marginal_error}};
}

Json standardized_json(const std::optional<StandardizedResiduals>& found) {
  if (!found) return {};
  Json object = {{"mean", found->mean}, {"deviation", found->deviation},
                 {"bias", found->bias}, {"mse", found->mse},
                 {"mae", found->mae},   {"correlation", found->correlation}};
  add_test(object, "excess_dispersion", found->excess_dispersion);
  for (std::size_t i = 0; i < found->ljung_box.size(); ++i)
    add_test(object, "ljung_box_" + std::to_string(StandardizedResiduals::lags.at(i)),
             found->ljung_box.at(i));
  return object;
}

Json specification_json(const std::optional<SpecificationTests>& tests) {
  if (!tests) return {};
  Json object;
  for (const auto& [name, test] : {std::pair<std::string, SpecificationTests::Test>{
                                       "no_remaining_acd", tests->no_remaining_acd},
                                   {"no_smooth_transition", tests->no_smooth_transition}}) {
    add_test(object, name, test);
    object[name + "_degrees"] = test.degrees;
  }
  return object;
}

Json ahead_json(const SpellsAhead& ahead) {
  Json object = {{"means", ahead.means()}, {"sum_mean", ahead.mean()}};
  for (const double level : EngineOptions{}.quantiles)
    object["sum_" + quantile_name(level)] = ahead.quantile(level);
  return object;
}

void add_estimates(Json& row, const Fit& fit) {
  add_fit(row, fit);
  row["t_values"] = row["p_values"] = Json::object();
  row["covariance"] = nullptr;
  const std::size_t size = fit.spec.parameters.size();
  for (std::size_t i = 0; i < size; ++i) {
    const std::string& name = fit.spec.parameters[i].name;
    row["t_values"][name] = or_null(fit.t_value(i));
    row["p_values"][name] = or_null(fit.p_value(i));
    if (fit.covariance.empty()) continue;
    Json& line = row["covariance"].emplace_back();
    for (std::size_t k = 0; k < size; ++k)
      line.push_back(fit.std_errors[i] && fit.std_errors[k] ? Json(fit.covariance[i * size + k])
                                                            : Json());
  }
}

/// The tests that a fit and a backtest share.
void add_checks(Json& row, const auto& model) {
  add_test(row, "ks", model.uniformity.kolmogorov_smirnov);
  add_test(row, "anderson_darling", model.uniformity.anderson_darling);
  add_test(row, "cramer_von_mises", model.uniformity.cramer_von_mises);
  row["residuals"] = residuals_json(model.residuals);
  row["standardized"] = standardized_json(model.standardized);
  row["wald"] = Json::array();
  for (const auto& [restriction, test] : model.wald) {
    add_test(row["wald"].emplace_back(Json{{"restriction", restriction}}), "chi2", test);
  }
}

void add_model(Json& row, const ModelResult& model) {
  add_report(row, model.report, verdict(model.report));
  add_test(row, "chi2", model.histogram.uniformity);
  row["histogram"] = model.histogram.counts;
  row["histogram_band"] = {model.histogram.band_low, model.histogram.band_high};
  add_estimates(row, model.fits.front());
  row["clamps"] = model.forecasts.clamps;
  add_checks(row, model);
  row["diebold_mariano"] = Json::array();
  for (const ModelComparison& comparison : model.comparisons) {
    row["diebold_mariano"].push_back(
        {{"against", comparison.other},
         {"log_score", comparison_json(comparison.log_score)},
         {"squared_error", comparison_json(comparison.squared_error)},
         {"absolute_error", comparison_json(comparison.absolute_error)}});
  }
  row["duration_regression"] = regression_json(model.duration_regression);
  if (model.duration_regression) add_test(row["duration_regression"], "unbiased", model.unbiased);
  row["volatility_regression"] = regression_json(model.volatility ? model.volatility->regression
                                                                  : model.volatility_regression);
  if (model.volatility) row["variance_ratio"] = model.volatility->variance_ratio;
  if (model.scd) row["scd"] = scd_json(*model.scd);
  for (const Fit& fit : std::span(model.fits).subspan(1))
    add_fit(row["refits"].emplace_back(), fit);
}

Json quantity_json(const std::optional<QuantityScore>& score) {
  if (!score) return {};
  Json object = {{"qlike", score->qlike}, {"level", score->level}};
  for (const auto& [name, half_life, qlike, comparison] : score->benchmarks) {
    Json& benchmark = object[name] = {{"qlike", qlike}, {"difference", score->qlike - qlike}};
    if (half_life) benchmark["half_life"] = *half_life;
    add_test(benchmark, "dm", comparison.robust);
  }
  return object;
}

Json quantiles_json(const std::optional<QuantileScore>& score) {
  if (!score) return {};
  Json object = {{"n", score->count}, {"pinball", score->pinball}};
  for (const auto& [name, pinball, comparison] : score->rivals) {
    Json& rival = object[name] = {{"pinball", pinball}, {"ratio", score->pinball / pinball}};
    add_test(rival, "dm", comparison.robust);
  }
  for (const IntervalTest& test : score->coverage) {
    Json& level = object[quantile_name(test.high)] = {{"coverage", test.coverage}};
    add_test(level, "unconditional", test.unconditional);
    add_test(level, "independence", test.independence);
  }
  return object;
}

Json horizon_json(const HorizonResult& result) {
  Json object = {{"symbol", result.symbol.name()},
                 {"horizon", to_seconds(result.horizon)},
                 {"n_train", result.train_count},
                 {"n_test", result.test_count},
                 {"failure", result.failure.empty() ? Json() : Json(result.failure)},
                 {"volatility", quantity_json(result.variance)},
                 {"trades", quantity_json(result.trades)},
                 {"volume", quantity_json(result.volume)}};
  for (std::size_t target = 0; target < horizon_targets.size(); ++target) {
    object[std::string(horizon_targets.at(target).name) + "_quantiles"] =
        quantiles_json(result.quantiles.at(target));
  }
  return object;
}

}  // namespace

}  // namespace durcast::detail

namespace durcast {

using detail::Json;

std::string BacktestResult::to_json() const {
  Json all = {
      {"results", Json::array()}, {"durations", Json::array()}, {"failures", Json::array()}};
  for (const StreamResult& result : streams) {
    const Json where = {{"symbol", result.series.symbol.name()},
                        {"stream", result.series.stream.name()}};
    detail::add_failures(all["failures"], where, result.failures);
    std::size_t rank = 0;
    for (const ModelResult& model : result.models) {
      Json& row = all["results"].emplace_back(where);
      row.update({{"model", model.name()},
                  {"rank", ++rank},
                  {"n_train", result.train_count},
                  {"n_test", model.report.n}});
      detail::add_model(row, model);
    }
    if (result.models.empty()) continue;
    all["durations"].emplace_back(where).update(
        {{"raw", detail::summary_json(result.raw)},
         {"adjusted", detail::summary_json(result.adjusted)}});
  }
  for (const HorizonResult& result : horizons)
    all["horizons"].push_back(detail::horizon_json(result));
  return all.dump(2) + '\n';
}

std::string FitResult::to_json() const {
  Json result = {{"fits", Json::array()}, {"failures", Json::array()}};
  for (const StreamFit& stream : streams) {
    const auto& [entry, failures, orders] = static_cast<const TrainedStream&>(stream);
    const Json where = {{"symbol", entry.symbol}, {"stream", entry.stream.name()}};
    for (std::size_t i = 0; i < entry.fits.size(); ++i) {
      Json& row = result["fits"].emplace_back(where);
      const FitChecks& checks = stream.checks.at(i);
      detail::add_estimates(row, entry.fits[i]);
      detail::add_checks(row, checks);
      row["lm"] = detail::specification_json(checks.specification);
      if (checks.ahead) row["ahead"] = detail::ahead_json(*checks.ahead);
    }
    for (const ModelChoice& choice : orders) {
      for (const Fit& fit : choice.candidates) {
        Json& candidate = result["candidates"].emplace_back(where);
        detail::add_fit(candidate, fit);
        candidate["chosen"] = &fit == &choice.candidates[choice.chosen];
      }
    }
    detail::add_failures(result["failures"], where, failures);
  }
  return result.dump(2) + '\n';
}

}  // namespace durcast
