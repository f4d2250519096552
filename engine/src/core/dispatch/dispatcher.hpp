#pragma once

#include "core/dispatch/pipeline.hpp"
#include "core/silence/feed_watch.hpp"
#include "core/thinning/feed_gate.hpp"

namespace durcast::detail {

class Roster;

/// The one part of an engine that sees every event. It gates them, keeps the feed's time, and
/// writes what it admits into batches, each symbol's steps linked for its shard.
class Dispatcher {
 public:
  /// The arguments must outlive it.
  Dispatcher(const SymbolRules& rules, FeedGate& gate, FeedWatch& watch, Roster& roster,
             Pipeline& pipeline);

  /// What these three add may wait in the pipeline until it is flushed.
  void push(std::span<const Event> events);
  /// No event is coming before this time.
  void advance_to(Time time) {
    if (has_timers_ || watch_->next_due() < time) [[unlikely]] {
      move_clock(time);
    }
  }
  /// Has the horizon forecasts made up to this time, and nothing else.
  void close_at(Time time);

  /// Of trades and of quotes.
  std::array<Time, 2> latest_admitted{};

 private:
  /// Takes as many of the first events as the gate admits at once, and returns how many.
  std::size_t take_plain(std::span<const Event> events);
  void take_any(const Event& event);
  void add_ticks(std::span<const Event> ticks, SymbolEngine& symbol);
  void add_notice(Action action, const Event& event, SymbolEngine& symbol);
  /// Adds so many steps of the symbol, for the caller to fill in, and returns the first.
  std::uint32_t link_steps(std::size_t count, SymbolEngine& symbol);
  /// Raises the feed's alarm, before this slot, if it is due before this time.
  void check_feed(Time time, std::uint32_t slot);
  void move_clock(Time time, bool closing = false);
  void add_move(Time time, bool closing);
  /// The place of the present scene in the batch.
  std::uint16_t scene(Batch& batch);
  void add_scene(Batch& batch);
  /// The longest stretch of the clock whose waiting and horizon records fit one batch.
  [[nodiscard]] Duration longest_stretch() const;

  const SymbolRules* rules_;
  FeedGate* gate_;
  FeedWatch* watch_;
  Roster* roster_;
  Pipeline* pipeline_;
  bool has_timers_;
  /// The number of a batch that has no room for more scenes or moves.
  std::uint64_t full_batch_ = 0;
  /// No timer is due before the latest move, and none in the batch that is filling before the
  /// other.
  Time latest_move_ = Time::min();
  Time earliest_due_ = Time::min();
};

}  // namespace durcast::detail
