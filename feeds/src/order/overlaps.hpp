#pragma once

#include "order/input.hpp"

namespace durcast::detail {

/// Finds the events that several inputs share, such as overlapping pages of a download, and warns
/// where inputs that are treated as one instrument seem to be different ones.
///
/// A trade is a duplicate if another input has it with the same id. Without ids, trades may be
/// equal by chance, so all of a symbol's events on one stamp are compared between the inputs.
/// Matches count as duplicates only while the inputs have agreed on more stamps than they have
/// differed on.
class Overlaps {
 public:
  /// At most this many events on one stamp are compared, which bounds the time and the memory.
  static constexpr std::size_t most_on_a_stamp = 20'000;

  /// An input, and the times that it is known to cover.
  struct Extent {
    Input* input = nullptr;
    Time first = Time::max();
    Time latest;
    bool has_ended = false;

    [[nodiscard]] bool ends_by(Time time) const { return has_ended && latest <= time; }
  };

  explicit Overlaps(ReadControl& control) : control_(control) {}

  /// The fast path, taken by nearly all events. Admits leading events up to the time `last`, as
  /// long as each has a new stamp and continues a series from the same input. Returns their count.
  std::size_t admit_plain(std::span<const Event> events, Time last, const Extent& from);
  /// Whether another input has had events of this symbol and kind on this stamp. If so, call
  /// `compare` before `admit`, with this event and those after it through to a later stamp.
  bool shares_stamp_with_other_input(const Event& event, const Extent& from) {
    const Series& series = series_of(event);
    return series.time == event.time && series.from != &from && event.is_tick();
  }
  void compare(std::span<const Event> events, const Extent& from);
  /// The general path. Returns false if the event duplicates one from another input.
  bool admit(const Event& event, const Extent& from);

 private:
  /// One symbol's trades, or its quotes.
  struct Series {
    /// The input of the latest event, and the one that it took over from.
    const Extent* from = nullptr;
    const Extent* before = nullptr;
    Time time = Time::min();
    /// The events admitted at `time`. The latest input also has the first `matched` of them, in
    /// that order, and has delivered `met` of those so far.
    std::vector<Event> events;
    std::size_t matched = 0;
    std::size_t met = 0;
    bool drops_matched = false;
    /// Whether several inputs have had the latest stamp, and the one before it.
    bool shared = false;
    bool was_shared = false;
    /// The latest input has had a stamp to itself since it took over.
    bool was_alone = false;
    /// The stamps on which inputs have agreed, less those on which they have differed.
    std::int64_t agreement = 0;
  };

  Series& series_of(const Event& event) {
    return slot(series_, event.symbol.index())[event.kind == EventKind::trade ? 0 : 1];
  }
  void take_over(Series& series, const Event& event, const Extent& from);
  void warn(const Series& series, const Event& event, const Extent& from, std::string_view doubt);

  ReadControl& control_;
  /// By symbol index.
  std::vector<std::array<Series, 2>> series_;
  bool warned_ = false;
};

}  // namespace durcast::detail
