#include "service/traffic_health.hpp"

#include <algorithm>
#include <utility>

namespace durcast::detail {

void RecentShare::see(std::uint64_t bad, std::uint64_t all, WallClock::time_point now) {
  if (all < totals_.back().all) totals_ = {Totals{}};
  if (all != totals_.back().all) totals_.push_back({bad, all, now});
  while (totals_.size() > 1 && totals_[1].time <= now - window &&
         all - totals_[1].all >= fewest_events)
    totals_.pop_front();
  const Totals& before = totals_.front();
  if (all - before.all < fewest_events) return;
  share_ =
      static_cast<double>(bad - std::min(bad, before.bad)) / static_cast<double>(all - before.all);
  is_high_ = share_ > (is_high_ ? low : high);
}

void LagWatch::see(Time stamp, Time now) {
  // Stamps this close to the wall clock have kept pace with it, however few they are.
  constexpr std::chrono::seconds on_time{2};
  if (stamp == std::exchange(stamp_, stamp)) {
    // Stamps that stand still are a silence, which has its own alarm.
    if (!arrivals_.empty() && now - arrivals_.back().time > too_far) keeps_growing_ = false;
    return;
  }
  const Duration delay = now - stamp;
  arrivals_.push_back({now, delay});
  while (arrivals_.size() > 1 && arrivals_[1].time <= now - window) arrivals_.pop_front();
  const Duration growth = delay - arrivals_.front().delay;
  const bool steady = arrivals_.front().time <= now - window && std::chrono::abs(growth) <= jitter;
  if (steady || std::chrono::abs(delay) < on_time) usual_ = std::min(usual_.value_or(delay), delay);
  lag_ = std::max(Duration{}, delay - usual_.value_or(delay));
  keeps_growing_ = lag_ > too_far && growth > jitter;
}

void TrafficHealth::look(const Engine* engine, const EventTotals& totals,
                         WallClock::time_point now) {
  malformed_.see(totals.malformed, totals.received, now);
  if (engine == nullptr) return;
  check_skips(*engine, now);
  // A restored engine's stamps say nothing of the feed now.
  if (!live_ || totals.processed == 0) return;
  for (const EventKind kind : {EventKind::trade, EventKind::quote}) {
    lags_.at(static_cast<std::size_t>(kind))
        .see(engine->latest_admitted(kind), std::chrono::system_clock::now());
  }
}

// What the user has chosen to leave out is no fault: other symbols and dates, the hours outside the
// session, and symbols that the model file lacks.
void TrafficHealth::check_skips(const Engine& engine, WallClock::time_point now) {
  const EventCounts& counts = engine.counts();
  std::uint64_t unwanted = 0;
  std::uint64_t most = 0;
  SkipReason commonest{};
  for (std::size_t i = 0; i < skip_reason_count; ++i) {
    const auto reason = static_cast<SkipReason>(i);
    if (reason == SkipReason::not_selected || reason == SkipReason::outside_session ||
        (reason == SkipReason::no_model && !engine.symbol_limit_passed()) ||
        (reason == SkipReason::resent_trade && !one_input_))
      continue;
    unwanted += counts.skipped_for(reason);
    const std::uint64_t lately = counts.skipped_for(reason) - before_skipping_.skipped_for(reason);
    if (lately > std::exchange(most, std::max(most, lately))) commonest = reason;
  }
  skipped_.see(unwanted, unwanted + counts.used(), now);
  if (!skipped_.is_high()) {
    skipped_because_.clear();
    before_skipping_ = counts;
  } else if (skipped_because_.empty() && most > 0) {
    skipped_because_ = commonest == SkipReason::no_model
                           ? "there are more symbols than `max_new_symbols` allows"
                           : to_string(commonest);
  }
}

TrafficStatus TrafficHealth::status() const {
  TrafficStatus status{.malformed_share = malformed_.share(),
                       .skipped_share = skipped_.share(),
                       .lag = std::max(lags_[0].lag(), lags_[1].lag())};
  if (malformed_.is_high())
    status.faults.emplace_back("a large share of the latest messages are malformed");
  if (skipped_.is_high()) {
    status.faults.push_back("a large share of the latest events are skipped" +
                            (skipped_because_.empty() ? "" : ": " + skipped_because_));
  }
  if (std::ranges::any_of(lags_, &LagWatch::keeps_growing))
    status.faults.emplace_back("the feed is behind the wall clock, and falls further behind");
  return status;
}

}  // namespace durcast::detail
