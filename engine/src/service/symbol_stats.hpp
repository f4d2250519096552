#pragma once

#include <optional>
#include <span>
#include <vector>

#include <durcast/engine/service.hpp>

namespace durcast::detail {

/// Counts each symbol's events and gaps, which the engine does not.
class SymbolStats {
 public:
  /// `now` is empty in a replay, which has no lag.
  void see(std::span<const Event> events, std::optional<Time> now);
  /// Takes the engine's gaps, which include those that it finds itself.
  void count_gap(const Event& gap);
  void count_alarm(const Alarm& alarm);
  [[nodiscard]] SymbolTraffic of(Symbol symbol) const {
    return symbol.index() < traffic_.size() ? traffic_[symbol.index()] : SymbolTraffic{};
  }

 private:
  /// By symbol index.
  std::vector<SymbolTraffic> traffic_;
};

}  // namespace durcast::detail
