#pragma once

#include <array>
#include <vector>

#include <durcast/feeds/event.hpp>

namespace durcast::detail {

/// Many feeds greet a new connection with each symbol's last tick, however old. This puts a gap
/// after such a tick, so that it opens no spell.
class LoginCheck {
 public:
  enum class Connection : std::uint8_t { pipe, first, later };

  explicit LoginCheck(Connection connection) : connection_(connection) {}

  void mark_stale(std::vector<Event>& events, Time wall_clock);

 private:
  /// Trades and quotes may have different clocks.
  struct Kind {
    Time latest;
    Time arrival;
    /// No symbol has yet had a second stamp.
    bool greeting = true;
    std::vector<Symbol> greeted;
    /// By symbol index; Time{} if there has been none.
    std::vector<Time> first_stamps;
  };

  /// A tick that is older than this, by the stamps of the others, is stale.
  [[nodiscard]] Duration oldest(const Kind& kind, Time latest, Time wall_clock) const;
  /// Whether this event shows all the ticks of that kind so far to be stale.
  [[nodiscard]] bool outdates(const Event& event, const Kind& kind, bool own_kind,
                              Time wall_clock) const;

  Connection connection_;
  std::array<Kind, 2> kinds_;
};

}  // namespace durcast::detail
