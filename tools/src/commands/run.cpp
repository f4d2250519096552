#include <algorithm>
#include <csignal>
#include <set>

#include <fmt/format.h>

#include <feeds/text.hpp>

#include "console.hpp"
#include "dashboard/dashboard.hpp"
#include "input.hpp"
#include "run_models.hpp"
#include "service_arguments.hpp"
#include "summary.hpp"
#include "values.hpp"

namespace durcast::cli {
namespace {

constexpr std::size_t max_quantiles = 999;

struct RunArguments {
  InputArguments input;
  std::string models;
  std::string format = "csv";
  std::string quantiles;
  std::optional<double> speed;
  std::optional<Duration> resolution;
  std::optional<Duration> waiting_every;
  std::optional<double> false_alarms;
  std::string save;
  ServiceArguments service;
  detail::RunOptions run;
};

std::vector<double> parse_quantiles(const std::string& text) {
  std::vector<double> levels;
  std::set<std::string> names;
  for (const std::string_view part : detail::split(text, ',')) {
    const double level = levels.emplace_back(parse_number(part));
    if (level < 1e-12 || level > 1 - 1e-12 || !names.insert(detail::quantile_name(level)).second ||
        levels.size() > max_quantiles) {
      throw std::invalid_argument(
          "--quantiles takes up to 999 different levels between 0 and 1, as in 0.05,0.5");
    }
  }
  return levels;
}

void check_outputs(const RunArguments& arguments) {
  const detail::OutputOptions& outputs = arguments.run.outputs;
  if (outputs.format == detail::OutputFormat::binary && is_on_terminal(outputs.path)) {
    throw std::invalid_argument("binary output would garble the terminal; give -o FILE or a pipe");
  }
  if (outputs.format != detail::OutputFormat::none && outputs.diagnostics_path == outputs.path) {
    throw std::invalid_argument("--diagnostics needs a file of its own");
  }
  if (arguments.waiting_every && outputs.diagnostics_path.empty() && outputs.publish.empty() &&
      outputs.format != detail::OutputFormat::jsonl) {
    warn("waiting records are written only with --diagnostics FILE or --output-format jsonl");
  }
  if (arguments.save == "-") throw std::invalid_argument("--save-models needs a file");
  if (outputs.record_path == "-") throw std::invalid_argument("--record needs a file");
  std::vector<std::string> in_use = arguments.input.paths;
  check_output_path(arguments.save, in_use);
  in_use.insert(in_use.end(), {arguments.models, arguments.save});
  for (const std::string& path : {outputs.record_path, outputs.path, outputs.diagnostics_path}) {
    check_output_path(path, in_use);
    in_use.push_back(path);
  }
}

/// Parts the live inputs from the files, and checks everything that needs neither.
void check_usage(RunArguments& arguments) {
  detail::RunOptions& run = arguments.run;
  std::ranges::copy_if(arguments.input.paths, back_inserter(run.addresses),
                       detail::is_live_address);
  std::erase_if(arguments.input.paths, detail::is_live_address);
  run.engine.false_alarm_spells = arguments.false_alarms.value_or(run.engine.false_alarm_spells);
  run.engine.waiting_every = arguments.waiting_every.value_or(Duration{});
  if (arguments.speed && *arguments.speed <= 0)
    throw std::invalid_argument("--speed must be positive");
  if (arguments.speed && arguments.input.paths.empty())
    throw std::invalid_argument("--speed paces files, not live feeds");
  if (!arguments.quantiles.empty()) run.engine.quantiles = parse_quantiles(arguments.quantiles);
  run.engine.selection = arguments.input.selection;
  run.outputs.quantiles = run.engine.quantiles;
  run.outputs.format = detail::parse_output_format(arguments.format);
  arguments.service.apply(run);
  const Engine checked({arguments.input.market}, {}, run.engine);
  check_outputs(arguments);
}

/// Gives the run its models, once it knows what the inputs hold and again at each reload.
auto model_source(const RunArguments& arguments, ModelSet first) {
  return [&arguments, first = std::move(first)](std::span<const InputInfo> inputs, bool reload) {
    if (reload && arguments.models.empty()) throw std::runtime_error("there is no --models file");
    ModelSet models =
        reload ? models_to_run(arguments.models, arguments.input, arguments.resolution) : first;
    if (models.market.zone.empty()) models.market.zone = first.market.zone;
    for (const InputInfo& input : inputs) {
      if (models.market.zone.empty()) models.market.zone = input.zone;
    }
    match_streams(models, inputs);
    return models;
  };
}

void summarise(const RunArguments& arguments, Engine& engine, const Feed* feed, bool whole,
               double seconds) {
  const ModelSet models = engine.models();
  note_events(engine.counts(), models.market);
  if (feed != nullptr) note_reading(*feed);
  note(fmt::format(
      "It took {:.3g} s: {} a second.", seconds,
      counted(static_cast<std::uint64_t>(static_cast<double>(engine.counts().read()) / seconds),
              "event")));
  const auto on_trades = [](const StreamModels& entry) { return entry.stream.trade_prices; };
  if (std::ranges::any_of(models.streams, on_trades) ||
      std::ranges::any_of(models.new_symbols, on_trades)) {
    note_trade_prices();
  }
  if (whole && models.new_symbols.empty()) check_symbols(engine, models, arguments.models);
  if (whole) check_selected_symbols(arguments.input.selection, engine.symbols());
  if (!arguments.resolution) warn_of_clocks(engine);
  note_diagnostics(engine);
  if (arguments.save.empty()) return;
  models.save(arguments.save);
  note(fmt::format("\nSaved the models to {}.", arguments.save));
}

/// Returns false if a signal ended it.
bool run_to_end(detail::Run& run, std::optional<HttpServer>& server, bool live) {
  std::optional<Dashboard> dashboard;
  if (server) {
    dashboard.emplace(*server, run);
    note("The dashboard is at " + server->url());
  }
  try {
    return run.run();
  } catch (const std::runtime_error&) {
    if (const auto totals = run.status().totals; live && run.engine() != nullptr)
      note_totals(totals);
    throw;
  }
}

void run(RunArguments& arguments) {
  check_usage(arguments);
  // Until the loop takes them over, there is nothing to flush. A pipe may be slow to begin.
  for (const int signal : {SIGINT, SIGTERM})
    std::signal(signal, [](int /*signal*/) { std::_Exit(0); });
  detail::RunOptions& options = arguments.run;
  const bool live = !options.addresses.empty();
  std::optional<HttpServer> server;
  if (options.watched) server.emplace(parse_http_address(arguments.service.http));
  ModelSet models = models_to_run(arguments.models, arguments.input, arguments.resolution);
  InputArguments input = arguments.input;
  input.market = models.market;
  const auto feed = input.paths.empty() ? nullptr : std::make_unique<Feed>(input.open());
  if (feed) {
    require_ticks(*feed);
    models.market.zone = feed->zone();
  }
  if (!live) match_streams(models, feed->inputs());  // Before any output file is emptied.

  options.live.tables = input.reading;
  options.live.tables.zone = models.market.zone;
  options.loop.speed = arguments.speed.value_or(0);
  options.loop.calendar.emplace(models.market, input.selection);
  options.loop.catch_signals = true;
  options.reloads = live || !arguments.models.empty() || !options.state_folder.empty();
  options.models = model_source(arguments, std::move(models));
  options.outputs.log = log_line;
  std::optional<detail::Run> run;
  std::optional<ProgressBar> bar;
  bar.emplace("Forecasting", options.outputs.format == detail::OutputFormat::none ||
                                 !is_on_terminal(options.outputs.path));
  options.on_tick = [&] {
    const detail::RunStatus status = run->status();
    // A paced replay reads far ahead of what it plays, so it shows its clock in place of a bar.
    const bool clocked = (live || arguments.speed) && status.clock != Time{};
    bar->update(live || arguments.speed ? std::nullopt : feed->progress(),
                counted(status.counts.spells, "spell") +
                    (clocked ? ", at " + to_string(status.clock) : ""));
  };
  run.emplace(feed.get(), std::move(options));
  const auto started = std::chrono::steady_clock::now();
  const bool whole = run_to_end(*run, server, live);
  const double seconds = to_seconds(std::chrono::steady_clock::now() - started);
  bar.reset();

  if (!whole) note("Stopped by a signal; every forecast so far is written.");
  if (live) note_totals(run->status().totals);
  if (Engine* const engine = run->engine())
    summarise(arguments, *engine, feed.get(), whole, seconds);
}

}  // namespace

Command run_command() {
  const auto arguments = std::make_shared<RunArguments>();
  Command command{
      .name = "run",
      .summary = "Stream forecasts, volatility and PIT diagnostics from ticks",
      .footer =
          "One record is written per model as each spell ends: how the last forecast did (pit,\n"
          "log_score), and the next one in seconds (mean, quantiles, volatility).\n\n"
          "Without --models, the adaptive model learns as it goes, on every symbol. With it, the\n"
          "streams, session and zone come from the file, and --stream chooses among its "
          "streams.\n\n"
          "Live inputs: tcp://HOST:PORT, udp://HOST:PORT, nats://HOST:PORT, binance://SYMBOLS,\n"
          "binance-futures://SYMBOLS and coinbase://SYMBOLS. SIGHUP reloads the model file.\n\n"
          "Examples:\n"
          "  durcast run ticks.csv --session 09:30-16:00 > forecasts.csv\n"
          "  durcast run ticks.csv --models models.json --speed 10 --output-format jsonl\n"
          "  durcast run binance://btcusdt,ethusdt --http 8080 --state state -o forecasts.csv",
      .options = arguments->input.options(),
      .run = [arguments] { run(*arguments); }};
  command.add({
      arguments->input.stream_option(),
      {"--models", &arguments->models, "FILE",
       "A saved model file (default: start 'adaptive' cold)"},
      {"--save-models", &arguments->save, "FILE",
       "At the end, save the models with all that they have learnt"},
      {"-o,--output", &arguments->run.outputs.path, "FILE", "Write here, not to standard output"},
      {"--output-format", &arguments->format, "FORMAT", "csv (default), jsonl, binary or none"},
      {"--quantiles", &arguments->quantiles, "LEVELS",
       "The quantiles to write (default 0.05,0.5,0.95)"},
      {"--speed", &arguments->speed, "X",
       "Replay X times as fast as real time (default: flat out)"},
      {"--window", &arguments->run.engine.window, "N",
       "Spells in the rolling diagnostics (default 1000)"},
      {"--diagnostics", &arguments->run.outputs.diagnostics_path, "FILE",
       "Write the records other than forecasts here, as JSON Lines"},
      {"--diagnostics-every", &arguments->run.engine.diagnostics_every, "N",
       "Spells between diagnostics records (default 1000; 0: only at the end)"},
      {"--false-alarm-spells", &arguments->false_alarms, "N",
       "The least mean spells between false alarms (default 100000)"},
      {"--waiting-every", &arguments->waiting_every, "TIME",
       "In a long spell, write a waiting record this often"},
      {"--resolution", &arguments->resolution, "TIME",
       "Override the clock's tick; 0 is continuous time"},
      {"--seed", &arguments->run.engine.seed, "N",
       "Seeds each PIT's draw within its clock cell (default 1)"},
  });
  command.add(arguments->service.options(arguments->run), "Live feeds and long runs");
  return command;
}

}  // namespace durcast::cli
