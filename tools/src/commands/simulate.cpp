#include <algorithm>
#include <queue>

#include <fmt/format.h>

#include <engine/service/service_files.hpp>
#include <engine/studies/tick_simulator.hpp>
#include <feeds/files.hpp>
#include <feeds/text.hpp>
#include <feeds/zone.hpp>

#include "console.hpp"
#include "host.hpp"
#include "input.hpp"
#include "training_arguments.hpp"
#include "values.hpp"

namespace durcast::cli {
namespace {

struct SimulateArguments {
  std::string model;
  std::string models;
  std::string stream;
  std::vector<std::string> parameters;
  std::vector<std::string> symbols;
  std::optional<Duration> mean;
  std::optional<Duration> resolution;
  Market market;
  std::string start = "2024-01-01";
  std::uint64_t spells = 10'000;
  std::uint64_t seed = 1;
  bool durations = false;
  std::string output = "-";
};

ModelSet from_name(const SimulateArguments& arguments) {
  const double mean = to_seconds(arguments.mean.value_or(std::chrono::seconds{10}));
  if (mean == 0) throw std::invalid_argument("--mean must be positive");
  const StreamModels entry{
      .stream = Stream::parse(arguments.stream.empty() ? "trade" : arguments.stream),
      .fits = {{example_model(arguments.model.empty() ? "log1/gengamma" : arguments.model, mean)}}};
  if (entry.stream.needs_threshold())
    throw std::invalid_argument("--stream needs its threshold here");
  ModelSet models;
  for (const std::string& symbol : arguments.symbols)
    models.streams.emplace_back(entry).symbol = symbol;
  if (models.streams.empty()) models.streams.push_back(entry);
  return models;
}

/// Keeps, for each symbol, the first stream and model that the options allow.
ModelSet from_file(const SimulateArguments& arguments) {
  if (arguments.mean) throw std::invalid_argument("--mean does not go with --models");
  const std::string model = arguments.model.empty() ? "" : canonical_model_name(arguments.model);
  const std::string stream = arguments.stream.empty() ? "" : Stream::parse(arguments.stream).name();
  ModelSet all = load_models(arguments.models);
  ModelSet models{.market = all.market};
  for (StreamModels& entry : all.streams) {
    std::erase_if(entry.fits,
                  [&](const Fit& fit) { return !model.empty() && fit.spec.name != model; });
    if (entry.fits.empty() || (!stream.empty() && entry.stream.name() != stream) ||
        (!arguments.symbols.empty() && std::ranges::count(arguments.symbols, entry.symbol) == 0) ||
        std::ranges::count(models.streams, entry.symbol, &StreamModels::symbol) > 0) {
      continue;
    }
    models.streams.push_back(std::move(entry));
  }
  if (models.streams.empty()) {
    throw std::runtime_error(arguments.models + " has no model for that symbol, stream and name");
  }
  return models;
}

ModelSet chosen_models(const SimulateArguments& arguments) {
  ModelSet models = arguments.models.empty() ? from_name(arguments) : from_file(arguments);
  if (!arguments.market.zone.empty()) models.market.zone = arguments.market.zone;
  if (!arguments.market.session.empty()) models.market.session = arguments.market.session;
  for (StreamModels& entry : models.streams) {
    entry.resolution = arguments.resolution.value_or(entry.resolution);
    for (const std::string& setting : arguments.parameters) {
      const auto parts = detail::split(setting, '=');
      if (parts.size() != 2) throw std::invalid_argument("write --param as NAME=VALUE");
      entry.fits[0].spec[parts[0]] = parse_number(parts[1]);
    }
  }
  return models;
}

void write_durations(const StreamModels& entry, const SimulateArguments& arguments) {
  if (durcast::uses_covariates(entry.fits[0].spec.name))
    throw std::invalid_argument("covariates need ticks, so they do not go with --durations");
  Simulator simulator(entry.fits[0].spec, arguments.seed, to_seconds(entry.resolution));
  if (Host* const host = host_of_output(arguments.output)) {
    detail::MemoryTable table({{"duration", detail::CellType::real}});
    for (std::uint64_t i = 0; i < arguments.spells; ++i, check_stop())
      table.add_row().real(simulator.next());
    host->tables["ticks"] = std::move(table).finish();
    return;
  }
  detail::OutputFile file(arguments.output);
  file.write("duration\n");
  for (std::uint64_t i = 0; i < arguments.spells; ++i, check_stop())
    file.write(fmt::format("{:.12g}\n", simulator.next()));
  file.close();
}

/// Calls `add_row` for each trade, with the quote that comes first.
void make_ticks(const ModelSet& models, const SimulateArguments& arguments,
                const std::function<void(const Event& trade, const Event& quote)>& add_row) {
  const Time start = detail::parse_time_in(
      detail::Zone(models.market.zone),
      arguments.start + (detail::parse_date(arguments.start) ? " 00:00" : ""));
  std::vector<detail::TickSimulator> simulators;
  using Due = std::pair<Time, std::size_t>;
  std::priority_queue<Due, std::vector<Due>, std::greater<>> queue;
  for (const StreamModels& entry : models.streams) {
    simulators.emplace_back(entry, models.market, start, arguments.seed);
    queue.emplace(simulators.back().time(), simulators.size() - 1);
  }
  ProgressBar bar("Simulating", !is_on_terminal(arguments.output));
  for (std::vector<Event> events; !queue.empty(); events.clear()) {
    const std::size_t index = queue.top().second;
    queue.pop();
    detail::TickSimulator& simulator = simulators[index];
    simulator.tick(events);
    for (const Event& trade : std::span(events).subspan(1)) add_row(trade, events.front());
    check_stop();
    if (simulator.spells() >= arguments.spells) continue;
    queue.emplace(simulator.time(), index);
    bar.update(static_cast<double>(simulator.spells()) / static_cast<double>(arguments.spells));
  }
}

std::vector<detail::TableColumn> tick_columns(bool with_symbol) {
  using detail::CellType;
  std::vector<detail::TableColumn> columns = {{"time", CellType::time},   {"price", CellType::real},
                                              {"volume", CellType::real}, {"side", CellType::text},
                                              {"bid", CellType::real},    {"ask", CellType::real}};
  if (with_symbol) columns.insert(columns.begin() + 1, {"symbol", CellType::text});
  return columns;
}

void write_ticks(const ModelSet& models, const SimulateArguments& arguments) {
  const bool with_symbol = models.streams.size() > 1 || !models.streams[0].symbol.empty();
  const std::vector<detail::TableColumn> columns = tick_columns(with_symbol);
  const auto side_of = [](const Event& trade) { return trade.side == Side::buy ? "buy" : "sell"; };
  if (Host* const host = host_of_output(arguments.output)) {
    const auto real = [](auto number) { return static_cast<double>(number.billionths) / 1e9; };
    detail::MemoryTable table(columns);
    make_ticks(models, arguments, [&](const Event& trade, const Event& quote) {
      auto row = table.add_row();
      row.time(trade.time);
      if (with_symbol) row.text(trade.symbol.name());
      row.real(real(trade.price)).real(real(trade.size)).text(side_of(trade));
      row.real(real(quote.bid)).real(real(quote.ask));
    });
    host->tables["ticks"] = std::move(table).finish();
    return;
  }
  // It is opened at the first row, so that bad options leave the file as it was.
  std::optional<detail::OutputFile> file;
  make_ticks(models, arguments, [&](const Event& trade, const Event& quote) {
    if (!file) {
      file.emplace(arguments.output);
      for (const auto& column : columns)
        file->write(column.name + (&column == &columns.back() ? '\n' : ','));
    }
    file->write(fmt::format("{},{}{},{},{},{},{}\n", to_string(trade.time),
                            with_symbol ? detail::csv_field(trade.symbol.name()) + ',' : "",
                            to_string(trade.price), to_string(trade.size), side_of(trade),
                            to_string(quote.bid), to_string(quote.ask)));
  });
  if (file) file->close();
}

void simulate(const SimulateArguments& arguments) {
  if (detail::format_of_name(arguments.output) != OutputFormat::csv)
    throw std::invalid_argument(arguments.output + ": simulate writes CSV; name a .csv file");
  detail::check_output_path(arguments.output, {arguments.models});
  const ModelSet models = chosen_models(arguments);
  if (arguments.durations) {
    write_durations(models.streams.front(), arguments);
  } else {
    write_ticks(models, arguments);
  }
  const StreamModels& first = models.streams.front();
  std::vector<std::string> settings;
  for (const auto& [name, value] : first.fits[0].spec.parameters) {
    settings.push_back(fmt::format("{}={:.6g}", name, value));
  }
  note(fmt::format("Simulated {} of {} from {}{}{}{}.", counted(arguments.spells, "spell"),
                   stream_title(first.symbol, first.stream.name()), first.fits[0].spec.name,
                   settings.empty() ? "" : " with ", fmt::join(settings, " "),
                   models.streams.size() > 1 && !arguments.durations
                       ? ", and as many for " + counted(models.streams.size() - 1, "other symbol")
                       : ""));
}

}  // namespace

Command simulate_command() {
  const auto arguments = std::make_shared<SimulateArguments>();
  return {
      .name = "simulate",
      .summary = "Make ticks whose durations follow a model",
      .footer =
          model_help() +
          "\nWith --models, the options --symbol, --stream and --model choose within the file.\n\n"
          "Examples:\n"
          "  durcast simulate --model acd/weibull --param gamma=0.8 -n 50000 -o ticks.csv\n"
          "  durcast simulate --models models.json --stream trade -o ticks.csv",
      .options =
          {{"--model", &arguments->model, "MODEL", "DYNAMICS/DISTRIBUTION (default log1/gengamma)"},
           {"--param", &arguments->parameters, "NAME=VALUE",
            "Replace a typical parameter (repeats)"},
           {"--mean", &arguments->mean, "TIME",
            "The mean duration at the typical parameters (default 10s)"},
           {"--models", &arguments->models, "FILE", "Take the model from a file that 'fit' saved"},
           {"--stream", &arguments->stream, "STREAM",
            "The stream that follows the model (default trade)"},
           {"--symbol", &arguments->symbols, "NAME", "Make ticks for this symbol (repeats)"},
           {"-n,--spells", &arguments->spells, "N", "Spells for each symbol (default 10000)"},
           {"--resolution", &arguments->resolution, "TIME",
            "The clock's tick (default: continuous time)"},
           {"--session", &arguments->market.session, "HOURS", "Trade only in these hours"},
           {"--tz", &arguments->market.zone, "ZONE", "IANA zone of the session (default UTC)"},
           {"--start", &arguments->start, "DATE", "When the ticks begin (default 2024-01-01)"},
           {"--seed", &arguments->seed, "N", "The same seed gives the same ticks (default 1)"},
           {"--durations", &arguments->durations, "",
            "Write a ready series of durations, not ticks"},
           {"-o,--output", &arguments->output, "FILE", "Write here, not to standard output"}},
      .run = [arguments] { simulate(*arguments); }};
}

}  // namespace durcast::cli
