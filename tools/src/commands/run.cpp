#include "commands/run.hpp"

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
#include "output_format.hpp"
#include "report/pages.hpp"
#include "run_models.hpp"
#include "saved_models.hpp"
#include "summary.hpp"
#include "values.hpp"

namespace durcast::cli {
namespace {

void check_outputs(const RunArguments& arguments, bool has_sink, detail::Notes& notes) {
  const OutputOptions& outputs = arguments.run.outputs;
  const bool writes_others = !outputs.diagnostics_path.empty() || !outputs.publish.empty() ||
                             outputs.format == OutputFormat::jsonl || has_sink;
  if (arguments.forecasts.waiting_every && !writes_others) {
    notes.warn("waiting records are written only with `diagnostics_path` or `output_format=jsonl`");
  }
  if (!arguments.forecasts.horizons.empty() && !writes_others && outputs.horizon_path.empty() &&
      !arguments.run.track_traffic && arguments.report.empty()) {
    notes.warn(
        "horizon forecasts are written only with `horizon_path`, `diagnostics_path` or "
        "`output_format=jsonl`");
  }
  if (arguments.save == "-") throw std::invalid_argument("`save_models` needs a file");
  if (arguments.report == "-") throw std::invalid_argument("`report` needs a file");
  // --save-models may name the --models file, so each is checked against the outputs separately.
  detail::check_service_files(arguments.run, {arguments.report},
                              {arguments.forecasts.models, calendar_path(arguments.input)});
  if (arguments.save.empty()) return;
  detail::check_service_files(arguments.run, {arguments.save, arguments.report},
                              {calendar_path(arguments.input)});
  if (arguments.save != arguments.forecasts.models) check_saved_models(arguments.save);
}

/// Completes the service's options, and checks everything that does not need the inputs. It returns
/// the front end's sink, or null.
std::shared_ptr<detail::RecordFormat> check_usage(RunArguments& arguments,
                                                  const RunFrontEnd& front_end,
                                                  detail::Notes& notes) {
  ServiceOptions& run = arguments.run;
  run.inputs = arguments.input.paths;
  run.reading = detail::feed_options(arguments.input);
  if (arguments.speed == 0) throw std::invalid_argument("`speed` must be positive");
  run.speed = arguments.speed.value_or(0);
  arguments.forecasts.apply(arguments.input, run.engine);
  run.outputs.format = output_format_of(arguments.format, run.outputs.path);
  std::shared_ptr<detail::RecordFormat> sink;
  if (front_end.open_sink) {
    const bool printed = run.outputs.path == "-" && run.outputs.format != OutputFormat::none;
    sink = front_end.open_sink(run.engine.quantiles, printed);
    if (printed) run.outputs.format = OutputFormat::none;
  }
  check_for_terminal(run.outputs.format, run.outputs.path);
  arguments.service.apply(run, notes);
  const Engine checked({arguments.input.market}, {}, run.engine);
  check_outputs(arguments, sink != nullptr, notes);
  return sink;
}

void note_input(const RunArguments& arguments, Engine& engine, const Feed* feed, bool whole,
                double seconds, detail::Notes& notes) {
  const ModelSet& models = engine.models_in_outline();
  detail::note_events(engine.counts(), models.market, engine.found_hours(), notes);
  if (!arguments.input.calendar.empty() && arguments.input.market.zone.empty())
    detail::warn_of_calendar_zone(engine.counts(), models.market, notes);
  if (feed != nullptr) detail::note_reading(*feed, notes);
  notes.info(fmt::format(
      "It took {:.3g} s: {} a second.", seconds,
      counted(static_cast<std::uint64_t>(static_cast<double>(engine.counts().read()) / seconds),
              "event")));
  const auto on_trades = [](const StreamModels& entry) { return entry.stream.trade_prices; };
  if (std::ranges::any_of(models.streams, on_trades) ||
      std::ranges::any_of(models.new_symbols, on_trades)) {
    detail::note_trade_prices(notes);
  }
  if (whole && !arguments.forecasts.models.empty() && models.new_symbols.empty() &&
      !models.streams.empty())
    check_symbols(engine, models, arguments.forecasts.models, notes);
  if (whole) detail::check_selected_symbols(arguments.input.selection, engine.symbols(), notes);
  // Bare durations are fitted in continuous time, however few digits they have.
  const bool unstamped = feed != nullptr && feed->inputs().front().unstamped;
  if (!arguments.forecasts.resolution && !unstamped) warn_of_clocks(engine, notes);
  warn_of_covariates(engine, notes);
}

/// Returns false if a signal ended the run.
bool run_to_end(Service& run, std::optional<HttpServer>& server, const History& history, bool live,
                detail::Notes& notes) {
  std::optional<Dashboard> dashboard;
  if (server) {
    dashboard.emplace(*server, run, history);
    notes.info("The dashboard is at " + server->url());
  }
  try {
    return run.run();
  } catch (const std::runtime_error&) {
    if (live && run.engine() != nullptr) note_totals(run.status().totals, notes);
    note_losses(run.status().outputs, notes);
    throw;
  }
}

/// What a run keeps of its records, for its summary and its report.
struct Memory {
  AlarmLog alarms;
  /// Empty unless a report is wanted.
  std::optional<RunTrace> trace;
};

/// Callbacks that fill `memory`. On a live feed they also log symbols' silence alarms: the first
/// 64, and then those numbered by a power of two. A silence of the whole feed is logged as a health
/// fault instead.
Callbacks keeping(Memory& memory, bool live, const RunFrontEnd& front_end) {
  const auto on_alarm = [&memory, live, &front_end](const Alarm& alarm) {
    memory.alarms.add(alarm);
    if (!live || !alarm.raised || alarm.cause != AlarmCause::silence || alarm.whole_feed) return;
    if (const std::uint64_t count = memory.alarms.silences.count;
        count <= 64 || std::has_single_bit(count))
      front_end.log(
          fmt::format("{}: {}", detail::in_quotes(alarm.series.symbol.name()), alarm.message()));
  };
  return in_turn({.on_alarm = on_alarm}, memory.trace ? memory.trace->callbacks() : Callbacks{});
}

std::vector<std::string> input_names(const Service& run) {
  std::vector<std::string> names;
  for (const LinkStatus& link : run.status().links) names.push_back(link.name);
  if (const Feed* const feed = run.feed()) {
    for (const InputInfo& input : feed->inputs())
      names.push_back(input.name + (input.unstamped
                                        ? " (durations without times, laid end to end from 2000)"
                                        : ""));
  }
  return names;
}

void give_findings(const RunArguments& arguments, const Service& run, const Memory& memory,
                   const RunFrontEnd& front_end, detail::Notes& notes) {
  Engine& engine = *run.engine();
  const RunFindings findings(engine);
  note_findings(engine, findings, memory.alarms, notes);
  if (!arguments.save.empty()) save_models(arguments.save, engine, run.stored_models(), notes);
  if (!memory.trace) return;
  std::string page = run_page({input_names(run), engine, findings, memory.alarms, *memory.trace});
  if (!arguments.report.empty()) write_report(arguments.report, page, notes);
  if (front_end.on_report) front_end.on_report(std::move(page));
}

void conclude(const RunArguments& arguments, const Service& run, bool whole, double seconds,
              const Memory& memory, const RunFrontEnd& front_end, detail::Notes& notes) {
  const ServiceStatus status = run.status();
  const bool all_written =
      status.totals.dropped == 0 && std::ranges::none_of(status.outputs, &OutputStatus::lost);
  if (!whole)
    notes.info(all_written && std::ranges::none_of(status.outputs, &OutputStatus::kept)
                   ? "Stopped by a signal; every forecast so far is written."
                   : "Stopped by a signal.");
  if (!status.links.empty()) note_totals(status.totals, notes);
  note_losses(status.outputs, notes);
  for (const OutputStatus& output : status.outputs) {
    if (output.kept > 0)
      notes.info(fmt::format("The state keeps {} for {}, until the next run.",
                             counted(output.kept, "record"), output.name));
  }
  if (Engine* const engine = run.engine()) {
    note_input(arguments, *engine, run.feed(), whole, seconds, notes);
    give_findings(arguments, run, memory, front_end, notes);
  } else if (!arguments.report.empty()) {
    notes.warn("no event came, so no report was written");
  }
  if (std::ranges::any_of(status.links, &LinkStatus::dropped))
    throw std::runtime_error("the kernel dropped datagrams that were not read in time");
  if (!all_written) throw std::runtime_error("an output lost records");
}

/// A request to stop cancels only the opening of the files, since a feed that is cancelled later
/// would seem to have ended.
std::unique_ptr<Service> open_service(ModelSet models, Callbacks callbacks, ServiceOptions options,
                                      std::shared_ptr<detail::RecordFormat> sink,
                                      const std::stop_token& stop) {
  std::stop_source opening;
  options.reading.stop = opening.get_token();
  const std::stop_callback on_stop(stop, [&opening] { opening.request_stop(); });
  return detail::ServiceWiring::with_sink(std::move(models), std::move(callbacks),
                                          std::move(options), std::move(sink));
}

std::atomic<bool> hung_up_while_starting{false};

/// Handles signals until the event loop takes over, since loading models or opening a pipe may be
/// slow.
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
  // A plain replay of files keeps the default action for SIGHUP, and so ends with its terminal.
  if (!arguments.forecasts.models.empty() || !arguments.run.state_folder.empty() ||
      std::ranges::any_of(arguments.input.paths, is_live))
    std::signal(SIGHUP, [](int /*signal*/) { hung_up_while_starting = true; });
}

}  // namespace

