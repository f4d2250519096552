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

/// What a shard lends to each of its symbols in turn.
struct Workspace {
  /// A copy for this thread.
  const KnownHours& hours_in(const Batch::Scene& scene) {
    if (hours.version() != scene.hours.version()) hours = scene.hours;
    return hours;
  }
  /// The calendar's, once there are hours.
  const Period& period_at(Time time) {
    if (!period.contains(time)) period = hours.calendar().period_at(time);
    return period;
  }

  ThinningRoom thinning;
  ForecastingRoom forecasting;
  KnownHours hours;
  Period period;
};

/// All of one symbol from its admitted events to its records: its cutters, clock, forecasters,
/// timers and silence. It shares nothing that changes with any other symbol.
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
    /// That of its first model, among an event's slots.
    std::uint32_t slot = 0;
    /// When the next waiting records are due, and the start of the spell that they are of.
    Time wait_due = Time::max();
    Time wait_start;
  };

  /// Only the dispatcher touches this part, which it may do while the shard is at work on the rest.
  struct alignas(cache_line) Dispatch {
    Gate gate;
    /// The number of the latest batch with a step of it, and its last step there.
    std::uint64_t batch = 0;
    std::uint32_t last_step = 0;
    std::uint32_t shard = 0;
    /// The slots that it has taken since the symbols were last dealt out.
    std::uint64_t load = 0;
    /// Of trades and of quotes: the slots that one takes, and whether it can end a spell.
    std::array<std::uint32_t, 2> slots{};
    std::array<bool, 2> follows{};
    /// It has had an event since the last checkpoint.
    bool changed = true;
  };

  SymbolEngine(Symbol its_symbol, std::uint32_t its_order, bool keep_bad_prints)
      : thinner(keep_bad_prints), symbol(its_symbol), order(its_order) {}

  /// Gives it these streams, and a clock if it needs one.
  void set_up(std::span<StreamPlan* const> plans, const EngineOptions& options,
              const SymbolRules& rules, const Calendar* window_hours);
  /// Takes those away again.
  void tear_down();
  [[nodiscard]] bool is_used() const { return !streams.empty() || thinner.clock; }
  /// Drops the open spells and the price, where its saved state does not follow on.
  void forget_session();

  /// Takes its steps in the batch, if it has any, and makes all that falls due.
  void run(const Turn& turn, Batch::Steps steps);
  /// When its next waiting or horizon record is due.
  [[nodiscard]] Time next_due() const;
  /// Has the open spell's waiting records made from now on.
  void schedule_waiting(std::size_t stream, Duration every);
  /// Whether the stream has a spell that is still open at this time.
  [[nodiscard]] bool is_waiting(std::size_t stream, Time time, const KnownHours& hours,
                                const Period& period) const;
  /// The stream's spell as it stands at this time; empty if none is open.
  [[nodiscard]] std::optional<Waiting> open_wait(std::size_t stream, std::size_t model, Time time,
                                                 const KnownHours& hours,
                                                 const Period& period) const;
  /// Of its silence, which must have been raised.
  [[nodiscard]] Alarm silence_alarm(Time time, bool raised) const;

  Dispatch dispatch;

  SymbolThinner thinner;
  std::vector<PerStream> streams;
  SymbolSilence silence;
  /// Its place in its shard, and the number of the latest batch that it has run.
  std::size_t seat = 0;
  std::uint64_t latest_batch = 0;
  Symbol symbol;
  /// Its place in the order of appearance.
  std::uint32_t order;
  /// A timer has changed it since the last checkpoint.
  bool timer_fired = false;
  /// It counts against `max_new_symbols`.
  bool is_new = false;
  /// The saved parts that this engine has no use for. They go into its own snapshots.
  KeyedParts<std::string>::List unused_parts;

 private:
  /// Both take ticks off the front of the steps, and return how many.
  std::size_t gather_run(const Turn& turn, Batch::Steps rest);
  std::size_t take_run(const Turn& turn, Batch::Steps rest);
  void take_notice(const Turn& turn, std::uint32_t step);
  /// Forecasts the cuts that wait, for each stream with at least so many.
  void forecast(const Turn& turn, std::size_t least_cuts = 1);
  void fire_timers(const Turn& turn, std::size_t first_move, std::size_t end_move);
  void report_wait(const Turn& turn, std::size_t stream, const Batch::ClockMove& move);
  void check_silence(const Turn& turn, std::size_t end_step);
  [[nodiscard]] bool ends_silence(const Event& event, const Batch::Step& step) const {
    return step.sign_of_life && (event.kind == EventKind::trade || !by_trades_);
  }

  /// The stream that its silence alarms name: that of trades, or else the first. Null if it has
  /// none.
  const StreamForecaster* watched_ = nullptr;
  /// That is its trade stream. Then only trades end a silence, and their forecast helps to judge
  /// it.
  bool by_trades_ = false;
};

}  // namespace durcast::detail
