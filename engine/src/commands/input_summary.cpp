#include "commands/input_summary.hpp"

#include <algorithm>
#include <utility>

#include <fmt/format.h>

#include <engine/core/clock_tick.hpp>
#include <feeds/slot.hpp>

namespace durcast::detail {
namespace {

using namespace std::chrono_literals;

constexpr Duration slot_length = 5min;

}  // namespace

void InputSummary::see(std::span<const Event> events) {
  for (const Event& event : events) count_event(event);
}

inline void InputSummary::count_event(const Event& event) {
  if (event.kind == EventKind::covariate) return;
  SymbolCounts& counts = slot(counts_, event.symbol.index());
  counts.symbol = event.symbol;
  if (event.kind == EventKind::gap) {
    ++counts.gaps;
    return;
  }
  const bool trade = event.kind == EventKind::trade;
  ++(trade ? counts.trades : counts.quotes);
  if (trade)
    counts.ties +=
        std::exchange(slot(last_trades_, event.symbol.index()), event.time) == event.time ? 1 : 0;
  counts.first = std::min(counts.first, event.time);
  counts.last = std::max(counts.last, event.time);

  std::int64_t& tick = ticks_.at(trade ? 0 : 1);
  if (tick == 0) tick = Duration{1min}.count();
  if (event.time.time_since_epoch().count() % tick != 0)
    tick = common_tick(tick, event.time.time_since_epoch());
  if (event.time < offset_from_ || event.time >= offset_.until)
    offset_ = zone_.offset_at(offset_from_ = event.time);
  const Time clock = event.time + offset_.lead;
  ++slots_.at((clock - std::chrono::floor<std::chrono::days>(clock)) / slot_length);
}

std::vector<SymbolCounts> InputSummary::symbols() const {
  const auto events = [](const SymbolCounts& counts) { return counts.trades + counts.quotes; };
  std::vector<SymbolCounts> seen;
  std::ranges::copy_if(counts_, back_inserter(seen),
                       [&](const SymbolCounts& counts) { return events(counts) > 0; });
  std::ranges::stable_sort(seen, std::greater{}, events);
  return seen;
}

TickCounts InputSummary::total() const {
  TickCounts all;
  for (const SymbolCounts& counts : counts_) {
    all = {all.trades + counts.trades,
           all.quotes + counts.quotes,
           all.gaps + counts.gaps,
           all.ties + counts.ties,
           std::min(all.first, counts.first),
           std::max(all.last, counts.last)};
  }
  return all;
}

std::optional<Duration> InputSummary::resolution(EventKind kind) const {
  const std::int64_t tick = ticks_.at(kind == EventKind::trade ? 0 : 1);
  return tick == 0 ? std::nullopt : std::optional(Duration{tick});
}

std::string InputSummary::session() const {
  // Less data than this cannot show when the market closes.
  constexpr std::uint64_t fewest_ticks = 200;
  constexpr Duration shortest_sample = 3h;
  const TickCounts all = total();
  if (all.trades + all.quotes < fewest_ticks || all.last - all.first < shortest_sample) return {};
  // A slot is busy if it has a tenth as many events as the slot of the typical event.
  auto ranked = slots_;
  std::ranges::sort(ranked);
  std::uint64_t passed = 0;
  const auto typical = *std::ranges::find_if(ranked, [&](std::uint64_t count) {
    return (passed += count) * 2 >= all.trades + all.quotes;
  });
  const auto busy = [&](std::size_t place) {
    return slots_.at(place % slots_per_day) * 10 >= typical;
  };

  // Lists each long quiet break, going once round the day from the first busy slot.
  constexpr std::size_t shortest_break = 45min / slot_length;
  constexpr std::size_t most_breaks = 3;  // More suggest sparse data, not a session.
  std::vector<std::pair<std::size_t, std::size_t>> breaks;
  std::size_t first = 0;
  while (!busy(first)) ++first;
  for (std::size_t place = first, since = first; place <= first + slots_per_day; ++place) {
    if (!busy(place)) continue;
    if (place - since >= shortest_break) breaks.emplace_back(since, place);
    since = place + 1;
  }
  if (breaks.empty() || breaks.size() > most_breaks) return {};
  std::ranges::rotate(breaks, std::ranges::max_element(breaks, {}, [](const auto& one) {
                        return one.second - one.first;
                      }));
  const auto clock = [](std::size_t place) {
    return fmt::format("{:02}:{:02}", place % slots_per_day / 12, place % 12 * 5);
  };
  std::vector<std::string> parts;
  parts.reserve(breaks.size());
  for (std::size_t i = 0; i < breaks.size(); ++i) {
    // The closing prints fall just after a round time, in a slot of their own.
    constexpr std::size_t slots_per_half_hour = 30min / slot_length;
    const std::size_t close = breaks[(i + 1) % breaks.size()].first;
    const bool ends_in_prints = close % slots_per_half_hour == 1 &&
                                (close - 1) % slots_per_day != breaks[i].second % slots_per_day;
    parts.push_back(clock(breaks[i].second) + '-' + clock(ends_in_prints ? close - 1 : close));
  }
  return fmt::format("{}", fmt::join(parts, ","));
}

}  // namespace durcast::detail