std::vector<Option> RunArguments::options() {
  std::vector<Option> volatility = forecasts.volatility_options();
  volatility.push_back({"--horizon-output", &run.outputs.horizon_path, "FILE",
                        "Write the horizon forecasts here, not among the other records"});
  const std::vector<Option> own = {
      {"--save-models", &save, "FILE",
       "At the end, save all that the models have learnt; other entries stay"},
      {"-o,--output", &run.outputs.path, "FILE",
       "Write here, or to tcp://, udp:// or tcp-listen://HOST:PORT"},
      {"--output-format", &format, "FORMAT",
       "csv, jsonl, parquet, binary or none (default: as the file is named, or csv)"},
      {"--speed", &speed, "X", "Replay X times as fast as real time (default: flat out)"},
      {"--threads", &run.threads, "N",
       "Share the symbols among N threads (default: the cores, in a replay)"},
      {"--diagnostics", &run.outputs.diagnostics_path, "FILE",
       "Write the records other than forecasts here, as JSON Lines"},
      {"--report", &report, "FILE", "At the end, write a self-contained HTML report"},
  };
  return joined({input_options(input),
                 stream_options(input),
                 {{"--covariate", &input.covariates, "COLUMN",
                   "Read this column too, besides those that the models name (repeats)"}},
                 forecasts.options(run.engine),
                 own,
                 in_group("Volatility", volatility),
                 in_group("Live feeds and long runs", service.options(run))});
}

