#include <algorithm>
#include <queue>

#include <fmt/format.h>

#include <durcast/engine/simulate.hpp>
#include <engine/commands/notes.hpp>
#include <engine/studies/tick_simulator.hpp>
#include <feeds/wording.hpp>
#include <feeds/zone.hpp>

namespace durcast {
namespace detail {
namespace {

ModelSet typical_models(const SimulateRequest& request) {
  const double mean = to_seconds(request.mean.value_or(std::chrono::seconds{10}));
  if (mean <= 0) throw std::invalid_argument("`mean` must be positive");
  const StreamModels entry{
      .stream = request.stream.value_or(Stream{}),
      .fits = {{example_model(request.model.empty() ? "log1/gengamma" : request.model, mean)}}};
  if (entry.stream.needs_threshold())
    throw std::invalid_argument("`stream` needs its threshold here");
  ModelSet models;
  for (const std::string& symbol : request.symbols)
    models.streams.emplace_back(entry).symbol = symbol;
  if (models.streams.empty()) models.streams.push_back(entry);
  return models;
}

/// Keeps, for each symbol, the first stream and model that the request allows.
ModelSet models_among(const ModelSet& all, const SimulateRequest& request) {
  if (request.mean) throw std::invalid_argument("`mean` does not go with `models`");
  const std::string model = request.model.empty() ? "" : canonical_model_name(request.model);
  ModelSet models{.market = all.market};
  for (StreamModels entry : all.streams) {
    std::erase_if(entry.fits,
                  [&](const Fit& fit) { return !model.empty() && fit.spec.name != model; });
    if (entry.fits.empty() || (request.stream && entry.stream.name() != request.stream->name()) ||
        (!request.symbols.empty() && std::ranges::count(request.symbols, entry.symbol) == 0) ||
        std::ranges::count(models.streams, entry.symbol, &StreamModels::symbol) > 0) {
      continue;
    }
    models.streams.push_back(std::move(entry));
  }
  if (models.streams.empty())
    throw std::runtime_error("`models` has no model for that symbol, stream and name");
  return models;
}

ModelSet models_to_simulate(const SimulateRequest& request) {
  ModelSet models =
      request.models ? models_among(*request.models, request) : typical_models(request);
  if (!request.market.zone.empty()) models.market.zone = request.market.zone;
  if (!request.market.session.empty()) models.market.session = request.market.session;
  for (StreamModels& entry : models.streams) {
    entry.resolution = request.resolution.value_or(entry.resolution);
    for (const auto& [name, value] : request.parameters) entry.fits[0].spec[name] = value;
  }
  return models;
}

void make_durations(const SimulateRequest& request, const Notes& notes, SimulateResult& result) {
  const StreamModels& entry = result.models.streams.front();
  if (uses_covariates(entry.fits[0].spec.name))
    throw std::invalid_argument("covariates need ticks, so they do not go with `durations`");
  Simulator simulator(entry.fits[0].spec, request.seed, to_seconds(entry.resolution));
  if (request.on_start) request.on_start(result.models);
  for (std::uint64_t i = 0; i < request.spells; ++i, notes.check_stop())
    request.on_duration ? request.on_duration(simulator.next())
                        : result.durations.push_back(simulator.next());
}

void make_ticks(const SimulateRequest& request, const Notes& notes, SimulateResult& result) {
  const ModelSet& models = result.models;
  const Time start = parse_time_in(Zone(models.market.zone),
                                   request.start + (parse_date(request.start) ? " 00:00" : ""));
  std::vector<TickSimulator> simulators;
  using Due = std::pair<Time, std::size_t>;
  std::priority_queue<Due, std::vector<Due>, std::greater<>> queue;
  for (const StreamModels& entry : models.streams) {
    simulators.emplace_back(entry, models.market, start, request.seed);
    queue.emplace(simulators.back().time(), simulators.size() - 1);
  }
  if (request.on_start) request.on_start(models);
  const Notes::Stage stage(notes, "Simulating");
  for (std::vector<Event> events; !queue.empty(); events.clear()) {
    const std::size_t index = queue.top().second;
    queue.pop();
    TickSimulator& simulator = simulators[index];
    simulator.tick(events);
    if (request.on_trade) {
      for (const Event& trade : std::span(events).subspan(1))
        request.on_trade(trade, events.front());
    } else {
      result.events.insert(result.events.end(), events.begin(), events.end());
    }
    notes.check_stop();
    if (simulator.spells() >= request.spells) continue;
    queue.emplace(simulator.time(), index);
    stage.update(static_cast<double>(simulator.spells()) / static_cast<double>(request.spells));
  }
}

void note_simulation(const SimulateRequest& request, const ModelSet& models, Notes& notes) {
  const StreamModels& first = models.streams.front();
  const ModelSpec& spec = first.fits[0].spec;
  std::vector<std::string> settings;
  settings.reserve(spec.parameters.size());
  for (const auto& [name, value] : spec.parameters)
    settings.push_back(fmt::format("{}={:.6g}", name, value));
  notes.info(
      fmt::format("Simulated {} of {} from {}{}{}{}.", counted(request.spells, "spell"),
                  stream_title(first.symbol, first.stream.name()), spec.name,
                  settings.empty() ? "" : " with ", fmt::join(settings, " "),
                  models.streams.size() > 1 && !request.durations
                      ? ", and as many for " + counted(models.streams.size() - 1, "other symbol")
                      : ""));
  if (!spec.covariates.empty()) notes.info("Its covariates were held at their training means.");
}

}  // namespace
}  // namespace detail

SimulateResult simulate(const SimulateRequest& request, const Observer& observer) {
  detail::Notes notes(observer);
  SimulateResult result{detail::models_to_simulate(request)};
  (request.durations ? detail::make_durations : detail::make_ticks)(request, notes, result);
  detail::note_simulation(request, result.models, notes);
  result.notes = std::move(notes.all);
  return result;
}

}  // namespace durcast
