#include <algorithm>
#include <cmath>

#include <fmt/format.h>

#include <engine/core/stream_setup.hpp>
#include <engine/service/feed_source.hpp>
#include <engine/studies/backtest.hpp>
#include <feeds/files.hpp>
#include <feeds/slot.hpp>
#include <feeds/text.hpp>

#include "console.hpp"
#include "fit_report.hpp"
#include "host.hpp"
#include "input.hpp"
#include "report/horizons.hpp"
#include "report/page.hpp"
#include "report/ranking.hpp"
#include "summary.hpp"
#include "training_arguments.hpp"
#include "values.hpp"

namespace durcast::cli {
namespace {

std::vector<std::string> default_models() {
  return {"constant/exponential",
          "acd/exponential",
          "acd/weibull",
          "acd/gengamma",
          "log1/gengamma",
          "log1/burr",
          "log1/figm",
          "bc2/gengamma",
          "gv-log1",
          "scd/weibull",
          detail::default_burst_model,
          "adaptive"};
}

struct BacktestArguments {
  InputArguments input;
  TrainingArguments training;
  detail::BacktestOptions backtest;
  std::string train;
  std::vector<std::string> horizons;
  std::string quantiles = "0.01,0.05,0.5,0.95,0.99";
  std::string report;
  std::string output;
  bool json = false;
};

double parse_train(const std::string& text) {
  const auto parts = detail::split(text, '/');
  const double value = parse_number(parts[0]) / (parts.size() == 2 ? parse_number(parts[1]) : 1);
  if (parts.size() <= 2 && value > 0 &&
      (value < 1 || (value > 1 && value < 1e15 && value == std::floor(value))))
    return value;
  throw std::invalid_argument(
      "--train takes a share between 0 and 1, such as 0.75 or 2/3, or a number of spells");
}

detail::BacktestOptions checked(const BacktestArguments& arguments) {
  detail::BacktestOptions options = arguments.backtest;
  options.training = arguments.training.checked(default_models());
  if (!arguments.train.empty()) options.train = parse_train(arguments.train);
  if (!arguments.horizons.empty() && options.train > 1)
    throw std::invalid_argument("with --horizon, --train must be a share, not a number of spells");
  if (options.folds == 0) throw std::invalid_argument("--walk-forward needs at least one fold");
  if (arguments.report == "-" || arguments.output == "-") {
    throw std::invalid_argument(
        "standard output holds the ranking; give --report and -o a file each");
  }
  std::vector<std::string> in_use = arguments.input.files_read();
  detail::check_output_path(arguments.output, in_use);
  in_use.push_back(arguments.output);
  detail::check_output_path(arguments.report, in_use);
  return options;
}

/// Thins the input, follows its prices for the regressions on volatility, and records any horizons.
std::vector<detail::SpellSeries> read(ThinnedInput& input, const InputArguments& arguments,
                                      std::vector<detail::PricePath>& prices,
                                      detail::HorizonRecorder* horizons) {
  const Stream every_change = detail::with_price_source({StreamKind::price, {1}}, input.inputs());
  Thinner changes({.market = input.market(),
                   .selection = arguments.selection,
                   .streams = {every_change},
                   .keep_bad_prints = arguments.keep_bad_prints},
                  [&](Symbol symbol, std::size_t, const Spell& spell) {
                    detail::slot(prices, symbol.index()).add(spell);
                  });
  return input.collect([&](const Event& event) {
    changes.push(event);
    if (horizons != nullptr) horizons->push(event);
  });
}

/// Warns of each horizon that was not tested, and returns whether any was.
bool warn_of_horizons(std::span<const detail::HorizonResult> results, bool have_streams) {
  const bool any = std::ranges::count(results, "", &detail::HorizonResult::failure) > 0;
  for (const detail::HorizonResult& result : results) {
    if (result.failure.empty()) continue;
    const std::string message = horizon_title(result) + " was not tested: " + result.failure;
    if (!any && !have_streams) throw std::runtime_error(message);
    warn(message);
  }
  return any;
}

void warn_of(std::span<const detail::StreamResult> results, bool horizons_tested) {
  const bool any = horizons_tested || std::ranges::any_of(results, [](const auto& result) {
                     return !result.models.empty();
                   });
  for (const detail::StreamResult& result : results) {
    const std::string where =
        stream_title(result.series.symbol.name(), result.series.stream.name());
    for (const auto& [model, reason] : result.failures) {
      const std::string message =
          fmt::format("{}{}{} was not tested: {}", where, model.empty() ? "" : ", ", model, reason);
      if (!any) throw std::runtime_error(message);
      warn(message);
    }
    for (const detail::ModelResult& model : result.models) {
      const auto unconverged = std::ranges::find(model.fits, false, &Fit::converged);
      warn_of_fit(where, unconverged == model.fits.end() ? model.fits.front() : *unconverged);
    }
  }
}

ModelSet latest_models(std::span<const detail::StreamResult> results, const Market& market) {
  ModelSet models{.market = market};
  for (const detail::StreamResult& result : results) {
    if (!result.models.empty()) models.streams.push_back(result.folds.back().models);
  }
  return models;
}

void backtest(const BacktestArguments& arguments) {
  detail::BacktestOptions options = checked(arguments);
  const EngineOptions on_clock{.selection = arguments.input.selection,
                               .seed = options.seed,
                               .quantiles = parse_quantiles(arguments.quantiles),
                               .horizons = parse_horizons(arguments.horizons),
                               .keep_bad_prints = arguments.input.keep_bad_prints};
  detail::check_quantiles(on_clock.quantiles);
  const detail::HorizonRecorder checked_usage({}, {.horizons = on_clock.horizons});
  InputArguments reading = arguments.input;
  reading.market.opening_window = options.training.market.opening_window;
  reading.with_horizons = !on_clock.horizons.empty();
  ThinnedInput input(reading, uses_covariates(options.training), options.train);
  std::unique_ptr<detail::HorizonRecorder> recorder;
  if (reading.with_horizons) {
    detail::require_ticks(input.feed());
    detail::require_prices(input.inputs());
    recorder = std::make_unique<detail::HorizonRecorder>(input.market(), on_clock);
  }
  std::vector<detail::PricePath> prices;
  const std::vector<detail::SpellSeries> series = read(input, reading, prices, recorder.get());
  if (series.empty() && recorder)
    note_events(recorder->counts(), input.market(), recorder->found_hours());
  if (!series.empty()) check_clock(series, options.training);
  const auto horizons =
      recorder ? recorder->score(options.train) : std::vector<detail::HorizonResult>{};
  options.training.market = input.market();

  std::vector<detail::StreamResult> results;
  {
    ProgressBar bar("Fitting");
    options.training.fit.progress = [&bar](double share) { bar.update(share); };
    results = detail::backtest(series, prices, options);
  }
  check_stop();
  warn_of(results, warn_of_horizons(horizons, !series.empty()));
  const std::string ranking =
      results.empty() ? "" : ranking_text(results) + (horizons.empty() ? "" : "\n");
  print_result(arguments.json ? detail::backtest_json(results, horizons)
                              : ranking + horizons_text(horizons));
  const auto page = [&] { return report_page(results, horizons, input.inputs(), input.market()); };
  const ModelSet models = latest_models(results, input.market());
  if (Host* const host = Host::current()) {
    host->documents = {{"json", detail::backtest_json(results, horizons)}, {"html", page()}};
    if (!models.streams.empty()) host->models_out = models;
  }
  if (!arguments.report.empty()) {
    detail::replace_file(arguments.report, page());
    note(fmt::format("Wrote the report to {}.", arguments.report));
  }
  if (arguments.output.empty()) return;
  if (models.streams.empty()) throw std::runtime_error("no model was fitted, so nothing was saved");
  models.save(arguments.output);
  note(fmt::format("Saved the models to {}.", arguments.output));
}

}  // namespace

Command backtest_command() {
  const auto arguments = std::make_shared<BacktestArguments>();
  Command command{
      .name = "backtest",
      .summary = "Fit on the earlier spells, and rank models by their forecasts of the rest",
      .footer =
          model_help() + "\n" +
          wrapped(fmt::format("Without --model it compares {}.", fmt::join(default_models(), ", ")),
                  "") +
          "\n\nExample:\n"
          "  durcast backtest ticks.csv --stream price:0.02 --report "
          "report.html",
      .options = arguments->input.options(),
      .run = [arguments] { backtest(*arguments); }};
  command.add(arguments->input.stream_options());
  command.add(arguments->training.options("see below"));
  command.add({{"--train", &arguments->train, "SHARE",
                "The share, or number, of the spells to train on (default 2/3)"},
               {"--walk-forward", &arguments->backtest.folds, "N",
                "Test in N stretches, fitting again before each"},
               {"--train-window", &arguments->backtest.train_window, "N",
                "Fit on the latest N spells only (default: all)"},
               {"--seed", &arguments->backtest.seed, "N",
                "Seeds each PIT's draw within its clock cell (default 1)"},
               {"--horizon", &arguments->horizons, "TIME",
                "Also score volatility, returns, trades and volume this far ahead (repeats)"},
               {"--quantiles", &arguments->quantiles, "LEVELS",
                "The horizons' quantiles to score (default 0.01,0.05,0.5,0.95,0.99)"},
               {"--report", &arguments->report, "FILE", "Write a self-contained HTML report"},
               {"--json", &arguments->json, "", "Print every statistic as JSON"},
               {"-o,--output", &arguments->output, "FILE",
                "Save the latest fitted models here, for 'run'"}});
  return command;
}

}  // namespace durcast::cli
