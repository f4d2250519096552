#pragma once

#include <durcast/engine/input.hpp>
#include <durcast/engine/model_set.hpp>

namespace durcast {

struct SimulateRequest {
  /// If `models` is set, `model`, `stream` and `symbols` select among its entries. Otherwise they
  /// default to log1/gengamma, on the trades of the unnamed symbol.
  std::string model;
  std::optional<Stream> stream;
  std::vector<std::string> symbols;
  std::optional<ModelSet> models;
  /// Override the typical parameters, or those stored in `models`.
  std::vector<Parameter> parameters;
  /// The mean duration at the typical parameters; 10 s by default.
  std::optional<Duration> mean;
  std::optional<Duration> resolution;
  /// Its zone and its session replace those of `models`.
  Market market;
  /// A date, or a date and time, in the market's time zone.
  std::string start = "2024-01-01";
  /// For each symbol.
  std::uint64_t spells = 10'000;
  std::uint64_t seed = 1;
  /// Makes a ready series of the first symbol's durations, and no ticks.
  bool durations = false;

  /// Each is optional, and gets what the result would otherwise keep. `on_start` is given the
  /// models once they have been checked.
  std::function<void(const ModelSet&)> on_start;
  std::function<void(const Event& trade, const Event& quote)> on_trade;
  std::function<void(double seconds)> on_duration;
};

struct SimulateResult {
  /// Each stream follows its first model.
  ModelSet models;
  std::vector<Event> events;
  std::vector<double> durations;
  std::vector<Note> notes;
};

/// Makes ticks whose durations follow a model.
SimulateResult simulate(const SimulateRequest& request, const Observer& observer = {});

}  // namespace durcast
