#pragma once

#include <functional>
#include <memory>
#include <span>
#include <string>
#include <vector>

#include <durcast/feeds/feed.hpp>

#include "base/read_control.hpp"
#include "cells/rows.hpp"
#include "text/stamp.hpp"

namespace durcast::detail {

/// What the ids of an input's trades are good for.
enum class Ids : std::uint8_t {
  /// Ids, if any, are passed to the engine unchecked.
  none,
  /// Ids serve only to detect duplicate trades, and are then cleared.
  labels,
  /// Ids are also passed to the engine, which skips a trade whose id does not rise.
  rising,
  /// Gaps in the ids also reveal missing trades.
  consecutive
};

/// Reads one input in one format. A Conditioner then processes the events as `traits` directs.
class EventReader {
 public:
  static constexpr std::size_t batch_size = 2048;

  struct Traits {
    /// The input is a record of what a live run received, so its order is not checked.
    bool as_received = false;
    /// The input may be sorted by symbol, and only then by time.
    bool may_group_symbols = false;
    Ids ids = Ids::none;
    /// Quotes carry their venue's code in `trade_id`.
    bool venues = false;
    /// A gap event with a `trade_id` announces its symbol's futures contract. The gap is kept only
    /// if the contract has changed.
    bool contracts = false;
    bool newest_first = false;
    /// The input is in the order of receipt, and a symbol has had events from several venues, so
    /// that its stamps need not rise.
    bool mixes_venues = false;
    /// What `places` counts.
    std::string_view unit = "line";
  };

  virtual ~EventReader() = default;
  [[nodiscard]] virtual InputInfo info() const = 0;
  [[nodiscard]] virtual Traits traits() const { return {}; }
  /// Sets the zone of stamps that have none. Formats with a zone of their own ignore it.
  virtual void use_zone(const Zone& /*zone*/) {}
  /// Fills the list up to about `batch_size`, waiting only for the first row; false at the end.
  /// The events before a fault are left in the list when it throws.
  virtual bool read(std::vector<Event>& events) = 0;
  /// The line or record of each event of the latest read; empty if it has none.
  [[nodiscard]] virtual std::span<const std::uint64_t> places() const { return {}; }
  /// For a ready series of durations, in place of `read`.
  virtual void read_durations(const std::function<void(const DurationRow&)>& /*visit*/) {}
};

/// The base of the formats that turn each row of a table into events.
class RowEventReader : public EventReader {
 public:
  bool read(std::vector<Event>& events) final;
  [[nodiscard]] std::span<const std::uint64_t> places() const final { return lines_; }
  /// As `read`, but only from the rows that have arrived. A row that cannot be read goes to the
  /// handler or, without one, throws.
  void read_arrived(std::vector<Event>& events,
                    const std::function<void(const BadRow&)>& on_bad_row);

  /// Whether the reader threw because later rows showed that the first rows were misinterpreted.
  [[nodiscard]] virtual bool is_contradicted() const { return false; }
  [[nodiscard]] Rows& rows() const { return *rows_; }

 protected:
  RowEventReader(std::unique_ptr<Rows> rows, ReadControl& control);
  /// Appends the current row's events. A std::invalid_argument is reported at that row.
  virtual void decode(std::vector<Event>& events) = 0;
  /// A hook for a fast path: may decode further rows, appending their events and line numbers.
  virtual void decode_more(std::vector<Event>& /*events*/, std::vector<std::uint64_t>& /*lines*/) {}
  /// At the end of the rows. It may add the events that it has held back.
  virtual void finish(std::vector<Event>& /*events*/) {}
  [[nodiscard]] ReadControl& control() const { return control_; }

 private:
  [[noreturn]] void refuse(const BadRow& error) const;

  std::unique_ptr<Rows> rows_;
  ReadControl& control_;
  bool has_good_row_ = false;
  std::function<void(const BadRow&)> on_bad_row_;
  std::vector<std::uint64_t> lines_;
};

/// A venue's name as a quote's `trade_id`.
std::uint64_t venue_code(std::string_view name);

}  // namespace durcast::detail
