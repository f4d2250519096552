#pragma once

#include <span>
#include <vector>

#include <durcast/feeds/event.hpp>

namespace durcast::detail {

/// Turns each venue's quote into the best bid and offer of all the venues.
class VenueBook {
 public:
  void consolidate(std::span<Event> events);
  /// Whether some symbol has had quotes from several venues.
  [[nodiscard]] bool has_several() const { return several_; }

 private:
  struct Book {
    Time latest;
    /// Each venue's latest quote, with the venue's code in `trade_id`.
    std::vector<Event> quotes;
  };

  /// By symbol index.
  std::vector<Book> books_;
  bool several_ = false;
};

}  // namespace durcast::detail
