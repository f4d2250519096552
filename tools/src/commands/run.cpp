#include <fmt/format.h>

#include <algorithm>
#include <set>

#include <durcast/engine/detail/event_loop.hpp>
#include <durcast/engine/detail/output/sink.hpp>
#include <durcast/feeds/detail/text.hpp>

#include "console.hpp"
#include "input.hpp"
#include "run_models.hpp"
#include "summary.hpp"
#include "values.hpp"

namespace durcast::cli {
namespace {

constexpr std::size_t max_quantiles = 999;

struct Arguments {
  InputArguments input;
  std::string models;
  std::string format = "csv";
  std::string quantiles;
  std::optional<double> speed;
  std::optional<Duration> resolution;
  std::optional<Duration> waiting_every;
  std::optional<double> false_alarms;
  std::string save;
  detail::SinkOptions sink;
  EngineOptions engine;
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

void check_usage(Arguments& arguments) {
  arguments.engine.false_alarm_spells =
      arguments.false_alarms.value_or(arguments.engine.false_alarm_spells);
  arguments.engine.waiting_every = arguments.waiting_every.value_or(Duration{});
  if (arguments.speed && *arguments.speed <= 0)
    throw std::invalid_argument("--speed must be positive");
  if (!arguments.quantiles.empty())
    arguments.engine.quantiles = parse_quantiles(arguments.quantiles);
  arguments.engine.selection = arguments.input.selection;
  arguments.sink.quantiles = arguments.engine.quantiles;
  arguments.sink.format = detail::parse_output_format(arguments.format);
  if (arguments.sink.format == detail::OutputFormat::binary &&
      is_on_terminal(arguments.sink.path)) {
    throw std::invalid_argument("binary output would garble the terminal; give -o FILE or a pipe");
  }
  if (arguments.sink.format != detail::OutputFormat::none &&
      arguments.sink.diagnostics_path == arguments.sink.path) {
    throw std::invalid_argument("--diagnostics needs a file of its own");
  }
  if (arguments.waiting_every && arguments.sink.diagnostics_path.empty() &&
      arguments.sink.format != detail::OutputFormat::jsonl) {
    warn("waiting records are written only with --diagnostics FILE or --output-format jsonl");
  }
  const Engine checked({arguments.input.market}, {},
                       arguments.engine);  // Before any file is opened.
  std::vector<std::string> in_use = arguments.input.paths;
  check_output_path(arguments.save, in_use);
  if (arguments.save == "-") throw std::invalid_argument("--save-models needs a file");
  in_use.insert(in_use.end(), {arguments.models, arguments.save});
  check_output_path(arguments.sink.path, in_use);
  in_use.push_back(arguments.sink.path);
  check_output_path(arguments.sink.diagnostics_path, in_use);
}

/// Returns false if a signal ended it.
bool replay(Feed& feed, Engine& engine, detail::Sink& sink, const Market& market,
            const Arguments& arguments) {
  ProgressBar bar("Forecasting", arguments.sink.format == detail::OutputFormat::none ||
                                     !is_on_terminal(arguments.sink.path));
  const detail::Calendar calendar(market, arguments.input.selection);
  Time latest;
  const auto on_events = [&](std::span<const Event> events) {
    engine.push(events);
    if (!events.empty()) latest = events.back().time;
  };
  const auto on_tick = [&] {
    sink.flush();
    sink.check();
    // A paced replay reads far ahead of what it plays, so it shows its clock in place of a bar.
    bar.update(arguments.speed ? std::nullopt : feed.progress(),
               counted(engine.counts().spells, "spell") +
                   (arguments.speed ? ", at " + to_string(latest) : ""));
  };
  try {
    const bool whole = detail::run_event_loop(
        feed,
        {.on_events = on_events,
         .on_idle = [&] { sink.flush(); },
         .on_tick = on_tick,
         .on_clock = [&](Time time) { engine.advance_to(latest = time); }},
        {.speed = arguments.speed.value_or(0), .calendar = &calendar, .catch_signals = true});
    engine.finish();
    sink.close();
    return whole;
  } catch (...) {
    sink.stop();  // The forecasts so far are written while their engine is still there.
    throw;
  }
}

void run(Arguments& arguments) {
  check_usage(arguments);
  ModelSet models = models_to_run(arguments.models, arguments.input, arguments.resolution);
  Feed feed(arguments.input.paths, {.zone = models.market.zone});
  models.market.zone = feed.zone();
  if (feed.inputs().front().durations) {
    throw std::runtime_error(feed.inputs().front().name +
                             ": it is a series of durations, and run needs ticks");
  }
  match_streams(models, feed);

  detail::Sink sink(arguments.sink);
  Engine engine(models, sink.callbacks(), arguments.engine);
  const auto started = std::chrono::steady_clock::now();
  const bool whole = replay(feed, engine, sink, models.market, arguments);
  const double seconds = to_seconds(std::chrono::steady_clock::now() - started);

  if (!whole) note("Stopped by a signal; every forecast so far is written.");
  note_events(engine.counts(), models.market);
  note(fmt::format(
      "It took {:.3g} s: {} a second.", seconds,
      counted(static_cast<std::uint64_t>(static_cast<double>(engine.counts().read()) / seconds),
              "event")));
  const auto on_trades = [](const StreamModels& entry) { return entry.stream.trade_prices; };
  if (std::ranges::any_of(models.streams, on_trades) ||
      std::ranges::any_of(models.new_symbols, on_trades))
    note_trade_prices();
  if (whole) check_symbols(engine, models, arguments.models, arguments.input.selection);
  if (!arguments.resolution) warn_of_clocks(engine);
  note_diagnostics(engine);
  if (arguments.save.empty()) return;
  engine.models().save(arguments.save);
  note(fmt::format("\nSaved the models to {}.", arguments.save));
}

}  // namespace

Command run_command() {
  const auto arguments = std::make_shared<Arguments>();
  Command command{
      .name = "run",
      .summary = "Stream forecasts, volatility and PIT diagnostics from ticks",
      .footer =
          "One record is written per model as each spell ends: how the last forecast did (pit,\n"
          "log_score), and the next one in seconds (mean, quantiles, volatility).\n\n"
          "Without --models, the adaptive model learns as it goes, on every symbol. With it, the\n"
          "streams, session and zone come from the file, and --stream chooses among its "
          "streams.\n\n"
          "Examples:\n"
          "  durcast run ticks.csv --session 09:30-16:00 > forecasts.csv\n"
          "  durcast run ticks.csv --models models.json --speed 10 --output-format jsonl",
      .options = arguments->input.options(),
      .run = [arguments] { run(*arguments); }};
  command.add({
      arguments->input.stream_option(),
      {"--models", &arguments->models, "FILE",
       "A saved model file (default: start 'adaptive' cold)"},
      {"--save-models", &arguments->save, "FILE",
       "At the end, save the models with all that they have learnt"},
      {"-o,--output", &arguments->sink.path, "FILE", "Write here, not to standard output"},
      {"--output-format", &arguments->format, "FORMAT", "csv (default), jsonl, binary or none"},
      {"--quantiles", &arguments->quantiles, "LEVELS",
       "The quantiles to write (default 0.05,0.5,0.95)"},
      {"--speed", &arguments->speed, "X",
       "Replay X times as fast as real time (default: flat out)"},
      {"--window", &arguments->engine.window, "N",
       "Spells in the rolling diagnostics (default 1000)"},
      {"--diagnostics", &arguments->sink.diagnostics_path, "FILE",
       "Write the records other than forecasts here, as JSON Lines"},
      {"--diagnostics-every", &arguments->engine.diagnostics_every, "N",
       "Spells between diagnostics records (default 1000; 0: only at the end)"},
      {"--false-alarm-spells", &arguments->false_alarms, "N",
       "The least mean spells between false alarms (default 100000)"},
      {"--waiting-every", &arguments->waiting_every, "TIME",
       "In a long spell, write a waiting record this often"},
      {"--resolution", &arguments->resolution, "TIME",
       "Override the clock's tick; 0 is continuous time"},
      {"--seed", &arguments->engine.seed, "N",
       "Seeds each PIT's draw within its clock cell (default 1)"},
  });
  return command;
}

}  // namespace durcast::cli
