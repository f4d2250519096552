#pragma once

#include <set>

#include <engine/core/other_records.hpp>
#include <feeds/tick_reader.hpp>

#include "alarm_log.hpp"
#include "forecast_arguments.hpp"
#include "frame_sequence.hpp"

namespace durcast::python {

/// The options of `run` that an engine takes.
struct EngineArguments {
  [[nodiscard]] std::vector<cli::Option> options();

  InputOptions input;
  cli::ForecastArguments forecasts;
  EngineOptions engine;
};

/// An Engine whose input is not known in advance. As for JSON Lines on a socket, the first input
/// settles the zone, and price streams follow trades until there is a quote.
class PushedEngine {
 public:
  /// What has been learnt of the input.
  struct Known {
    bool started = false;
    bool trades = false;
    bool quotes = false;
    /// The last event's stamp.
    Time latest;
  };

  PushedEngine(ModelSet models, EngineOptions options, FeedOptions reading);
  PushedEngine(const PushedEngine&) = delete;
  PushedEngine& operator=(const PushedEngine&) = delete;

  /// Restores saved state. This engine must be new, with the models and options of the one that was
  /// saved.
  void restore(Known known, const std::string& zone, const EngineSnapshot& snapshot);

  /// The options by which to read a batch.
  [[nodiscard]] FeedOptions reading() const;
  /// Call it before the events of these inputs are pushed. It returns the warnings that are new.
  std::vector<std::string> prepare_for(std::span<const InputInfo> inputs, const std::string& zone);
  /// Reads a tick, and prepares the engine for its kind of data. `zone` is the stamp's zone, or
  /// empty.
  std::span<const Event> read(const detail::Tick& tick, std::string_view zone,
                              std::vector<std::string>& warnings);
  /// As Engine::submit.
  void submit(std::span<const Event> events);
  void push(std::span<const Event> events) {
    submit(events);
    engine_->flush();
  }
  /// Call this after pushing events that did not come from `read`.
  void restart_reader();
  [[nodiscard]] Time time_of(const detail::Tick::Value& stamp);

  /// The engine is replaced when the zone or the source of prices changes.
  [[nodiscard]] const std::shared_ptr<Engine>& engine() const { return engine_; }
  [[nodiscard]] const ModelSet& given_models() const { return given_; }
  /// The names of the user covariates that the models take.
  [[nodiscard]] const std::vector<std::string>& covariates() const { return reading_.covariates; }
  [[nodiscard]] Known known() const { return known_; }

  bool is_new_warning(const std::string& text) { return warned_.insert(text).second; }

  FrameSequence frames;
  cli::AlarmLog alarms;
  /// The forecasts made so far. The caller clears the list.
  std::vector<Forecast> forecasts;
  /// If set, receives the records other than forecasts.
  std::function<void(const detail::OtherRecord&)> on_other;

 private:
  void build(const EngineSnapshot* snapshot);
  [[nodiscard]] std::set<std::string> missing_in(std::span<const InputInfo> inputs) const;

  ModelSet given_;
  EngineOptions options_;
  FeedOptions reading_;
  Known known_;
  std::shared_ptr<Engine> engine_;
  std::unique_ptr<detail::TickReader> reader_;
  /// One bit for each combination of a tick's fields for which `prepare_for` has been called.
  std::uint32_t prepared_ = 0;
  std::set<std::string> warned_;
  /// A few quotes do not show that trades are missing, so that warning is held back for this many.
  static constexpr std::uint64_t enough_lone_quotes = 1000;
  std::uint64_t lone_quotes_ = 0;
  std::vector<std::string> held_warnings_;
};

}  // namespace durcast::python
