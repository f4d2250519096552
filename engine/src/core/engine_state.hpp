#pragma once

#include <deque>
#include <unordered_map>

#include "core/forecast_pipeline.hpp"
#include "core/learnt_horizons.hpp"
#include "core/silence/silence_watch.hpp"
#include "core/snapshot.hpp"
#include "core/thinning/router.hpp"
#include "core/volatility/horizon_queue.hpp"
#include "core/waiting_queue.hpp"

namespace durcast::detail {

/// What an Engine keeps of a symbol besides its streams and its clock.
struct SymbolState {
  SymbolSilence silence;
  /// It counts against `max_new_symbols`.
  bool is_new = false;
  /// The parts of a snapshot that this engine has no use for. They go into its own snapshots.
  std::vector<SavedPart> unused_parts;
};

using EngineRouter = Router<StreamState, SymbolState>;

/// Everything behind an Engine's interface.
struct EngineState {
  using Instrument = EngineRouter::Instrument;

  EngineState(const ModelSet& given_models, Callbacks given_callbacks,
              const EngineOptions& given_options);

  // The router's handler.
  static constexpr bool reads_spell_starts = false;
  bool has_room_for(Symbol symbol, Time time);
  std::vector<StreamState> streams_for(Symbol symbol);
  std::unique_ptr<SymbolClock> clock_for(Symbol symbol, std::span<StreamState> streams);
  void clock_started(SymbolClock& clock) { horizons.start(clock); }
  static void followed(const StreamState& /*stream*/, const Event& /*event*/, Cutter::Cut /*cut*/) {
  }
  void opened(StreamState& stream) {
    pipeline.open(stream);
    waiting.schedule(stream);
  }
  void ended(StreamState& stream, const Spell& spell, const Instrument& instrument) {
    pipeline.close(stream, spell, instrument.fractional_stamps);
    waiting.schedule(stream);
  }
  void interrupted(const Event& gap) {
    if (callbacks.on_gap) pipeline.report(gap);
  }

  void added(Instrument& instrument);
  void rewound(Instrument& instrument);
  void admitted(const Event& event, const Period& period, Instrument& instrument) {
    latest_admitted[event.kind == EventKind::trade ? 0 : 1] = event.time;
    silence.see(event, period, instrument.own.silence);
  }

  [[nodiscard]] Time next_due() const {
    return std::min({waiting.next_due(), horizons.next_due(), silence.next_due()});
  }
  /// Makes the records that are due before this time, in the order of their times.
  void advance_to(Time time) {
    while (waiting.next_due() < time || horizons.next_due() < time || silence.next_due() < time)
        [[unlikely]] {
      report_next();
    }
  }
  void report_next();
  void report_next_horizons();

  void add_plan(const StreamModels& entry);
  /// Frees the place of one new symbol that has been silent for long, if there is one.
  void expire_one(Time time);
  /// Throws std::logic_error while a callback is being called.
  void refuse_from_callback() const;
  /// By place in `models.streams`; null for a symbol that has had no event.
  [[nodiscard]] std::vector<StreamForecaster*> forecasters();

  EngineRouter router;
  WaitingQueue waiting;
  HorizonQueue horizons;

  /// Set from `begin_snapshot` until the snapshot is whole.
  std::optional<SnapshotBuilder> snapshot;

  Callbacks callbacks;
  EngineOptions options;
  ModelSet models;
  ForecastPipeline pipeline;
  SilenceWatch silence;
  LearntHorizonStore learnt_horizons;
  /// Of trades and of quotes.
  std::array<Time, 2> latest_admitted{};
  ModelCache shared_models;
  /// One for each of `models.streams`.
  std::deque<StreamPlan> plans;
  std::unordered_map<std::uint32_t, std::vector<std::size_t>> places_by_symbol;
  std::uint32_t series_count = 0;
  std::size_t new_symbols = 0;
  bool symbol_limit_passed = false;
  /// On this day, no symbol before this place can expire.
  std::chrono::sys_days expiry_day;
  std::size_t expiry_place = 0;
  /// Those so far that have a stream.
  std::size_t forecast_symbols = 0;
};

}  // namespace durcast::detail
