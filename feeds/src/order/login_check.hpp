#pragma once

#include <array>
#include <vector>

#include <durcast/feeds/event.hpp>

namespace durcast::detail {

/// Many feeds greet a new connection with a snapshot of each symbol's last tick, however old. This
/// check puts a gap after such a stale tick, so that it opens no spell.
class LoginCheck {
 public:
  enum class Connection : std::uint8_t { pipe, first, later };

  explicit LoginCheck(Connection connection) : connection_(connection) {}

  void mark_stale(std::vector<Event>& events, Time wall_clock);

 private:
  /// The state for trades or for quotes, kept apart because their clocks may differ.
  struct Kind {
    Time latest;
    Time arrival;
    /// Still in the opening snapshot: no symbol has yet had a second, later stamp.
    bool greeting = true;
    std::vector<Symbol> greeted;
    /// By symbol index; Time{} if there has been none.
    std::vector<Time> first_stamps;
  };

  /// The age, relative to the latest stamp, beyond which a tick is stale.
  [[nodiscard]] Duration oldest(const Kind& kind, Time latest, Time wall_clock) const;
  /// Whether this event shows all the ticks of that kind so far to be stale.
  [[nodiscard]] bool outdates(const Event& event, const Kind& kind, bool own_kind,
                              Time wall_clock) const;

  Connection connection_;
  std::array<Kind, 2> kinds_;
};

}  // namespace durcast::detail
