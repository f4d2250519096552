#pragma once

#include <memory>
#include <span>
#include <string_view>
#include <variant>

#include <durcast/feeds/feed.hpp>
#include <feeds/zone.hpp>

namespace durcast::detail {

/// One row of a table, as values. The table lacks the columns that have none; NaN is a blank field.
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

/// Reads ticks that come one at a time, by the rules of a table with the columns that each has.
class TickReader {
 public:
  /// `latest` is the time of the tick before the first, which tells the two passes of a repeated
  /// hour apart. Throws std::invalid_argument.
  TickReader(const FeedOptions& options, Time latest);
  ~TickReader();

  /// The quote and then the trade, until the next call. Throws std::runtime_error.
  std::span<const Event> read(const Tick& tick);

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace durcast::detail
