#pragma once

#include <functional>
#include <random>

#include <fmt/format.h>

#include "support/files.hpp"

namespace test {

/// The events, and then the notes.
inline std::string content_of(std::string_view text, const durcast::FeedOptions& options = {},
                              std::string_view name = "ticks") {
  Folder folder;
  durcast::Feed feed({folder.write(name, text)}, options);
  std::string found;
  for (std::vector<durcast::Event> events; feed.read(events);) found += text_of(events);
  return found + test::text_of(feed.notes());
}

struct Deal {
  std::int64_t millisecond;
  int id;
  double price;
  int size;
  bool buy;
};

/// Takers buy at the ask and sell at the bid, around a price that wanders.
inline std::string deals(std::string text, const std::function<std::string(const Deal&)>& row,
                         int count = 200) {
  std::minstd_rand random(1);
  Deal deal{.millisecond = 1'700'000'000'000, .id = 500};
  for (double mid = 100; count > 0; --count) {
    mid += random() % 2 == 0 ? 0.125 : -0.125;
    deal = {deal.millisecond + 1 + static_cast<int>(random() % 5000), deal.id + 1, 0,
            1 + static_cast<int>(random() % 900), random() % 2 == 0};
    deal.price = mid + (deal.buy ? 0.25 : -0.25);
    text += row(deal) + '\n';
  }
  return text;
}

inline std::string plain_deals(int count = 200) {
  const auto row = [](const Deal& d) {
    return fmt::format("{},{},{},{}", d.millisecond, d.price, d.size, d.buy ? "buy" : "sell");
  };
  return content_of(deals("time,price,size,side\n", row, count));
}

}  // namespace test
