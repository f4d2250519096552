#pragma once

#include "service/feed_clock.hpp"
#include "service/status.hpp"

namespace durcast::detail {

/// Keeps what a viewer wants to know of each symbol beyond what the engine does.
class SymbolStats {
 public:
  /// `now` is empty in a replay, which has no lag.
  void see(std::span<const Event> events, std::optional<Time> now);
  [[nodiscard]] SymbolView view(const std::shared_ptr<Engine>& engine, Symbol symbol,
                                const FeedClock& clock) const;

 private:
  /// By symbol index.
  std::vector<SymbolTraffic> traffic_;
};

}  // namespace durcast::detail
