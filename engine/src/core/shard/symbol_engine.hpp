#pragma once

#include "core/saved/keyed_parts.hpp"
#include "core/shard/batch.hpp"
#include "core/shard/stream_forecaster.hpp"
#include "core/silence/symbol_silence.hpp"
#include "core/thinning/symbol_thinner.hpp"

namespace durcast::detail {

/// What is fixed for all of an engine's symbols.
struct SymbolRules {
  [[nodiscard]] bool has_timers() const {
    return waiting_every > Duration{} || horizon_step > Duration{};
  }

  SilenceRules silence;
  /// Zero is never.
  Duration waiting_every;
  Duration horizon_step;
  std::size_t horizons;
  WantedRecords wanted;
};

/// Scratch space that a shard lends to each of its symbols in turn.
struct Workspace {
  /// This thread's copy of the scene's hours. KnownHours caches answers, so it cannot be shared.
  const KnownHours& hours_in(const Batch::Scene& scene) {
    if (hours.version() != scene.hours.version()) hours = scene.hours;
    return hours;
  }
  /// The calendar's period at this time. Call `hours_in` first.
  const Period& period_at(Time time) {
    if (!period.contains(time)) period = hours.calendar().period_at(time);
    return period;
  }

  ThinningRoom thinning;
  ForecastingRoom forecasting;
  KnownHours hours;
  Period period;
};

/// Everything that turns one symbol's admitted events into records: its cutters, SymbolClock,
/// forecasters, timers and silence deadline. It shares no mutable state with other symbols.
class SymbolEngine {
 public:
  /// A shard's work on one batch.
  struct Turn {
    const Batch& batch;
    const SymbolRules& rules;
    Workspace& workspace;
    ShardRecords& records;
  };

  /// One for each of the thinner's cutters.
  struct PerStream {
    StreamForecaster forecaster;
    /// The offset of the stream's first model among an event's slots.
    std::uint32_t slot = 0;
    /// When the next waiting records are due, and the start of the spell that they describe.
    Time wait_due = Time::max();
    Time wait_start;
  };

  /// Only the dispatcher touches this part, and may do so while the shard works on the rest.
  struct alignas(cache_line) Dispatch {
    Gate gate;
    /// The number of the latest batch with a step for this symbol, and the symbol's last step
    /// there.
    std::uint64_t batch = 0;
    std::uint32_t last_step = 0;
    std::uint32_t shard = 0;
    /// The slots that the symbol has taken since the shards were last balanced.
    std::uint64_t load = 0;
    /// Indexed by EventKind (trade, quote): the slots that an event takes, and whether it can end a
    /// spell.
    std::array<std::uint32_t, 2> slots{};
    std::array<bool, 2> follows{};
    /// The symbol has had an event since the last checkpoint.
    bool changed = true;
  };

  SymbolEngine(Symbol its_symbol, std::uint32_t its_order, bool keep_bad_prints)
      : thinner(keep_bad_prints), symbol(its_symbol), order(its_order) {}

  /// Creates the symbol's streams, and a SymbolClock if it needs one.
  void set_up(std::span<StreamPlan* const> plans, const EngineOptions& options,
              const SymbolRules& rules, const Calendar* window_hours);
  /// Undoes `set_up`.
  void tear_down();
  [[nodiscard]] bool is_used() const { return !streams.empty() || thinner.clock; }
  /// Drops the open spells and the price, for when the events do not continue from the saved state.
  void forget_session();

  /// Processes the symbol's steps in the batch, if any, and makes every record that falls due.
  void run(const Turn& turn, Batch::Steps steps);
  /// When the symbol's next waiting or horizon record is due.
  [[nodiscard]] Time next_due() const;
  /// Schedules the waiting records of the stream's open spell.
  void schedule_waiting(std::size_t stream, Duration every);
  /// Whether the stream has a spell that is still open at this time.
  [[nodiscard]] bool is_waiting(std::size_t stream, Time time, const KnownHours& hours,
                                const Period& period) const;
  /// The stream's spell as it stands at this time; empty if none is open.
  [[nodiscard]] std::optional<Waiting> open_wait(std::size_t stream, std::size_t model, Time time,
                                                 const KnownHours& hours,
                                                 const Period& period) const;
  /// The record that raises or clears the silence alarm. Requires `silence.wait.raised()`.
  [[nodiscard]] Alarm silence_alarm(Time time, bool raised) const;

  Dispatch dispatch;

  SymbolThinner thinner;
  std::vector<PerStream> streams;
  SymbolSilence silence;
  /// The symbol's index in its shard, and the number of the latest batch that it has run.
  std::size_t seat = 0;
  std::uint64_t latest_batch = 0;
  Symbol symbol;
  /// The symbol's index in the order of appearance.
  std::uint32_t order;
  /// A timer has changed the symbol's state since the last checkpoint.
  bool timer_fired = false;
  /// The symbol counts against `max_new_symbols`.
  bool is_new = false;
  /// The saved parts that this engine does not use. They are carried into its snapshots.
  KeyedParts<std::string>::List unused_parts;

 private:
  /// Both consume ticks from the front of `rest`, and return how many.
  std::size_t gather_run(const Turn& turn, Batch::Steps rest);
  std::size_t take_run(const Turn& turn, Batch::Steps rest);
  void handle_notice(const Turn& turn, std::uint32_t step);
  /// Forecasts the pending cuts of each stream that has at least `least_cuts`.
  void forecast(const Turn& turn, std::size_t least_cuts = 1);
  void fire_timers(const Turn& turn, std::size_t first_move, std::size_t end_move);
  void report_wait(const Turn& turn, std::size_t stream, const Batch::FeedTimeMove& move);
  void check_silence(const Turn& turn, std::size_t end_step);
  [[nodiscard]] bool ends_silence(const Event& event, const Batch::Step& step) const {
    return step.sign_of_life && (event.kind == EventKind::trade || !by_trades_);
  }

  /// The stream that silence alarms name: the trade stream, or else the first. Null without
  /// streams.
  const StreamForecaster* watched_ = nullptr;
  /// `watched_` is the trade stream. Only trades then end a silence, and their forecast helps to
  /// set its limit.
  bool by_trades_ = false;
};

}  // namespace durcast::detail
