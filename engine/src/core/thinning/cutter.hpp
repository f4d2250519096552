#pragma once

#include <cstdlib>
#include <memory>

#include <engine/core/calendar.hpp>
#include <models/prefetch.hpp>

#include "core/thinning/mark_tracker.hpp"

namespace durcast::detail {

/// Cuts one symbol's admitted events into one stream's spells.
class Cutter {
 public:
  enum class Cut : std::uint8_t { none, opened, ended };

  Cutter(const Stream& stream, bool covariates, bool all_marks)
      : stream_(stream),
        covariates_(covariates),
        marks_(all_marks ? std::make_unique<MarkTracker>(followed_) : nullptr) {}

  [[nodiscard]] const Stream& stream() const { return stream_; }
  [[nodiscard]] bool is_open() const { return session_ != no_session; }
  /// The start of the open spell.
  [[nodiscard]] const SpellStart& start() const { return start_; }
  [[nodiscard]] std::int64_t session() const { return session_; }
  [[nodiscard]] double starting_price() const { return static_cast<double>(twice_start_) / 2e9; }
  [[nodiscard]] bool needs_sides() const {
    return covariates_ || stream_.kind >= StreamKind::buy_volume;
  }
  [[nodiscard]] bool needs_covariates() const { return covariates_; }
  void set_covariates(const Covariates& covariates) { start_.covariates = covariates; }
  void set_opening_mean(double seconds) { start_.opening_mean = seconds; }
  [[nodiscard]] bool follows(EventKind kind) const { return kind == followed_; }

  [[nodiscard]] bool needs_all_events() const { return marks_ || stream_.at_quotes; }
  /// Takes every admitted event before `push`, if it needs them.
  void see(const Event& event, Side side, std::int64_t session) {
    if (marks_) marks_->see(event, session);
    if (stream_.at_quotes && event.kind == EventKind::trade && session == session_)
      add_volume(event.size, side);
  }

  /// Drops the open spell.
  void interrupt() { session_ = no_session; }
  /// The same, where the next event is earlier than the last.
  void rewind() {
    interrupt();
    if (marks_) *marks_ = MarkTracker(followed_);
  }

  static bool has_price(const Event& event) {
    return event.kind != EventKind::trade || event.price != Price::unknown();
  }
  /// Twice the mid is a whole number of billionths.
  static std::int64_t twice_price(const Event& event) {
    return event.kind == EventKind::trade ? 2 * event.price.billionths
                                          : event.bid.billionths + event.ask.billionths;
  }

  /// Takes an event of the kind that it `follows`. When a spell ends it fills `spell`, and the next
  /// is open. Of the spell's start, only the time is filled in unless `WithStart`.
  template <bool WithStart>
  Cut push(const Event& event, Side side, const Period& period, Spell& spell) {
    const bool by_price = stream_.kind == StreamKind::price;
    if (by_price && !has_price(event)) return Cut::none;
    if (period.session != session_) [[unlikely]] {
      session_ = period.session;
      events_ = 1;
      begin(event, period, true);
      return Cut::opened;
    }
    ++events_;
    if (event.time == start_.time) {  // A tie belongs to the spell that has just ended.
      if (by_price) set_starting_price(twice_price(event));
      return Cut::none;
    }
    if (by_price) {
      const std::int64_t now = twice_price(event);
      if (std::abs(now - twice_start_) < twice_threshold_) return Cut::none;
      spell.price = static_cast<double>(now) / 2e9;
      spell.move = static_cast<double>(now - twice_start_) / 2e9;
    } else {
      if (stream_.kind != StreamKind::trade) {
        if (!stream_.at_quotes) add_volume(event.size, side);
        if (!volume_reached()) return Cut::none;
      }
      spell.price = spell.move = 0;
    }
    if (WithStart) spell.start = start_;
    spell.start.time = start_.time;
    spell.end = event.time;
    spell.seconds = to_seconds(event.time - start_.time);
    begin(event, period, false);
    return Cut::ended;
  }

  void transfer(StateArchive& archive) {
    archive(session_, start_.time, start_.clock.second_of_day, start_.clock.weekday,
            start_.trading_day, start_.covariates, start_.marks.size, start_.marks.events, events_,
            twice_start_, twice_threshold_, volumes_[0], volumes_[1]);
    archive.require(start_.clock.weekday >= 0 && start_.clock.weekday < 7);
  }
  [[nodiscard]] bool has_all_marks() const { return marks_ != nullptr; }
  void prefetch_marks() const {
    if (marks_) prefetch(marks_.get());
  }
  void transfer_marks(StateArchive& archive) { marks_->transfer(archive, start_.marks); }

 private:
  static constexpr std::int64_t no_session = INT64_MIN;

  void begin(const Event& event, const Period& period, bool first) {
    period.mark(start_, event.time);
    start_.marks.size =
        size_mark(event.kind == EventKind::trade ? event.size.billionths
                                                 : event.ask.billionths - event.bid.billionths);
    start_.marks.events = static_cast<float>(events_);
    if (marks_) marks_->mark(start_, first);
    events_ = 0;
    if (stream_.kind == StreamKind::price) set_starting_price(twice_price(event));
    volumes_[0] = volumes_[1] = 0;
  }

  void set_starting_price(std::int64_t twice) {
    twice_start_ = twice;
    if (stream_.relative) set_relative_threshold(twice);
  }

  [[gnu::noinline]] void set_relative_threshold(std::int64_t twice) {
    constexpr Int128 whole = Int128{10'000} * billion;
    const Int128 rounded_up = (std::abs(twice) * stream_.threshold.billionths + whole - 1) / whole;
    twice_threshold_ = static_cast<std::int64_t>(std::clamp<Int128>(rounded_up, 1, INT64_MAX));
  }

  void add_volume(Size size, Side side) {
    if (stream_.kind == StreamKind::volume) side = Side::buy;
    if (side != Side::unknown) volumes_[side == Side::buy ? 0 : 1] += size.billionths;
  }

  [[nodiscard]] bool volume_reached() const {
    const Int128 needed = stream_.threshold.billionths;
    if (stream_.kind == StreamKind::volume) return volumes_[0] >= needed;
    return (stream_.kind == StreamKind::sell_volume || volumes_[0] >= needed) &&
           (stream_.kind == StreamKind::buy_volume || volumes_[1] >= needed);
  }

  Stream stream_;
  bool covariates_;
  EventKind followed_ = stream_.follows_quotes() ? EventKind::quote : EventKind::trade;
  /// Null unless all the marks are wanted.
  std::unique_ptr<MarkTracker> marks_;
  std::int64_t session_ = no_session;
  SpellStart start_;
  std::int64_t events_ = 0;
  std::int64_t twice_start_ = 0;
  std::int64_t twice_threshold_ = static_cast<std::int64_t>(2 * stream_.threshold.billionths);
  /// The volume bought and sold in the open spell. A plain volume stream uses only the first.
  Int128 volumes_[2] = {};
};

}  // namespace durcast::detail
