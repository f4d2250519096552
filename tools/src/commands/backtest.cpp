#include <fmt/format.h>

#include <feeds/files.hpp>
#include <feeds/text.hpp>
#include <feeds/zone.hpp>

#include "commands/arguments.hpp"
#include "console.hpp"
#include "report/horizons.hpp"
#include "report/pages.hpp"
#include "report/ranking.hpp"
#include "values.hpp"

namespace durcast::cli {
namespace {

/// A date, a share such as 0.75 or 2/3, or a number of spells.
void take_train(const std::string& text, BacktestOptions& options) {
  if (text.size() > 4 && text[4] == '-' && std::isdigit(static_cast<unsigned char>(text[3])) != 0) {
    options.train_to = text;
    return;
  }
  const auto parts = detail::split(text, '/');
  // Text with several slashes becomes 0, which the library refuses with a message on the valid
  // forms.
  options.train = parts.size() > 2
                      ? 0
                      : parse_number(parts[0]) / (parts.size() == 2 ? parse_number(parts[1]) : 1);
}

}  // namespace

std::vector<Option> BacktestArguments::options() {
  BacktestOptions& test = request.test;
  return joined(
      {input_options(request.input),
       stream_options(request.input),
       training.options(request.training, request.input),
       {{"--train", &train, "SHARE|DATE",
         "Train on this share or number of the spells, or up to and\nincluding this date (default "
         "2/3)"},
        {"--walk-forward", &test.folds, "N", "Test in N stretches, fitting again before each"},
        {"--refit-every", &test.refit_every, "N|Nd",
         "Fit again after so many spells, or trading days as in 1d"},
        {"--train-window", &test.train_window, "N|Nd",
         "Fit on only the latest N spells or trading days (default: all)"},
        {"--bins", &test.bins, "N", "Of the PIT histogram and its chi-squared test (default 20)"},
        {"--seed", &test.seed, "N", "Seeds each PIT's draw within its clock cell (default 1)"},
        {"--horizon", &horizons, "TIME",
         "Also score volatility, returns, trades and volume this far ahead (repeats)"},
        {"--quantiles", &quantiles, "LEVELS",
         "Of the horizons (default 0.01,0.05,0.5,0.95,0.99), and of the\nforecasts (default "
         "0.05,0.5,0.95)"},
        {"--forecasts", &forecasts, "FILE", "Write the test spells' records here, as 'run' would"},
        {"--report", &report, "FILE", "Write a self-contained HTML report"},
        {"--json", &json, "", "Print every statistic as JSON"},
        {"-o,--output", &output, "FILE", "Save the latest fitted models here, for 'run'"}}});
}

std::vector<double> BacktestArguments::forecast_levels() const {
  return quantiles.empty() ? EngineOptions{}.quantiles : parse_quantiles(quantiles);
}

BacktestResult BacktestArguments::call(const Observer& observer) {
  training.apply(request.training);
  if (!train.empty()) take_train(train, request.test);
  if (!quantiles.empty()) request.quantiles = parse_quantiles(quantiles);
  request.horizons = parse_horizons(horizons);
  std::vector<std::string> in_use = files_read(request.input);
  for (const std::string& path : {output, report, forecasts}) {
    if (path == "-")
      throw std::invalid_argument(
          "standard output holds the ranking; give `report`, `forecasts` and `output` a file each");
    detail::check_output_path(path, in_use);
    in_use.push_back(path);
  }
  check_table_path(forecasts);
  return backtest(request, observer);
}

void BacktestArguments::save(const BacktestResult& result, const Observer& observer) const {
  detail::Notes notes(observer);
  if (!report.empty()) write_report(report, backtest_page(result), notes);
  if (!forecasts.empty()) {
    write_table(forecasts, forecast_table(result, forecast_levels()), "forecast");
    notes.info(fmt::format("Wrote the forecasts to {}.", forecasts));
  }
  if (output.empty()) return;
  const ModelSet models = result.models();
  if (models.streams.empty()) throw std::runtime_error("no model was fitted, so nothing was saved");
  models.save(output);
  notes.info(fmt::format("Saved the models to {}.", output));
}

std::string backtest_text(const BacktestResult& result) {
  if (result.streams.empty()) return horizons_text(result.horizons);
  return ranking_text(result.streams) + (result.horizons.empty() ? "" : "\n") +
         horizons_text(result.horizons);
}

Command backtest_command() {
  const auto arguments = std::make_shared<BacktestArguments>();
  const auto run = [arguments] {
    const BacktestResult result = arguments->call(terminal());
    print_result(arguments->json
                     ? result.to_json()
                     : backtest_text(result) + "--json and --report have every other statistic.\n");
    arguments->save(result, terminal());
  };
  return {
      .name = "backtest",
      .summary = "Fit on the earlier spells, and rank models by their forecasts of the rest",
      .footer =
          model_help() + "\n" +
          wrapped(fmt::format("Without --model it compares {}.",
                              fmt::join(default_backtest_models(), ", ")),
                  "") +
          "\n\nExamples:\n"
          "  durcast backtest ticks.csv --stream price:0.02 --report report.html\n"
          "  durcast backtest ticks.csv --train 2024-01-03 --refit-every 1d --forecasts test.csv",
      .options = arguments->options(),
      .run = run};
}

}  // namespace durcast::cli
