#pragma once

#include "order/input.hpp"

namespace durcast::detail {

/// Finds the events that several inputs share, such as pages of a download that overlap, and warns
/// where inputs that are taken for one instrument seem to be of several.
///
/// A trade is a copy if another input has it with the same id. Without ids, equal trades may be
/// chance, so all that two inputs have of a symbol on one stamp is compared. Events are copies only
/// while the inputs have agreed on more stamps than they have differed on.
class Overlaps {
 public:
  /// No more of the events on one stamp are compared, which bounds the time and the memory.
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

  /// Admits as many of the first events, up to the time `last`, as only carry on what their own
  /// input had, and returns how many. That is nearly all of them.
  std::size_t admit_plain(std::span<const Event> events, Time last, const Extent& from);
  /// Whether another input has had events like this one on its stamp. If so, call `compare` with
  /// this event and those after it, up to a later stamp, before it is admitted.
  bool meets_another(const Event& event, const Extent& from) {
    const Series& series = series_of(event);
    return series.time == event.time && series.from != &from && event.is_tick();
  }
  void compare(std::span<const Event> events, const Extent& from);
  /// Takes any other event. False if it is a copy.
  bool admit(const Event& event, const Extent& from);

 private:
  /// One symbol's trades, or its quotes.
  struct Series {
    /// The input of the latest event, and the one that it took over from.
    const Extent* from = nullptr;
    const Extent* before = nullptr;
    Time time = Time::min();
    /// The events that were admitted on that stamp. The latest input has the first `matched` too,
    /// in that order, and `met` of those have come.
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
