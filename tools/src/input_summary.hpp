#pragma once

#include <array>
#include <optional>
#include <span>
#include <vector>

#include <feeds/zone.hpp>

namespace durcast::cli {

/// What one pass over some events shows of them.
class InputSummary {
 public:
  struct SymbolCounts {
    Symbol symbol;
    std::uint64_t trades = 0;
    std::uint64_t quotes = 0;
    std::uint64_t gaps = 0;
    /// Trades with the stamp of the symbol's trade before.
    std::uint64_t ties = 0;
    Time first = Time::max();
    Time last = Time::min();
    Time last_trade = Time::min();
  };

  explicit InputSummary(const std::string& zone) : zone_(zone) {}
  void see(std::span<const Event> events);

  /// Each symbol's counts, the busiest first.
  [[nodiscard]] std::vector<SymbolCounts> symbols() const;
  [[nodiscard]] SymbolCounts total() const;
  /// The largest tick that divides the stamps of this kind; empty if there are none.
  [[nodiscard]] std::optional<Duration> resolution(EventKind kind) const;
  /// The hours in which the market is busy, as --session takes them. Empty if it never closes, or
  /// the data is too short to show that it does.
  [[nodiscard]] std::string session() const;

 private:
  static constexpr std::size_t slots_per_day = 288;

  void see_event(const Event& event);

  detail::Zone zone_;
  detail::Zone::Offset offset_{};
  Time offset_from_ = Time::max();
  /// By symbol index.
  std::vector<SymbolCounts> counts_;
  std::array<std::int64_t, 2> ticks_{};
  /// The events in each five minutes of the day.
  std::array<std::uint64_t, slots_per_day> slots_{};
};

}  // namespace durcast::cli
