#pragma once

#include <chrono>
#include <cstdint>
#include <vector>

#include <models/state_archive.hpp>

namespace durcast::detail {

/// Finds the hours of a day, or of a week, in which a feed repeatedly falls silent. Time is in
/// slots of five minutes, counted from 1970 in the market's time zone. Only the constructor
/// allocates.
class RecurringClosures {
 public:
  using Slots = std::chrono::duration<std::int64_t, std::ratio<300>>;

  /// Closures shorter than `shortest` are ignored.
  RecurringClosures(Slots cycle, std::chrono::nanoseconds shortest);

  /// The slot has had an event.
  void mark_active(std::int64_t slot);
  /// These slots lay wholly within one silence. `long_for_rate` says that the feed's rate did not
  /// explain it.
  void mark_silent(std::int64_t first, std::int64_t end, bool long_for_rate);
  /// Recomputes which slots are closed, and returns true, unless nothing relevant has changed.
  /// `ordinary` is the longest silence that the feed's rate explains.
  bool update(std::chrono::nanoseconds ordinary);

  [[nodiscard]] bool any_closed() const { return any_closed_; }
  /// Sets the bits of the closed slots, over a whole number of cycles.
  void add_closed_slots(auto& bits) const {
    for (std::size_t first = 0; any_closed_ && first < bits.size(); first += slots_.size()) {
      for (std::size_t place = 0; place < slots_.size(); ++place) {
        if (slots_[place].closed) bits.set(first + place);
      }
    }
  }
  /// Whether these slots hold most of one closed stretch.
  [[nodiscard]] bool holds_closure(std::int64_t first, std::int64_t end) const;

  /// Slots `first` to `end`, of which `end` may lie in the next cycle.
  struct Stretch {
    std::int64_t first;
    std::int64_t end;
  };
  /// In order, from the first that starts in the cycle.
  [[nodiscard]] std::vector<Stretch> closed_stretches() const;

  void transfer(StateArchive& archive);

 private:
  struct Slot {
    /// The number of the latest visit with an event in this slot; 0 if it has had none.
    std::uint32_t last_visit = 0;
    /// Since that event: the silences that have covered this slot, and how many of them were long
    /// for the rate. Both counts stop at two, which is a recurrence.
    std::uint8_t silences = 0;
    std::uint8_t long_silences = 0;
    bool closed = false;

    void transfer(StateArchive& archive) { archive(last_visit, silences, long_silences, closed); }
  };

  [[nodiscard]] std::int64_t size() const { return std::ssize(slots_); }
  [[nodiscard]] std::size_t place_of(std::int64_t slot) const {
    return static_cast<std::size_t>((slot % size() + size()) % size());
  }
  [[nodiscard]] bool is_idle(const Slot& slot, std::uint32_t visits) const;
  /// Calls `visit` with each maximal run of slots for which `holds` is true.
  template <class Holds, class Visit>
  void for_each_run(const Holds& holds, const Visit& visit) const;
  void close(Stretch stretch);

  std::vector<Slot> slots_;
  /// The fewest whole slots in a closure.
  std::int64_t shortest_;
  /// A visit is an event at least half an hour after the last visit. Counting those, and not the
  /// events, keeps a burst from passing for many independent signs of when the market is open.
  std::uint32_t visits_ = 0;
  std::int64_t visited_slot_ = 0;
  bool any_closed_ = false;
  bool outdated_ = false;
};

}  // namespace durcast::detail
