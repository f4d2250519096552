#include "report/fit_text.hpp"

#include <algorithm>
#include <cmath>
#include <map>

#include <fmt/format.h>

#include "values.hpp"

namespace durcast::cli {
namespace {

/// A parameter's standard error, or why it has none.
std::string error_text(const Fit& fit, std::size_t parameter) {
  if (const auto error = fit.std_errors[parameter]) return fmt::format("{:#.3g}", *error);
  if (std::ranges::count(fit.fixed, fit.spec.parameters[parameter].name) > 0) return "fixed";
  return std::ranges::count(fit.at_boundary, fit.spec.parameters[parameter].name) > 0
             ? "at boundary"
             : "-";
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

}  // namespace

std::string fit_text(const FitResult& result) {
  std::string text;
  for (const StreamFit& stream : result.streams) {
    const StreamModels& entry = stream.models;
    if (entry.fits.empty()) continue;
    text += fmt::format("{}{}: {}\n", text.empty() ? "" : "\n",
                        stream_title(entry.symbol, entry.stream.name()), sample_text(entry));
    for (const ModelChoice& choice : stream.orders)
      text += '\n' + aligned(candidate_table(choice), 2);
    for (std::size_t i = 0; i < entry.fits.size(); ++i)
      text += rows(entry.fits[i]) + check_rows(stream.checks[i]);
  }
  return text;
}

std::string title_of(const SpellSeries& series) {
  return series.stamped || series.symbol != Symbol{}
             ? stream_title(series.symbol.name(), series.stream.name())
             : "durations";
}

std::string sample_text(const StreamModels& entry) {
  std::string text = fmt::format(
      "{}, {}, {} seasonality", counted(entry.fits.front().n, "spell"),
      entry.resolution == Duration{} ? "continuous time"
                                     : duration_text(entry.resolution) + " clock",
      entry.seasonal.kind == SeasonalKind::none ? "no" : to_string(entry.seasonal.kind));
  if (entry.rms_move > 0) {
    text += fmt::format(
        ", moves of the {} (RMS {:.4g}{})", entry.stream.trade_prices ? "trade price" : "mid",
        entry.rms_move * (entry.stream.relative ? 1e4 : 1), entry.stream.relative ? " bp" : "");
  }
  return text;
}

Table estimate_table(const Fit& fit) {
  Table table = {{"parameter", "estimate", "error", "p"}};
  for (std::size_t i = 0; i < fit.spec.parameters.size(); ++i) {
    const Parameter& parameter = fit.spec.parameters[i];
    table.push_back({parameter.name, fmt::format("{:#.5g}", parameter.value), error_text(fit, i),
                     p_cell(fit.p_value(i).value_or(NAN))});
  }
  return table;
}

Table candidate_table(const ModelChoice& choice) {
  Table table = {{"Models tried", "", "loglik", "BIC", "mean ratio"}};
  for (const Fit& fit : choice.candidates) {
    const bool chosen = &fit == &choice.candidates[choice.chosen];
    table.push_back(
        {fit.spec.name,
         fmt::format("{}{}{}", chosen ? "chosen" : "", chosen && !fit.converged ? ", " : "",
                     fit.converged ? "" : "NOT CONVERGED"),
         fmt::format("{:.3f}", fit.loglik), fmt::format("{:.2f}", fit.bic()),
         fit.mean_ratio ? fmt::format("{:#.3g}", *fit.mean_ratio) : "-"});
  }
  return table;
}

Table check_table(const FitChecks& checks) {
  Table table = {{"", "value", "p"}};
  if (const auto& found = checks.standardized) {
    add_value(table, "x/ψ: mean", found->mean);
    add_value(table, "x/ψ: deviation", found->deviation);
    add_test(table, "x/ψ: excess dispersion", found->excess_dispersion);
    add_test(table, fmt::format("x/ψ: Ljung-Box, {} lags", StandardizedResiduals::lags.back()),
             found->ljung_box.back());
  }
  add_test(table, "PIT: Kolmogorov-Smirnov", checks.uniformity.kolmogorov_smirnov);
  add_test(table, "PIT: Anderson-Darling", checks.uniformity.anderson_darling);
  if (const auto& tests = checks.specification) {
    add_test(table, "LM: no remaining ACD", tests->no_remaining_acd);
    add_test(table, "LM: no smooth transition", tests->no_smooth_transition);
  }
  for (const auto& [restriction, test] : checks.wald) add_test(table, "Wald: " + restriction, test);
  return table;
}

void add_test(Table& table, std::string name, const TestResult& test) {
  if (std::isnan(test.p)) return;
  table.push_back({std::move(name), fmt::format("{:.4g}", test.statistic), p_cell(test.p)});
}

void add_value(Table& table, std::string name, double value) {
  table.push_back({std::move(name), fmt::format("{:.4g}", value), ""});
}

std::string calibrated_cell(std::optional<bool> calibrated) {
  return !calibrated ? "too few" : *calibrated ? "yes" : "no";
}

std::pair<std::string, std::size_t> commonest_of(std::span<const std::string> names) {
  std::map<std::string, std::size_t> counts;
  for (const std::string& name : names) ++counts[name];
  return *std::ranges::max_element(counts, {}, [](const auto& entry) { return entry.second; });
}

}  // namespace durcast::cli
