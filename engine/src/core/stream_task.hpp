#pragma once

#include <durcast/engine/engine.hpp>
#include <engine/core/clock_reading.hpp>
#include <models/prefetch.hpp>

namespace durcast::detail {

/// What only some streams' tasks need.
struct TaskDetails {
  Covariates covariates{};
  Marks marks;
  double opening_mean = 0;
  /// Price streams: the price at the task's time, the move that led there, and the symbol's clock.
  double price = 0;
  double move = 0;
  ClockReading clock;
};

/// What a StreamForecaster is to do, with all that it needs to know of the events. It may cross to
/// another core, which costs by the cache line.
struct alignas(cache_line) StreamTask {
  enum class Kind : std::uint8_t {
    /// A spell has begun with none before it.
    open,
    /// A spell has ended, and the next has begun.
    close,
    /// The open spell has lasted `duration`.
    wait
  };

  /// Of the spell that begins. The members are set one by one, as they have just been written.
  void set_start(const SpellStart& start) {
    time = start.time;
    size = start.marks.size;
    second_of_day = start.clock.second_of_day;
    events = start.marks.events;
    trading_day = start.trading_day;
    weekday = static_cast<std::uint8_t>(start.clock.weekday);
  }
  void set_details(const SpellStart& start, TaskDetails& room) {
    room.covariates = start.covariates;
    room.marks = start.marks;
    room.opening_mean = start.opening_mean;
    details = &room;
  }

  [[nodiscard]] ClockPoint clock() const { return {second_of_day, weekday}; }
  void make_context(const Seasonality& seasonality, Context& context) const {
    if (details == nullptr) {
      // Building the marks apart, and then copying them, would stall the processor.
      static constexpr Context empty;
      context = empty;
      context.marks.size = size;
      context.marks.events = events;
    } else {
      context.covariates = details->covariates;
      context.marks = details->marks;
      context.opening_mean = details->opening_mean;
    }
    context.log_season = seasonality.log_factor(clock());
  }

  Time time;
  Duration duration{};
  double second_of_day = 0;
  /// The same as `duration`, but for a series that is not in whole nanoseconds.
  double seconds = 0;
  /// Null only at a close, and not for a price stream.
  const TaskDetails* details = nullptr;
  /// Where each model's record goes: for a wait, or for diagnostics that are due at a close.
  union {
    Waiting* waits = nullptr;
    SeriesDiagnostics* diagnostics;
  };
  /// Two of the Marks.
  float size = 0;
  std::int32_t trading_day = 0;
  float events = 0;
  std::uint8_t weekday = 0;
  Kind kind = Kind::open;
  bool has_diagnostics = false;
  bool fractional_stamps = false;
};
static_assert(sizeof(StreamTask) == cache_line);

}  // namespace durcast::detail
