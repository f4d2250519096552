#pragma once

#include <optional>
#include <vector>

#include <engine/core/calendar.hpp>
#include <feeds/source.hpp>

// Only the events that a run has used count as read. So a feed has one position for each choice of
// symbols and dates under which it was read.

namespace durcast::detail {

/// The events that a selection covers. Other events are left for a later run.
class SelectionScope {
 public:
  SelectionScope(const Selection& selection, const std::string& zone);

  /// The key under which the position of the feed with this first event is stored.
  [[nodiscard]] std::uint64_t origin_of(const Event& first) const;
  [[nodiscard]] bool has_dates() const { return calendar_.has_value(); }
  bool is_outside_dates(Time time);
  [[nodiscard]] bool selects(Symbol symbol) const;

 private:
  std::uint64_t key_ = 0;
  /// By symbol index; empty selects all.
  std::vector<bool> selected_;
  std::optional<Calendar> calendar_;
  Period period_;
};

/// Adds the selection, unless it is there already.
void note_selection(std::vector<Selection>& selections, const Selection& selection);

/// What earlier runs have used of one feed.
class EarlierReading {
 public:
  /// `first` is the feed's first event.
  EarlierReading(const ResumePoint& resume, const std::vector<Selection>& selections,
                 const std::string& zone, const Event& first);

  /// No event from this index in the feed on was read.
  [[nodiscard]] std::uint64_t end() const { return passes_.empty() ? 0 : passes_.front().end; }
  /// Whether a run with this selection can skip the event at this index, because of an earlier run.
  bool covers(std::uint64_t place, const Event& event, const SelectionScope& reach);
  /// False for an event that no earlier run can have read. That exposes a different feed which
  /// happens to begin with the same first event.
  [[nodiscard]] bool could_have_read(const Event& event) const;

 private:
  struct Pass {
    SelectionScope reach;
    std::uint64_t end;
  };

  /// The longest first.
  std::vector<Pass> passes_;
  Time latest_;
  /// By symbol index.
  std::vector<bool> seen_;
};

}  // namespace durcast::detail
