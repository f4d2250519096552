#include <algorithm>

#include <fmt/format.h>

#include <engine/core/stream_setup.hpp>
#include <engine/service/core_pin.hpp>
#include <engine/service/feed_source.hpp>
#include <engine/studies/tick_simulator.hpp>
#include <feeds/files.hpp>
#include <feeds/text.hpp>

#include "console.hpp"
#include "latency/report.hpp"
#include "run_models.hpp"
#include "values.hpp"

namespace durcast::cli {
namespace {

using detail::LatencyOptions;

constexpr std::size_t most_events = 10'000'000;

struct LatencyArguments {
  InputOptions input;
  std::string models;
  std::string model;
  std::vector<std::string> transports;
  std::vector<std::string> rates;
  std::optional<Duration> duration;
  bool sleep = false;
  bool json = false;
  std::string report;
};

std::vector<LatencyOptions> cases_of(const LatencyArguments& arguments) {
  const std::vector<unsigned> cores = detail::CorePin::allowed();
  // On one core, a receiver that spins would keep the sender from running.
  LatencyOptions options{.busy_poll = !arguments.sleep && cores.size() > 1};
  if (cores.size() > 1) options.cores = {cores[cores.size() - 2], cores.back()};
  if (arguments.duration) options.seconds = to_seconds(*arguments.duration);
  using Texts = std::vector<std::string>;
  std::vector<LatencyOptions> cases;
  for (const std::string& name :
       arguments.transports.empty() ? Texts{"queue", "tcp", "udp"} : arguments.transports) {
    if (name == "run") continue;
    const auto* const found = std::ranges::find(detail::transport_names, name);
    if (found == detail::transport_names.end()) {
      throw std::invalid_argument("unknown transport " + detail::in_quotes(name) +
                                  "; the choices are queue, tcp, udp, run");
    }
    options.transport = static_cast<detail::Transport>(found - detail::transport_names.begin());
    for (const std::string& rate :
         arguments.rates.empty() ? Texts{"20000", "200000", "1000000"} : arguments.rates) {
      options.rate = static_cast<double>(parse_count(rate));
      const double events = options.rate * options.seconds;
      if (events < 100 || events > most_events) {
        throw std::invalid_argument(
            fmt::format("{} events a second for {} s is not from 100 to {} events; choose --rate "
                        "and --duration",
                        rate, options.seconds, grouped(most_events)));
      }
      cases.push_back(options);
    }
  }
  return cases;
}

ModelSet models_of(const LatencyArguments& arguments) {
  if (!arguments.model.empty() && !arguments.models.empty())
    throw std::invalid_argument("--model does not go with --models");
  detail::Notes notes(terminal());
  ModelSet models = models_to_run({.models = arguments.models}, arguments.input, notes);
  if (!arguments.models.empty()) return models;
  for (StreamModels& entry : models.new_symbols) {
    entry.fits = {{example_model(arguments.model.empty() ? "log1/gengamma" : arguments.model)}};
  }
  return models;
}

/// Simulates ticks for the models' first symbol, with trades about a second apart.
std::vector<Event> simulated_ticks(const ModelSet& models, std::size_t count) {
  StreamModels entry{.fits = {{example_model("log1/gengamma")}}};
  if (!models.streams.empty()) entry.symbol = models.streams.front().symbol;
  detail::TickSimulator simulator(entry, models.market, parse_time("2024-01-01T00:00:00Z"), 1);
  std::vector<Event> events;
  while (events.size() < count) simulator.tick(events);
  return events;
}

/// Reads up to `count` ticks that are in the session, since the others are not forecast.
std::vector<Event> read_ticks(InputOptions input, ModelSet& models, std::size_t count) {
  input.market = models.market;
  input.covariates = detail::covariate_names_of(models);
  Feed feed(input.paths, detail::feed_options(input));
  detail::require_ticks(feed.inputs());
  models.market.zone = feed.zone();
  for (const std::string& text : detail::match_to_inputs(models, feed.inputs())) warn(text);
  const detail::Calendar calendar(models.market, input.selection);
  detail::Period period;
  std::vector<Event> events;
  for (std::vector<Event> batch; events.size() < count && feed.read(batch);) {
    for (const Event& event : batch) {
      if (!period.contains(event.time)) period = calendar.period_at(event.time);
      if (!period.closed) events.push_back(event);
    }
  }
  return events;
}

std::string subject_of(const LatencyArguments& arguments, const ModelSet& models,
                       const LatencyOptions& options) {
  std::vector<std::string> streams;
  streams.reserve(models.new_symbols.size());
  for (const StreamModels& entry : models.new_symbols) streams.push_back(entry.stream.name());
  return fmt::format(
      "{} through {}, with the receiver {}.",
      arguments.input.paths.empty() ? "Simulated ticks" : arguments.input.paths.front(),
      arguments.models.empty() ? fmt::format("{} on {}", models.new_symbols[0].fits[0].spec.name,
                                             fmt::join(streams, ", "))
                               : arguments.models,
      options.busy_poll ? "busy-polling" : "sleeping when idle");
}

/// The command as a user runs it: with its defaults, or with the model file if one is given.
detail::EndToEndResult time_the_command(const LatencyArguments& arguments) {
  constexpr double rate = 2000;
  const double seconds = arguments.duration ? to_seconds(*arguments.duration) : 2;
  std::vector<std::string> options;
  if (!arguments.models.empty()) options = {"--models", arguments.models};
  const ModelSet models =
      arguments.models.empty() ? ModelSet::cold() : ModelSet::load(arguments.models);
  std::vector<detail::CountedEvent> events;
  Engine dry(models,
             {.on_forecast = [&events](const Forecast& /*forecast*/) { ++events.back().lines; }});
  for (const Event& event :
       simulated_ticks(models, static_cast<std::size_t>(std::max(rate * seconds, 100.0)))) {
    events.push_back({event});
    dry.push(event);
  }
  return measure_end_to_end(options, events, rate);
}

/// The engine alone, at each transport and rate.
void time_the_engine(const LatencyArguments& arguments, const std::vector<LatencyOptions>& cases,
                     LatencyFindings& findings) {
  ModelSet models = models_of(arguments);
  const std::size_t wanted = events_wanted(std::ranges::max(cases, {}, &LatencyOptions::rate));
  const std::vector<Event> events = arguments.input.paths.empty()
                                        ? simulated_ticks(models, wanted)
                                        : read_ticks(arguments.input, models, wanted);

  if (!arguments.models.empty()) {
    Engine trial(models, {}, {.selection = arguments.input.selection});
    trial.push(events);
    detail::Notes notes(terminal());
    check_symbols(trial, models, arguments.models, notes);
  }

  ProgressBar bar("Measuring");
  for (const LatencyOptions& options : cases) {
    findings.results.push_back(measure_latency(models,
                                               {.selection = arguments.input.selection,
                                                .keep_bad_prints = arguments.input.keep_bad_prints},
                                               events, options));
    bar.update(static_cast<double>(findings.results.size()) / static_cast<double>(cases.size()));
  }
  findings.subject = subject_of(arguments, models, cases.front());
}

void latency(const LatencyArguments& arguments) {
  const std::vector<LatencyOptions> cases = cases_of(arguments);
  std::vector<std::string> in_use = files_read(arguments.input);
  in_use.push_back(arguments.models);
  detail::check_output_path(arguments.report, in_use);
  LatencyFindings findings;
  if (!cases.empty()) time_the_engine(arguments, cases, findings);
  if (arguments.transports.empty() || std::ranges::count(arguments.transports, "run") > 0) {
    findings.end_to_end = time_the_command(arguments);
    findings.command =
        arguments.models.empty() ? "durcast run" : "durcast run --models " + arguments.models;
  }
  print_result(arguments.json ? latency_json(findings) : latency_text(findings));
  if (arguments.report.empty()) return;
  detail::replace_file(arguments.report, latency_page(findings));
  note("Wrote " + arguments.report + '.');
}

}  // namespace

Command latency_command() {
  const auto arguments = std::make_shared<LatencyArguments>();
  Command command{
      .name = "latency",
      .summary = "Measure the time from tick to forecast, beside a program that does nothing",
      .footer =
          "It first shows a real 'run', from a row on a socket to its line on standard output.\n"
          "Then comes the engine alone, under an open-loop load of INPUT or of simulated ticks.\n\n"
          "Examples:\n"
          "  durcast latency --report latency.html\n"
          "  durcast latency ticks.csv --models models.json --transport udp --rate 200000",
      .options = input_options(arguments->input),
      .run = [arguments] { latency(*arguments); }};
  command.options.front().required = false;
  command.options = joined(
      {command.options,
       stream_options(arguments->input),
       {
           {"--models", &arguments->models, "FILE", "A saved model file"},
           {"--model", &arguments->model, "MODEL",
            "Or this model, with typical parameters (default log1/gengamma)"},
           {"--transport", &arguments->transports, "NAME",
            "run, queue, tcp or udp (repeats; default: all)"},
           {"--rate", &arguments->rates, "N",
            "Events a second (repeats; default 20000, 200000, 1000000)"},
           {"--duration", &arguments->duration, "TIME", "For each rate and handler (default 0.8s)"},
           {"--sleep", &arguments->sleep, "",
            "The receiver sleeps when idle, as 'run' does by default"},
           {"--json", &arguments->json, "", "Print the results as JSON"},
           {"--report", &arguments->report, "FILE",
            "Draw the percentile curves and the stages, as HTML"},
       }});
  return command;
}

}  // namespace durcast::cli