void run_service(RunArguments& arguments, const RunFrontEnd& front_end) {
  const Observer& observer = front_end.observer;
  detail::Notes notes(observer);
  if (front_end.handles_signals) catch_signals_while_starting(arguments);
  const auto sink = check_usage(arguments, front_end, notes);
  ServiceOptions& options = arguments.run;
  const bool live = std::ranges::any_of(options.inputs, detail::is_live_address);
  std::optional<HttpServer> server;
  if (options.track_traffic) server.emplace(parse_http_address(arguments.service.http));
  // A reload calls this on another thread, so it must not share `notes`.
  const auto chosen_models = [&arguments, &observer] {
    detail::Notes own(observer);
    return models_to_run(arguments.forecasts, arguments.input, own);
  };
  if (live) stop_waiting_for_standard_error();
  options.handle_signals = front_end.handles_signals;
  options.log = front_end.log;
  options.warn = [&observer](std::string_view text) {
    observer.on_note({Note::Severity::warning, std::string(text)});
  };
  if (!arguments.forecasts.models.empty()) options.load_models = chosen_models;

  std::unique_ptr<Service> run;
  std::optional<detail::Notes::Stage> stage(std::in_place, notes, "Forecasting");
  options.on_tick = [&] {
    const ServiceStatus status = run->status();
    // A paced replay reads far ahead of what it plays, so it shows its clock in place of a bar.
    const bool clocked = (live || arguments.speed) && status.clock != Time{};
    stage->update(live || arguments.speed ? std::nullopt : run->feed()->progress(),
                  counted(status.counts.spells, "spell") +
                      (clocked ? ", at " + to_string(status.clock) : ""));
  };
  History history([&run] { return run ? run->engine() : nullptr; });
  Memory memory;
  if (!arguments.report.empty() || front_end.on_report) memory.trace.emplace();
  Callbacks callbacks =
      in_turn(server ? history.callbacks() : Callbacks{}, keeping(memory, live, front_end));
  run =
      open_service(chosen_models(), std::move(callbacks), std::move(options), sink, observer.stop);
  const std::stop_callback on_stop(observer.stop, [&run] { run->stop(); });
  // The model file may have changed after it was read.
  if (hung_up_while_starting && !arguments.forecasts.models.empty()) run->reload();
  const auto started = std::chrono::steady_clock::now();
  const bool whole = run_to_end(*run, server, history, live, notes);
  const double seconds = to_seconds(std::chrono::steady_clock::now() - started);
  stage.reset();

  conclude(arguments, *run, whole, seconds, memory, front_end, notes);
  if (front_end.on_end && run->engine() != nullptr) front_end.on_end(*run->engine());
}

Command run_command() {
  const auto arguments = std::make_shared<RunArguments>();
  const auto run = [arguments] {
    const bool prints = arguments->format != "none" && is_on_terminal(arguments->run.outputs.path);
    run_service(*arguments, {terminal(!prints), log_line, true});
  };
  return {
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
      .options = arguments->options(),
      .run = run,
      .to_save_memory =
          "Each symbol's models take tens of kilobytes, so limit the symbols with "
          "`max_new_symbols` or `symbols`"};
}

}  // namespace durcast::cli
