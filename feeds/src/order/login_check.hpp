#pragma once

#include <array>
#include <span>
#include <vector>

#include <durcast/feeds/event.hpp>

namespace durcast::detail {

/// Many feeds greet a new connection with each symbol's last tick, however old. This puts a gap
/// after such a tick, so that it opens no spell.
class LoginCheck {
 public:
  enum class Connection : std::uint8_t { pipe, first, later };

  explicit LoginCheck(Connection connection) : connection_(connection) {}

  /// The events with any gaps among them, valid until the next call.
  std::span<const Event> mark_stale(std::span<const Event> events, Time wall_clock);

 private:
  /// A tick that is older than this, by the stamps of the others, is stale.
  [[nodiscard]] Duration oldest(Time latest, Time wall_clock) const;
  void mark_all(Time time);

  Connection connection_;
  /// No symbol has yet had a second stamp.
  bool greeting_ = true;
  /// Of trades and of quotes, which may have different clocks: the latest stamp, and when it came.
  std::array<Time, 2> latest_{};
  std::array<Time, 2> arrival_{};
  /// By symbol index and kind; Time{} if there has been none.
  std::vector<std::array<Time, 2>> first_stamps_;
  std::vector<Symbol> greeted_;
  std::vector<Event> marked_;
};

}  // namespace durcast::detail
