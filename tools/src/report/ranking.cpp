#include "report/ranking.hpp"

#include <algorithm>
#include <cmath>

#include <fmt/format.h>

#include "report/fit_text.hpp"
#include "values.hpp"

namespace durcast::cli {
namespace {

/// Fixed places, unless an outlier would fill the line with digits.
std::string fixed(double value, int places) {
  if (std::isnan(value)) return "-";
  return std::abs(value) < 1e10 ? fmt::format("{:.{}f}", value, places)
                                : fmt::format("{:.3g}", value);
}

/// The p-value of the Diebold–Mariano test on log scores: the robust form, or the small-sample form
/// if the test period is too short for that.
double lead_p(const ModelComparison& comparison) {
  const LossComparison& scores = comparison.log_score;
  return std::isnan(scores.robust.p) ? scores.modified.p : scores.robust.p;
}

void add_regression(Table& table, const std::string& name, const std::optional<Regression>& fit) {
  if (!fit) return;
  table.push_back({name + " (test: no slope)",
                   fmt::format("{:.3g} {} {:.3g} x, R² {:.3f}", fit->intercept,
                               fit->slope < 0 ? "-" : "+", std::abs(fit->slope), fit->r_squared),
                   p_cell(fit->no_slope.p)});
}

}  // namespace

std::string split_text(const StreamResult& result) {
  const auto test = result.test_spells();
  return fmt::format(
      "Trained on {} and tested on the next {}{}{}.",
      counted(result.models.front().fits.front().n, "spell"), grouped(test.size()),
      result.series.stamped ? fmt::format(", from {} to {}", to_string(test.front().start.time),
                                          to_string(test.back().end))
                            : "",
      result.folds.size() > 1
          ? fmt::format(", fitting again before each of {} stretches", result.folds.size())
          : "");
}

std::string answer_text(const StreamResult& result) {
  const ModelResult& best = result.models.front();
  if (result.models.size() == 1)
    return fmt::format("{} is the only model tested. {}", best.name(), verdict(best.report));
  constexpr double significance_level = 0.05;
  std::vector<std::string> level;
  for (const ModelComparison& comparison : best.comparisons) {
    if (lead_p(comparison) >= significance_level) level.push_back(comparison.other);
  }
  const double lead = best.report.mean_log_score - result.models[1].report.mean_log_score;
  std::string text = fmt::format("{} forecasts best", best.name());
  text += level.empty()
              ? fmt::format(
                    ", clearly ahead of the rest: it beats {} by {:.3g} in log score per spell.",
                    result.models[1].name(), lead)
              : fmt::format(", but its lead over {} could be chance.", fmt::join(level, ", "));
  const std::string judged = verdict(best.report);
  if (is_calibrated(best.report).value_or(true)) return text + " " + judged;
  const auto calibrated = std::ranges::find_if(result.models, [](const ModelResult& model) {
    return is_calibrated(model.report).value_or(false);
  });
  return fmt::format("{} It is n{} {}", text, judged.substr(1),
                     calibrated == result.models.end()
                         ? "None of the others is calibrated either."
                         : "The best calibrated model is " + calibrated->name() + ".");
}

Table ranking_table(const StreamResult& result) {
  Table table = {{"model", "calibrated", "log score", "behind", "DM p", "chi2", "chi2 p", "ACs",
                  "RMSE s", "AIC", "BIC"}};
  const double best = result.models.front().report.mean_log_score;
  for (const ModelResult& model : result.models) {
    const DiagnosticsReport& report = model.report;
    const bool first = table.size() == 1;
    table.push_back(
        {model.name(), calibrated_cell(is_calibrated(report)), fixed(report.mean_log_score, 4),
         first ? "" : fixed(best - report.mean_log_score, 4),
         first ? "" : p_cell(lead_p(model.comparisons.front())),
         fixed(model.histogram.uniformity.statistic, 1), p_cell(model.histogram.uniformity.p),
         std::isnan(report.level.ljung_box.p) ? "-" : std::to_string(report.level.significant),
         report.errors ? fmt::format("{:#.5g}", report.errors->rmse) : "-",
         fixed(model.fits.front().aic(), 1), fixed(model.fits.front().bic(), 1)});
  }
  return table;
}

std::string ranking_legend() {
  return "The best model is first, by its log score. DM p tests whether a model is really behind "
         "the best. chi2 tests whether its PITs are uniform, and ACs counts how many of their "
         "first 50 autocorrelations are significant; about 2.5 are by chance. AIC and BIC are from "
         "the training part, and lower is better.";
}

Table statistics_table(const ModelResult& model) {
  Table table = {{"", "value", "p"}};
  add_test(table, fmt::format("PIT: chi2({})", model.histogram.counts.size() - 1),
           model.histogram.uniformity);
  add_test(table, "PIT: Kolmogorov-Smirnov", model.uniformity.kolmogorov_smirnov);
  add_test(table, "PIT: Anderson-Darling", model.uniformity.anderson_darling);
  add_test(table, "PIT: Cramér-von Mises", model.uniformity.cramer_von_mises);
  add_test(table, "PIT: Ljung-Box", model.report.level.ljung_box);
  add_test(table, "(PIT - ½)²: Ljung-Box", model.report.spread.ljung_box);
  add_test(table, "Residuals: mean (test: 1)", {model.residuals.mean, model.residuals.unit_mean.p});
  add_test(table, "Residuals: excess dispersion", model.residuals.excess_dispersion);
  add_test(table, "Residuals: Ljung-Box", model.residuals.ljung_box);
  add_test(table, "Squared residuals: Ljung-Box", model.residuals.ljung_box_squared);
  for (const auto& [restriction, test] : model.wald) add_test(table, "Wald: " + restriction, test);
  if (const auto& errors = model.report.errors) {
    add_value(table, "Mean forecast: bias, s", errors->bias);
    add_value(table, "Mean forecast: MAE, s", errors->mae);
    if (errors->correlation) add_value(table, "Mean forecast: correlation", *errors->correlation);
  }
  add_regression(table, "Duration on mean forecast", model.duration_regression);
  if (model.duration_regression)
    add_test(table, "Duration on mean forecast: intercept 0, slope 1", model.unbiased);
  add_regression(table, "Volatility of the next 30 s on mean forecast",
                 model.volatility_regression);
  if (model.volatility) {
    add_regression(table, "Realised on forecast volatility", model.volatility->regression);
    add_value(table, "Variance by the moves' formula, over the squared moves",
              model.volatility->variance_ratio);
  }
  if (model.scd) {
    add_regression(table, "Smoothed e on its last value", model.scd->error_memory);
    add_regression(table, "Smoothed η on its last value", model.scd->shock_memory);
    add_regression(table, "Duration on smoothed mean", model.scd->smoothed_fit);
    add_value(table, "Smoothed η: skewness", model.scd->shock_skewness);
    add_value(table, "Smoothed η: kurtosis", model.scd->shock_kurtosis);
    add_value(table, "Marginal density: squared error", model.scd->marginal_error);
  }
  return table;
}

Table interval_table(const ModelResult& model) {
  Table table = {{"PIT range", "should cover", "covers", "coverage p", "independence p"}};
  for (const IntervalTest& test : model.report.intervals) {
    table.push_back({fmt::format("{} to {}", test.low, test.high),
                     fmt::format("{:.0f}%", 100 * (test.high - test.low)),
                     fmt::format("{:.1f}%", 100 * test.coverage), p_cell(test.unconditional.p),
                     p_cell(test.independence.p)});
  }
  return table;
}

Table comparison_table(const ModelResult& model) {
  const auto cell = [](const std::optional<LossComparison>& one) {
    return one ? fmt::format("{:+.2f} (p {})", one->modified.statistic, p_cell(one->modified.p))
               : "-";
  };
  Table table = {{"against", "log score", "squared error", "absolute error"}};
  for (const ModelComparison& comparison : model.comparisons) {
    table.push_back({comparison.other, cell(comparison.log_score), cell(comparison.squared_error),
                     cell(comparison.absolute_error)});
  }
  return table;
}

std::string ranking_text(std::span<const StreamResult> results) {
  std::string text;
  for (const StreamResult& result : results) {
    if (result.models.empty()) continue;
    text += fmt::format("{}\n{}\n\n{}\n\n{}\n", title_of(result.series),
                        wrapped(split_text(result), "  "), wrapped(answer_text(result), "  "),
                        aligned(ranking_table(result), 2));
    for (const ModelResult& model : result.models) {
      text += "  " + wrapped(model.name() + ": " + verdict(model.report), "    ").substr(4) + '\n';
    }
    text += '\n';
  }
  return text + wrapped(ranking_legend(), "") + '\n';
}

}  // namespace durcast::cli
