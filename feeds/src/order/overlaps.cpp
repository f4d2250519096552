#include "order/overlaps.hpp"

#include <algorithm>

#include <fmt/format.h>

#include <feeds/text.hpp>

namespace durcast::detail {
namespace {

constexpr std::string_view same_time = "cover the same time";

/// Whether two events with the same symbol, kind and stamp could be copies. Sides and missing ids
/// are ignored, since one vendor may give them where another does not.
bool may_be_same(const Event& a, const Event& b) {
  return a.price == b.price && a.size == b.size && a.bid == b.bid && a.ask == b.ask &&
         (a.trade_id == b.trade_id || a.trade_id == 0 || b.trade_id == 0);
}

bool share_an_id(const Event& a, const Event& b) {
  return a.kind == EventKind::trade && a.trade_id != 0 && a.trade_id == b.trade_id;
}

Price price_of(const Event& event) {
  return event.kind == EventKind::trade ? event.price : event.bid;
}

}  // namespace

std::size_t Overlaps::admit_plain(std::span<const Event> events, Time last, const Extent& from) {
  const Event* event = events.data();
  for (; event != events.data() + events.size(); ++event) {
    if (event->time > last || !event->is_tick() || event->symbol.index() >= series_.size()) break;
    Series& series = series_[event->symbol.index()][event->kind == EventKind::trade ? 0 : 1];
    if (series.from != &from || series.shared || event->time <= series.time) break;
    series.time = event->time;
    series.was_shared = false;
    series.was_alone = true;
    series.events.resize(1);
    series.events[0] = *event;
  }
  return event - events.data();
}

void Overlaps::compare(std::span<const Event> events, const Extent& from) {
  const Event& first = events.front();
  const Time time = first.time;
  Series& series = series_of(first);
  const std::span<Event> known = series.events;
  auto unmatched = known.begin();
  std::size_t count = 0;
  for (const Event& event : events) {
    if (event.time > time) break;
    if (event.time < time || event.symbol != first.symbol || event.kind != first.kind) continue;
    ++count;
    const auto twin = std::find_if(unmatched, known.end(), std::bind_front(may_be_same, event));
    if (twin != known.end()) std::iter_swap(twin, unmatched++);
  }
  series.matched = unmatched - known.begin();
  series.met = 0;

  // An input may have only some of the events on its first stamp, and on its last.
  const Extent& other = *series.from;
  const auto [fewer, more] = std::minmax({count, known.size()});
  const bool at_edge =
      from.first == time || other.first == time || from.ends_by(time) || other.ends_by(time);
  const bool agree = series.matched == (at_edge ? fewer : more);
  // Where one input ends as the other begins, a file may have been cut among equal trades.
  const auto hands_over = [time](const Extent& early, const Extent& late) {
    return early.first < time && early.ends_by(time) && late.first == time;
  };
  const bool only_touch =
      !series.was_shared && (hands_over(other, from) || hands_over(from, other));
  const bool is_trade = first.kind == EventKind::trade;
  if (only_touch && agree && is_trade && (first.trade_id == 0 || known[0].trade_id == 0)) {
    control_.warn(fmt::format(
        "{} and {} meet at {} with equal trades. Both are kept, since they have no ids to show "
        "whether they are the same",
        other.input->name, from.input->name, to_string(time)));
  }
  if (!only_touch) series.agreement += agree ? 1 : -1;
  series.shared = true;
  take_over(series, first, from);
  // Quotes are dropped only if the inputs agree, since dropping some could change the stamp's last
  // quote.
  series.drops_matched = !only_touch && series.agreement > 0 && (agree || is_trade);
}

bool Overlaps::admit(const Event& event, const Extent& from) {
  if (!event.is_tick()) return true;
  Series& series = series_of(event);
  if (event.time < series.time) [[unlikely]] {
    if (series.from != &from) warn(series, event, from, same_time);
    return true;
  }
  if (event.time > series.time) {
    series.was_shared = std::exchange(series.shared, false);
    series.was_alone |= !series.was_shared;
    if (series.from != &from) take_over(series, event, from);
    series.events.clear();
    series.matched = series.met = 0;
    series.time = event.time;
  }
  if (series.met < series.matched && may_be_same(event, series.events[series.met])) {
    if (share_an_id(event, series.events[series.met++]) || series.drops_matched) {
      control_.leave_out("that another input has too");
      return false;
    }
  }
  if (series.events.size() < most_on_a_stamp) series.events.push_back(event);
  return true;
}

void Overlaps::take_over(Series& series, const Event& event, const Extent& from) {
  // One instrument's price does not double over a long weekend.
  constexpr std::chrono::days near_in_time{4};
  if (series.from != nullptr) {
    // An input that resumes after another had stamps of its own lacks those, which is a
    // disagreement.
    if (series.was_alone && series.before == &from) --series.agreement;
    if (series.agreement < 0) warn(series, event, from, same_time);
    const auto [low, high] = std::minmax({price_of(series.events.back()), price_of(event)});
    if (low > Price{} && high.billionths / 2 > low.billionths &&
        event.time - series.time < near_in_time)
      warn(series, event, from, "have very different prices");
  }
  series.before = std::exchange(series.from, &from);
  series.was_alone = false;
}

void Overlaps::warn(const Series& series, const Event& event, const Extent& from,
                    std::string_view doubt) {
  // Quotes that name their venue are consolidated, and have their own warning.
  if ((event.kind == EventKind::quote && event.trade_id != 0) || std::exchange(warned_, true))
    return;
  const std::string_view name = event.symbol.name();
  control_.warn(fmt::format(
      "{} and {} are taken together as {}, though they {}; if they are of two instruments or "
      "venues, read them apart",
      series.from->input->name, from.input->name,
      name.empty() ? "one unnamed symbol" : in_quotes(name), doubt));
}

}  // namespace durcast::detail
