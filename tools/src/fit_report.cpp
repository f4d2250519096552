#include "fit_report.hpp"

#include <algorithm>

#include <fmt/format.h>

#include "console.hpp"
#include "values.hpp"

namespace durcast::cli {
namespace {

std::string heading(const StreamModels& entry) {
  std::string text = fmt::format(
      "{}: {}, {}, {} seasonality", stream_title(entry.symbol, entry.stream.name()),
      counted(entry.fits.front().n, "spell"),
      entry.resolution == Duration{} ? "continuous time"
                                     : duration_text(entry.resolution) + " clock",
      entry.seasonal.kind == SeasonalKind::none ? "no" : to_string(entry.seasonal.kind));
  if (entry.stream.kind == StreamKind::price) {
    text += fmt::format(
        ", moves of the {} (RMS {:.4g}{})", entry.stream.trade_prices ? "trade price" : "mid",
        entry.rms_move * (entry.stream.relative ? 1e4 : 1), entry.stream.relative ? " bp" : "");
  }
  return text + '\n';
}

std::string rows(const Fit& fit) {
  std::string text =
      fmt::format("\n  {:<24} loglik {:.3f}   AIC {:.2f}   BIC {:.2f}{}\n", fit.spec.name,
                  fit.loglik, fit.aic(), fit.bic(),
                  std::string(fit.estimator == Estimator::mcml ? "   (Monte Carlo)" : "") +
                      (fit.converged ? "" : "   NOT CONVERGED"));
  if (fit.spec.parameters.empty())
    return text + "    It has no fixed parameters, and goes on learning as it runs.\n";
  text += fmt::format("    {:<18}{:>12}  {:>12}\n", "", "estimate", "robust error");
  for (std::size_t i = 0; i < fit.spec.parameters.size(); ++i) {
    const Parameter& parameter = fit.spec.parameters[i];
    text += fmt::format("    {:<18}{:>#12.6g}  {:>12}\n", parameter.name, parameter.value,
                        error_text(fit, i));
  }
  return text;
}

std::string candidate_rows(const detail::ModelChoice& choice) {
  std::string text =
      fmt::format("\n  {:<28}{:>14}{:>14}{:>13}\n", "Models tried", "loglik", "BIC", "mean ratio");
  for (const Fit& fit : choice.candidates) {
    text += fmt::format("    {:<26}{:>14.3f}{:>14.2f}{:>13}{}{}\n", fit.spec.name, fit.loglik,
                        fit.bic(), fit.mean_ratio ? fmt::format("{:#.3g}", *fit.mean_ratio) : "-",
                        &fit == &choice.candidates[choice.chosen] ? "   chosen" : "",
                        fit.converged ? "" : "   NOT CONVERGED");
  }
  return text;
}

}  // namespace

std::string fit_table(std::span<const detail::TrainedStream> streams) {
  std::string text;
  for (const auto& [entry, failures, orders] : streams) {
    if (entry.fits.empty()) continue;
    text += (text.empty() ? "" : "\n") + heading(entry);
    for (const detail::ModelChoice& choice : orders) text += candidate_rows(choice);
    for (const Fit& fit : entry.fits) text += rows(fit);
  }
  return text;
}

std::string error_text(const Fit& fit, std::size_t parameter) {
  if (const auto error = fit.std_errors[parameter]) return fmt::format("{:#.3g}", *error);
  return std::ranges::count(fit.at_boundary, fit.spec.parameters[parameter].name) > 0
             ? "at boundary"
             : "-";
}

std::optional<std::string> caution_of_mean(const Fit& fit) {
  constexpr double tolerated_factor = 1.5;
  const double ratio = fit.mean_ratio.value_or(1);
  if (ratio <= tolerated_factor && ratio >= 1 / tolerated_factor) return {};
  return fmt::format(
      "{} forecasts means that are {:.3g} times the training durations, so do not rely on its mean "
      "or volatility",
      fit.spec.name, ratio);
}

std::vector<std::string> cautions(const Fit& fit) {
  std::vector<std::string> texts;
  const auto say = [&](const std::string& text) { texts.push_back(fit.spec.name + ' ' + text); };
  if (!fit.converged) say("did not converge; its estimates are the best that were found");
  if (!fit.stationary) say("is not stationary: it can forecast, but not be simulated");
  if (auto caution = caution_of_mean(fit)) texts.push_back(std::move(*caution));
  return texts;
}

void warn_of_fit(const std::string& where, const Fit& fit) {
  for (const std::string& caution : cautions(fit)) warn(fmt::format("{}, {}", where, caution));
}

void warn_of_fits(std::span<const detail::TrainedStream> streams) {
  for (const auto& [entry, failures, orders] : streams) {
    const std::string where = stream_title(entry.symbol, entry.stream.name());
    for (const detail::FitFailure& failure : failures) {
      warn(fmt::format("{}, {} was not fitted: {}", where, failure.model, failure.reason));
    }
    for (const Fit& fit : entry.fits) warn_of_fit(where, fit);
  }
}

}  // namespace durcast::cli
