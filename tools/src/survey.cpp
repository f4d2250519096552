#include "survey.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <numeric>
#include <utility>

#include <durcast/feeds/detail/slot.hpp>

namespace durcast::cli {
namespace {

using namespace std::chrono_literals;

constexpr Duration slot_length = 5min;

}  // namespace

void Survey::see(const Event& event) {
  Tally& tally = detail::slot(tallies_, event.symbol.index());
  tally.symbol = event.symbol;
  if (event.kind == EventKind::gap) {
    ++tally.gaps;
    return;
  }
  const bool trade = event.kind == EventKind::trade;
  ++(trade ? tally.trades : tally.quotes);
  if (trade && std::exchange(tally.last_trade, event.time) == event.time) ++tally.ties;
  tally.first = std::min(tally.first, event.time);
  tally.last = std::max(tally.last, event.time);

  std::int64_t& tick = ticks_.at(trade ? 0 : 1);
  if (tick == 0) tick = Duration{1min}.count();
  if (event.time.time_since_epoch().count() % tick != 0)
    tick = std::gcd(tick, event.time.time_since_epoch().count());
  if (event.time < offset_from_ || event.time >= offset_.until)
    offset_ = zone_.offset_at(offset_from_ = event.time);
  const Time clock = event.time + offset_.lead;
  ++slots_.at((clock - std::chrono::floor<std::chrono::days>(clock)) / slot_length);
}

std::vector<Survey::Tally> Survey::symbols() const {
  const auto events = [](const Tally& tally) { return tally.trades + tally.quotes; };
  std::vector<Tally> seen;
  std::ranges::copy_if(tallies_, back_inserter(seen),
                       [&](const Tally& tally) { return events(tally) > 0; });
  std::ranges::stable_sort(seen, std::greater{}, events);
  return seen;
}

Survey::Tally Survey::total() const {
  Tally all;
  for (const Tally& tally : tallies_) {
    all = {{},
           all.trades + tally.trades,
           all.quotes + tally.quotes,
           all.gaps + tally.gaps,
           all.ties + tally.ties,
           std::min(all.first, tally.first),
           std::max(all.last, tally.last)};
  }
  return all;
}

std::optional<Duration> Survey::resolution(EventKind kind) const {
  const std::int64_t tick = ticks_.at(kind == EventKind::trade ? 0 : 1);
  return tick == 0 ? std::nullopt : std::optional(Duration{tick});
}

std::string Survey::session() const {
  const Tally all = total();
  if (all.trades + all.quotes < 200 || all.last - all.first < 3h) return {};
  // A slot is busy if it has a tenth as many events as the slot of the typical event.
  auto ranked = slots_;
  std::ranges::sort(ranked);
  std::uint64_t passed = 0;
  const auto typical = *std::ranges::find_if(ranked, [&](std::uint64_t count) {
    return (passed += count) * 2 >= all.trades + all.quotes;
  });
  const auto busy = [&](std::size_t slot) {
    return slots_.at(slot % slots_per_day) * 10 >= typical;
  };

  // Each break of three quarters of an hour or more, from the first busy slot once round the day.
  std::vector<std::pair<std::size_t, std::size_t>> breaks;
  std::size_t first = 0;
  while (!busy(first)) ++first;
  for (std::size_t slot = first, since = first; slot <= first + slots_per_day; ++slot) {
    if (!busy(slot)) continue;
    if (slot - since >= 9) breaks.emplace_back(since, slot);
    since = slot + 1;
  }
  if (breaks.empty() || breaks.size() > 3) return {};
  std::ranges::rotate(breaks, std::ranges::max_element(breaks, {}, [](const auto& one) {
                        return one.second - one.first;
                      }));
  const auto clock = [](std::size_t slot) {
    return fmt::format("{:02}:{:02}", slot % slots_per_day / 12, slot % 12 * 5);
  };
  std::vector<std::string> parts;
  parts.reserve(breaks.size());
  for (std::size_t i = 0; i < breaks.size(); ++i) {
    // The closing prints fall just after a round time, in a slot of their own.
    const std::size_t close = breaks[(i + 1) % breaks.size()].first;
    parts.push_back(clock(breaks[i].second) + '-' + clock(close % 6 == 1 ? close - 1 : close));
  }
  return fmt::format("{}", fmt::join(parts, ","));
}

}  // namespace durcast::cli
