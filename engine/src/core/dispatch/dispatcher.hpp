#pragma once

#include "core/dispatch/pipeline.hpp"
#include "core/silence/feed_watch.hpp"
#include "core/thinning/feed_gate.hpp"

namespace durcast::detail {

class Roster;

/// The one part of an engine that sees every event. It gates the events, tracks feed time, and
/// writes the admitted ones into batches, with each symbol's steps in a linked list for its shard.
class Dispatcher {
 public:
  /// The arguments must outlive the dispatcher.
  Dispatcher(const SymbolRules& rules, FeedGate& gate, FeedWatch& watch, Roster& roster,
             Pipeline& pipeline);

  /// What `push`, `advance_to` and `close_at` add may wait in the pipeline until it is flushed.
  void push(std::span<const Event> events);
  /// No event is coming before this time.
  void advance_to(Time time) {
    if (has_timers_ || watch_->next_due() < time) [[unlikely]] {
      advance_feed_time(time);
    }
  }
  /// Makes the horizon forecasts that are due up to this time, and no other records.
  void close_at(Time time);

  /// The stamps of the latest admitted trade and quote.
  std::array<Time, 2> latest_admitted{};

 private:
  /// Fast path: dispatches the leading events that the gate admits in bulk, and returns how many.
  std::size_t dispatch_plain(std::span<const Event> events);
  void dispatch_one(const Event& event);
  void add_ticks(std::span<const Event> ticks, SymbolEngine& symbol);
  void add_notice(Action action, const Event& event, SymbolEngine& symbol);
  /// Adds `count` steps for the symbol, for the caller to fill in, and returns the first one's
  /// index.
  std::uint32_t link_steps(std::size_t count, SymbolEngine& symbol);
  /// Raises the whole feed's silence alarm, placed before `slot`, if it is due before `time`.
  void check_feed(Time time, std::uint32_t slot);
  void advance_feed_time(Time time, bool closing = false);
  void add_move(Time time, bool closing);
  /// The index in the batch of the current scene, which is added if necessary.
  std::uint16_t scene(Batch& batch);
  void add_scene(Batch& batch);
  /// The longest span of feed time whose waiting and horizon records fit one batch.
  [[nodiscard]] Duration longest_stretch() const;

  const SymbolRules* rules_;
  FeedGate* gate_;
  FeedWatch* watch_;
  Roster* roster_;
  Pipeline* pipeline_;
  bool has_timers_;
  /// The number of a batch that has no room for more scenes or moves.
  std::uint64_t full_batch_ = 0;
  /// No timer is due before `latest_move_`, and none in the batch being filled before
  /// `earliest_due_`.
  Time latest_move_ = Time::min();
  Time earliest_due_ = Time::min();
};

}  // namespace durcast::detail
