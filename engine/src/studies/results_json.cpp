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

void add_model(Json& row, const ModelResult& model) {
  add_report(row, model.report, verdict(model.report));
  add_fit(row, model.fits.front());
  row["clamps"] = model.forecasts.clamps;
  add_test(row, "ks", model.uniformity.kolmogorov_smirnov);
  add_test(row, "anderson_darling", model.uniformity.anderson_darling);
  add_test(row, "cramer_von_mises", model.uniformity.cramer_von_mises);
  row["residuals"] = residuals_json(model.residuals);
  row["wald"] = Json::array();
  for (const auto& [restriction, test] : model.wald) {
    add_test(row["wald"].emplace_back(Json{{"restriction", restriction}}), "chi2", test);
  }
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

std::string backtest_json(std::span<const StreamResult> results,
                          std::span<const HorizonResult> horizons) {
  Json all = {
      {"results", Json::array()}, {"durations", Json::array()}, {"failures", Json::array()}};
  for (const StreamResult& result : results) {
    const Json where = {{"symbol", result.series.symbol.name()},
                        {"stream", result.series.stream.name()}};
    add_failures(all["failures"], where, result.failures);
    std::size_t rank = 0;
    for (const ModelResult& model : result.models) {
      Json& row = all["results"].emplace_back(where);
      row.update({{"model", model.name()},
                  {"rank", ++rank},
                  {"n_train", result.train_count},
                  {"n_test", model.report.n}});
      add_model(row, model);
    }
    if (result.models.empty()) continue;
    all["durations"].emplace_back(where).update(
        {{"raw", summary_json(result.raw)}, {"adjusted", summary_json(result.adjusted)}});
  }
  for (const HorizonResult& result : horizons) all["horizons"].push_back(horizon_json(result));
  return all.dump(2) + '\n';
}

std::string fit_json(std::span<const TrainedStream> streams) {
  Json result = {{"fits", Json::array()}, {"failures", Json::array()}};
  for (const auto& [entry, failures, orders] : streams) {
    const Json where = {{"symbol", entry.symbol}, {"stream", entry.stream.name()}};
    for (const Fit& fit : entry.fits) add_fit(result["fits"].emplace_back(where), fit);
    for (const ModelChoice& choice : orders) {
      for (const Fit& fit : choice.candidates) {
        Json& candidate = result["candidates"].emplace_back(where);
        add_fit(candidate, fit);
        candidate["chosen"] = &fit == &choice.candidates[choice.chosen];
      }
    }
    add_failures(result["failures"], where, failures);
  }
  return result.dump(2) + '\n';
}

}  // namespace durcast::detail
