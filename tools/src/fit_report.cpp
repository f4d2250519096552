#include "fit_report.hpp"

#include <algorithm>
#include <cmath>

#include <fmt/format.h>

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

std::string test_text(std::string_view name, const TestResult& test) {
  return fmt::format("{} {:.4g} ({})", name, test.statistic, p_value_text(test.p));
}

/// A label, and beside it these parts, in lines that fit a terminal.
std::string labelled(std::string_view label, const std::vector<std::string>& parts) {
  constexpr std::size_t width = 100;
  constexpr std::size_t indent = 22;
  std::string text = fmt::format("    {:<{}}", label, indent - 4);
  std::size_t column = indent;
  for (const std::string& part : parts) {
    const bool fits = column == indent || column + 2 + part.size() <= width;
    if (column > indent) text += fits ? ", " : ",\n" + std::string(indent, ' ');
    column = (fits ? column : indent) + 2 + part.size();
    text += part;
  }
  return text + '\n';
}

std::string check_rows(const FitChecks& checks) {
  std::string text;
  if (const auto& found = checks.standardized) {
    text += labelled("x / psi", {fmt::format("mean {:.4f}", found->mean),
                                 fmt::format("deviation {:.4f}", found->deviation),
                                 test_text("excess dispersion", found->excess_dispersion)});
    std::vector<std::string> parts;
    for (std::size_t i = 0; i < found->ljung_box.size(); ++i) {
      if (std::isnan(found->ljung_box.at(i).p)) continue;
      parts.push_back(test_text(fmt::format("Q({})", StandardizedResiduals::lags.at(i)),
                                found->ljung_box.at(i)));
    }
    text += labelled("its Ljung-Box", parts);
    text += labelled(
        "x - psi", {fmt::format("MSE {:.5g}", found->mse), fmt::format("MAE {:.5g}", found->mae)});
  }
  text += labelled("PITs", {test_text("Kolmogorov-Smirnov", checks.uniformity.kolmogorov_smirnov),
                            test_text("Anderson-Darling", checks.uniformity.anderson_darling)});
  if (const auto& tests = checks.specification) {
    text += labelled("robust LM", {test_text("no remaining ACD", tests->no_remaining_acd),
                                   test_text("no smooth transition", tests->no_smooth_transition)});
  }
  if (const auto& ahead = checks.ahead) {
    std::vector<std::string> means;
    for (const double mean : ahead->means()) means.push_back(fmt::format("{:#.4g}", mean));
    text += labelled("next means (s)", means);
    text += labelled("their sum (s)", {fmt::format("mean {:#.4g}", ahead->mean()),
                                       fmt::format("median {:#.4g}", ahead->quantile(0.5)),
                                       fmt::format("90% from {:#.4g} to {:#.4g}",
                                                   ahead->quantile(0.05), ahead->quantile(0.95))});
  }
  return text;
}

std::string rows(const Fit& fit) {
  std::string text =
      fmt::format("\n  {:<24} loglik {:.3f}   AIC {:.2f}   BIC {:.2f}{}\n", fit.spec.name,
                  fit.loglik, fit.aic(), fit.bic(),
                  std::string(fit.estimator == Estimator::mcml ? "   (Monte Carlo)" : "") +
                      (fit.converged ? "" : "   NOT CONVERGED"));
  if (fit.spec.parameters.empty())
    return text + "    It has no fixed parameters, and goes on learning as it runs.\n";
  text +=
      fmt::format("    {:<18}{:>12}  {:>12}{:>9}{:>8}\n", "", "estimate", "robust error", "t", "p");
  for (std::size_t i = 0; i < fit.spec.parameters.size(); ++i) {
    const Parameter& parameter = fit.spec.parameters[i];
    const std::optional<double> t = fit.t_value(i);
    text += fmt::format(
        "    {:<18}{:>#12.6g}  {:>12}{}\n", parameter.name, parameter.value, error_text(fit, i),
        t ? fmt::format(" {:>8.2f}{:>8}", *t, p_cell(fit.p_value(i).value_or(NAN))) : "");
  }
  return text;
}

std::string candidate_rows(const ModelChoice& choice) {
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

std::string fit_table(const FitResult& result) {
  std::string text;
  for (const StreamFit& stream : result.streams) {
    const StreamModels& entry = stream.models;
    if (entry.fits.empty()) continue;
    text += (text.empty() ? "" : "\n") + heading(entry);
    for (const ModelChoice& choice : stream.orders) text += candidate_rows(choice);
    for (std::size_t i = 0; i < entry.fits.size(); ++i)
      text += rows(entry.fits[i]) + check_rows(stream.checks[i]);
  }
  return text;
}

std::string error_text(const Fit& fit, std::size_t parameter) {
  if (const auto error = fit.std_errors[parameter]) return fmt::format("{:#.3g}", *error);
  if (std::ranges::count(fit.fixed, fit.spec.parameters[parameter].name) > 0) return "fixed";
  return std::ranges::count(fit.at_boundary, fit.spec.parameters[parameter].name) > 0
             ? "at boundary"
             : "-";
}

}  // namespace durcast::cli
