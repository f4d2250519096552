#pragma once

#include "wire/block.hpp"

namespace test {

/// A block of symbol A's trades, one a second, numbered from `first`.
inline std::string block_of(std::uint64_t first, std::size_t count, bool last = false) {
  using namespace durcast;
  std::vector<Event> trades;
  trades.reserve(count);
  for (std::size_t i = 0; i < count; ++i) {
    trades.push_back(Event::trade(
        Symbol("A"), Time{std::chrono::seconds{1'700'000'000 + first + i}}, Price::parse("10")));
  }
  std::span<const Event> events = trades;
  return std::string(
      detail::BlockWriter({.trades = true, .prices = true}).write(events, {{7, first}, {}, last}));
}

}  // namespace test
