#include <algorithm>
#include <atomic>
#include <bit>
#include <csignal>
#include <filesystem>

#include <fmt/format.h>

#include <engine/service/service_files.hpp>
#include <feeds/address.hpp>
#include <feeds/text.hpp>

#include "console.hpp"
#include "dashboard/dashboard.hpp"
#include "forecast_arguments.hpp"
#include "host.hpp"
#include "output_format.hpp"
#include "run_models.hpp"
#include "saved_models.hpp"
#include "service_arguments.hpp"
#include "summary.hpp"
#include "values.hpp"

namespace durcast::cli {
namespace {

struct RunArguments {
  InputArguments input;
  ForecastArguments forecasts;
  std::string format;
  std::optional<double> speed;
  std::string save;
  ServiceArguments service;
  ServiceOptions run{.outputs = {}, .threads = ServiceOptions::automatic_threads};
};

void check_outputs(const RunArguments& arguments) {
  const OutputOptions& outputs = arguments.run.outputs;
  const bool writes_others = !outputs.diagnostics_path.empty() || !outputs.publish.empty() ||
                             outputs.format == OutputFormat::jsonl || outputs.sink;
  if (arguments.forecasts.waiting_every && !writes_others) {
    warn("waiting records are written only with --diagnostics FILE or --output-format jsonl");
  }
  if (!arguments.forecasts.horizons.empty() && !writes_others && outputs.horizon_path.empty() &&
      !arguments.run.track_traffic) {
    warn(
        "horizon forecasts are written only with --horizon-output FILE, --diagnostics FILE or "
        "--output-format jsonl");
  }
  if (arguments.save == "-") throw std::invalid_argument("--save-models needs a file");
  // The file of --models may be that of --save-models, and so the two are compared in turn.
  detail::check_service_files(arguments.run, {},
                              {arguments.forecasts.models, arguments.input.calendar_path()});
  if (arguments.save.empty()) return;
  detail::check_service_files(arguments.run, {arguments.save}, {arguments.input.calendar_path()});
  if (arguments.save != arguments.forecasts.models) check_saved_models(arguments.save);
}

/// What would go to standard output goes to the host.
void keep_records(const Host& host, ServiceOptions& run) {
  OutputOptions& outputs = run.outputs;
  const bool printed = outputs.path == "-" && outputs.format != OutputFormat::none;
  outputs.sink = host.open_sink
                     ? host.open_sink(run.engine.quantiles)
                     : std::make_shared<detail::RecordTables>(run.engine.quantiles, printed);
  if (printed) outputs.format = OutputFormat::none;
}

/// Completes the service's options, and checks everything that does not need the inputs.
void check_usage(RunArguments& arguments) {
  ServiceOptions& run = arguments.run;
  run.inputs = arguments.input.paths;
  run.reading = arguments.input.feed_options();
  if (arguments.speed == 0) throw std::invalid_argument("--speed must be positive");
  run.speed = arguments.speed.value_or(0);
  arguments.forecasts.apply(arguments.input, run.engine);
  run.outputs.format = output_format_of(arguments.format, run.outputs.path);
  if (const Host* const host = Host::current()) keep_records(*host, run);
  arguments.service.apply(run);
  const Engine checked({arguments.input.market}, {}, run.engine);
  check_outputs(arguments);
}

void summarise(const RunArguments& arguments, Engine& engine, const Feed* feed, bool whole,
               double seconds) {
  const ModelSet& models = engine.models_in_outline();
  note_events(engine.counts(), models.market, engine.found_hours());
  if (!arguments.input.calendar.empty() && arguments.input.market.zone.empty())
    warn_of_calendar_zone(engine.counts(), models.market);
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
  if (whole && !arguments.forecasts.models.empty() && models.new_symbols.empty() &&
      !models.streams.empty())
    check_symbols(engine, models, arguments.forecasts.models);
  if (whole) check_selected_symbols(arguments.input.selection, engine.symbols());
  if (!arguments.forecasts.resolution) warn_of_clocks(engine);
  note_diagnostics(engine);
  note_horizons(engine);
  if (Host* const host = Host::current()) host->models_out = engine.models();
}

/// Returns false if a signal ended it.
bool run_to_end(Service& run, std::optional<HttpServer>& server, const History& history,
                bool live) {
  std::optional<Dashboard> dashboard;
  if (server) {
    dashboard.emplace(*server, run, history);
    note("The dashboard is at " + server->url());
  }
  try {
    return run.run();
  } catch (const std::runtime_error&) {
    if (live && run.engine() != nullptr) note_totals(run.status().totals);
    note_losses(run.status().outputs);
    throw;
  }
}

/// On a live feed it also logs each symbol's, ever more seldom. The whole feed's is logged as a
/// fault of health.
void count_silences(Callbacks& callbacks, SilenceAlarms& silences, bool live) {
  callbacks.on_alarm = [&silences, live, next = std::move(callbacks.on_alarm)](const Alarm& alarm) {
    if (next) next(alarm);
    if (!silences.see(alarm)) return;
    const std::uint64_t count = silences.count;
    if (live && !alarm.whole_feed && (count <= 64 || std::has_single_bit(count)))
      log_line(
          fmt::format("{}: {}", detail::in_quotes(alarm.series.symbol.name()), alarm.message()));
  };
}

void conclude(const RunArguments& arguments, const Service& run, bool whole, double seconds,
              const SilenceAlarms& silences) {
  const ServiceStatus status = run.status();
  const bool all_written =
      status.totals.dropped == 0 && std::ranges::none_of(status.outputs, &OutputStatus::lost);
  if (!whole)
    note(all_written && std::ranges::none_of(status.outputs, &OutputStatus::kept)
             ? "Stopped by a signal; every forecast so far is written."
             : "Stopped by a signal.");
  if (!status.links.empty()) note_totals(status.totals);
  note_losses(status.outputs);
  for (const OutputStatus& output : status.outputs) {
    if (output.kept > 0)
      note(fmt::format("The state keeps {} for {}, until the next run.",
                       counted(output.kept, "record"), output.name));
  }
  if (Engine* const engine = run.engine()) {
    summarise(arguments, *engine, run.feed(), whole, seconds);
    if (!arguments.save.empty()) save_models(arguments.save, *engine, run.stored_models());
  }
  note_silences(silences);
  if (std::ranges::any_of(status.links, &LinkStatus::dropped))
    throw std::runtime_error("the kernel dropped datagrams that were not read in time");
  if (!all_written) throw std::runtime_error("an output lost records");
}

/// A request to stop cancels only the opening of the files, since a feed that is cancelled later
/// would seem to have ended.
Service& open_service(std::optional<Service>& run, ModelSet models, Callbacks callbacks,
                      ServiceOptions options) {
  std::stop_source opening;
  options.reading.stop = opening.get_token();
  const std::stop_callback on_stop(stop_token(), [&opening] { opening.request_stop(); });
  return run.emplace(std::move(models), std::move(callbacks), std::move(options));
}

std::atomic<bool> hung_up_while_starting{false};

/// For the time until the loop takes the signals over. Models may be slow to load, and a pipe to
/// begin.
void catch_signals_while_starting(const RunArguments& arguments) {
  // There is nothing to flush yet.
  for (const int signal : {SIGINT, SIGTERM})
    std::signal(signal, [](int /*signal*/) { std::_Exit(0); });
  const auto is_live = [&arguments](const std::string& input) {
    std::error_code ignored;
    return detail::is_live_address(input) ||
           (!arguments.speed &&
            std::filesystem::is_other(input == "-" ? "/dev/stdin" : input, ignored));
  };
  // A plain replay of files ends with its terminal.
  if (!arguments.forecasts.models.empty() || !arguments.run.state_folder.empty() ||
      std::ranges::any_of(arguments.input.paths, is_live))
    std::signal(SIGHUP, [](int /*signal*/) { hung_up_while_starting = true; });
}

void run(RunArguments& arguments) {
  Host* const host = Host::current();
  if (host == nullptr) catch_signals_while_starting(arguments);
  check_usage(arguments);
  ServiceOptions& options = arguments.run;
  const bool live = std::ranges::any_of(options.inputs, detail::is_live_address);
  std::optional<HttpServer> server;
  if (options.track_traffic) server.emplace(parse_http_address(arguments.service.http));
  const auto chosen_models = [&arguments] {
    return models_to_run(arguments.forecasts.models, arguments.forecasts.cold_models,
                         arguments.input, arguments.forecasts.resolution);
  };
  if (live) stop_waiting_for_standard_error();
  options.handle_signals = host == nullptr;
  options.log = with_this_host(log_line);
  options.warn = with_this_host(warn);
  if (!arguments.forecasts.models.empty()) options.load_models = with_this_host(chosen_models);

  std::optional<Service> run;
  std::optional<ProgressBar> bar;
  bar.emplace("Forecasting", options.outputs.format == OutputFormat::none ||
                                 !is_on_terminal(options.outputs.path));
  options.on_tick = [&] {
    const ServiceStatus status = run->status();
    // A paced replay reads far ahead of what it plays, so it shows its clock in place of a bar.
    const bool clocked = (live || arguments.speed) && status.clock != Time{};
    bar->update(live || arguments.speed ? std::nullopt : run->feed()->progress(),
                counted(status.counts.spells, "spell") +
                    (clocked ? ", at " + to_string(status.clock) : ""));
  };
  History history([&run] { return run ? run->engine() : nullptr; });
  Callbacks callbacks = server ? history.callbacks() : Callbacks{};
  SilenceAlarms silences;
  count_silences(callbacks, silences, live);
  const auto tables = std::dynamic_pointer_cast<detail::RecordTables>(options.outputs.sink);
  Service& service = open_service(run, chosen_models(), std::move(callbacks), std::move(options));
  const std::stop_callback on_stop(stop_token(), [&service] { service.stop(); });
  // The model file may have changed after it was read.
  if (hung_up_while_starting && !arguments.forecasts.models.empty()) service.reload();
  const auto started = std::chrono::steady_clock::now();
  const bool whole = run_to_end(service, server, history, live);
  const double seconds = to_seconds(std::chrono::steady_clock::now() - started);
  bar.reset();

  conclude(arguments, service, whole, seconds, silences);
  if (!tables) return;
  if (tables->encoder) host->tables["forecasts"] = std::move(tables->forecasts).finish();
  host->tables["horizons"] = std::move(tables->horizons).finish();
  host->documents["records"] = std::move(tables->others);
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
          "Live inputs: tcp://, udp://, tcp-listen:// and nats://, with HOST:PORT, and "
          "binance://,\n"
          "binance-futures:// and coinbase://, with SYMBOLS. SIGHUP reopens the output files and\n"
          "reloads the model file.\n\n"
          "Examples:\n"
          "  durcast run ticks.csv > forecasts.csv\n"
          "  durcast run ticks.csv --horizon 5m --horizon-output horizons.csv > forecasts.csv\n"
          "  durcast run ticks.csv --models models.json --speed 10 --output-format jsonl\n"
          "  durcast run binance://btcusdt,ethusdt --http 8080 --state state -o forecasts.csv",
      .options = arguments->input.options(),
      .run = [arguments] { run(*arguments); },
      .to_save_memory =
          "Each symbol's models take tens of kilobytes, so limit the symbols with --max-symbols or "
          "--symbol"};
  command.add(arguments->input.stream_options());
  command.add(arguments->forecasts.options(arguments->run.engine));
  command.add({
      {"--save-models", &arguments->save, "FILE",
       "At the end, save all that the models have learnt; other entries stay"},
      {"-o,--output", &arguments->run.outputs.path, "FILE",
       "Write here, or to tcp://, udp:// or tcp-listen://HOST:PORT"},
      {"--output-format", &arguments->format, "FORMAT",
       "csv, jsonl, parquet, binary or none (default: as the file is named, or csv)"},
      {"--speed", &arguments->speed, "X",
       "Replay X times as fast as real time (default: flat out)"},
      {"--threads", &arguments->run.threads, "N",
       "Share the symbols among N threads (default: the cores, in a replay)"},
      {"--diagnostics", &arguments->run.outputs.diagnostics_path, "FILE",
       "Write the records other than forecasts here, as JSON Lines"},
  });
  command.add(arguments->forecasts.volatility_options(), "Volatility");
  command.add({{"--horizon-output", &arguments->run.outputs.horizon_path, "FILE",
                "Write the horizon forecasts here, not among the other records"}},
              "Volatility");
  command.add(arguments->service.options(arguments->run), "Live feeds and long runs");
  return command;
}

}  // namespace durcast::cli
