#pragma once

#include <memory>
#include <span>
#include <string_view>
#include <variant>

#include <durcast/feeds/feed.hpp>
#include <feeds/zone.hpp>

namespace durcast::detail {

/// One row of a table, as values. std::monostate means that the table has no such column, and NaN
/// is a blank field.
struct Tick {
  using Value =
      std::variant<std::monostate, std::int64_t, double, std::string_view, Time, ClockTime>;

  Value time;
  Value price;
  Value volume;
  Value side;
  Value bid;
  Value ask;
  Value symbol;
};

/// Decodes ticks one at a time, each as if it were a row of a table with that tick's columns.
class TickReader {
 public:
  /// `latest` is the time of the tick preceding the first one to be read. It resolves the hour that
  /// repeats when daylight saving ends. Throws std::invalid_argument.
  TickReader(const FeedOptions& options, Time latest);
  ~TickReader();

  /// Returns the tick's quote and then its trade, valid until the next call. Throws
  /// std::runtime_error.
  std::span<const Event> read(const Tick& tick);

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace durcast::detail
