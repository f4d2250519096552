#pragma once

#include <array>
#include <optional>
#include <span>
#include <vector>

#include <durcast/engine/inspect.hpp>
#include <feeds/zone.hpp>

namespace durcast::detail {

/// What one pass over some events shows of them.
class InputSummary {
 public:
  explicit InputSummary(const std::string& zone) : zone_(zone) {}
  void see(std::span<const Event> events);

  /// Each symbol's counts, the busiest first.
  [[nodiscard]] std::vector<SymbolCounts> symbols() const;
  [[nodiscard]] TickCounts total() const;
  /// The greatest common divisor of the stamps of this kind; empty if there are none.
  [[nodiscard]] std::optional<Duration> resolution(EventKind kind) const;
  /// The hours in which the market is busy, as --session takes them. Empty if it never closes, or
  /// the data is too short to show that it does.
  [[nodiscard]] std::string session() const;

 private:
  static constexpr std::size_t slots_per_day = 288;

  void count_event(const Event& event);

  Zone zone_;
  Zone::Offset offset_{};
  Time offset_from_ = Time::max();
  /// These two are by symbol index.
  std::vector<SymbolCounts> counts_;
  std::vector<std::optional<Time>> last_trades_;
  std::array<std::int64_t, 2> ticks_{};
  /// The events in each five minutes of the day.
  std::array<std::uint64_t, slots_per_day> slots_{};
};

}  // namespace durcast::detail
