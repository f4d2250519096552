#include "order/conditioner.hpp"

#include <algorithm>
#include <bit>

namespace durcast::detail {
namespace {

/// Duplicate trades are found with a hash table of recent trades, bucketed by id. The table reaches
/// further back than a server resends, and is small enough to stay in the CPU cache.
constexpr std::size_t trade_buckets = 4096;
constexpr std::size_t trades_per_bucket = 8;
constexpr std::uint64_t side_bits = 3;

/// Distinct trades can share an id, so every field except the side is hashed.
std::uint64_t hash_of(const Event& trade) {
  constexpr std::uint64_t odd = 0x9E37'79B9'7F4A'7C15;
  const auto bits = [](auto number) { return static_cast<std::uint64_t>(number); };
  const std::uint64_t sum =
      (trade.trade_id + (bits(trade.symbol.index()) << 44)) * odd +
      (bits(trade.time.time_since_epoch().count()) ^ std::rotl(bits(trade.price.billionths), 21) ^
       std::rotl(bits(trade.size.billionths), 42));
  return sum * odd & ~side_bits;
}

/// Consecutive ids, whether per symbol or global, visit the buckets in order.
std::size_t bucket_offset(const Event& trade) {
  constexpr std::uint64_t between_symbols = 1021;
  return (trade.trade_id + trade.symbol.index() * between_symbols) % trade_buckets *
         trades_per_bucket;
}

/// A trade reported once for each party has no known taker. Clears the side of the first report, if
/// that is still in `earlier`.
void clear_other_party_side(std::span<Event> earlier, const Event& trade, Side side) {
  for (auto other = earlier.rbegin(); other != earlier.rend() && other->time == trade.time;
       ++other) {
    if (other->side != side || other->symbol != trade.symbol || other->price != trade.price ||
        other->size != trade.size)
      continue;
    other->side = Side::unknown;
    return;
  }
}

}  // namespace

void Conditioner::use(const EventReader::Traits& traits) {
  ids_ = traits.ids;
  has_contracts_ |= traits.contracts;
  if (traits.venues && !venues_) venues_.emplace();
}

void Conditioner::connect(LoginCheck::Connection connection) {
  login_.emplace(connection);
  latest_ids_.clear();
  if (venues_) venues_.emplace();
}

void Conditioner::screen(PlacedEvents& batch) {
  if (ids_ != Ids::none) drop_repeats(batch);
  if (source_ != Source::unchecked) drop_strays(batch);
}

void Conditioner::mark(std::vector<Event>& events) {
  if (has_contracts_) mark_rolls(events);
  if (ids_ == Ids::consecutive) mark_missing_ids(events);
  if (login_) login_->mark_stale(events, std::chrono::system_clock::now());
  if (venues_) venues_->consolidate(events);
}

void Conditioner::drop_repeats(PlacedEvents& batch) {
  recent_trades_.resize(trade_buckets * trades_per_bucket);
  const std::span<std::uint64_t> recent = recent_trades_;
  const std::span<Event> events = batch.events;
  const std::uint64_t id_mask = ids_ == Ids::labels && !keeps_labels_ ? 0 : UINT64_MAX;
  constexpr std::uint64_t left_out = UINT64_MAX;
  bool has_repeats = false;
  std::int64_t lead = paired_less_single_;
  for (Event& trade : events.subspan(held_.events.size())) {
    if (trade.kind != EventKind::trade || trade.trade_id == 0) continue;
    const std::uint64_t entry = hash_of(trade) | static_cast<std::uint64_t>(trade.side);
    const auto place = recent.subspan(bucket_offset(trade)).first<trades_per_bucket>();
    const auto found = std::ranges::find_if(
        place, [entry](std::uint64_t other) { return (other ^ entry) <= side_bits; });
    if (found == place.end()) [[likely]] {
      std::ranges::copy_backward(place.first<trades_per_bucket - 1>(), place.end());
      place.front() = entry;
      trade.trade_id &= id_mask;
      // If most trades so far have had a row for each party, clear the side without waiting for the
      // second row.
      if (--lead > 0) [[unlikely]] {
        trade.side = Side::unknown;
      }
      continue;
    }
    const std::uint64_t known = *found;
    const std::size_t i = &trade - events.data();
    // Among side codes, only buy and sell differ in both bits.
    const bool other_party = (known ^ entry) == side_bits;
    if (other_party)
      clear_other_party_side(events.first(i), trade, static_cast<Side>(known & side_bits));
    lead += other_party ? 2 : 0;
    on_fault_({other_party ? Fault::Kind::other_party : Fault::Kind::resent, events.subspan(i),
               std::exchange(batch.places[i], left_out)});
    trade.side = Side::unknown;
    has_repeats = true;
  }
  paired_less_single_ = lead;
  if (!has_repeats) return;
  std::size_t kept = 0;
  for (std::size_t i = 0; i < events.size(); ++i) {
    if (batch.places[i] != left_out) batch.move(i, kept++);
  }
  batch.resize(kept);
}

void Conditioner::drop_strays(PlacedEvents& batch) {
  const std::span<Event> events = batch.events;
  std::size_t count = events.size();
  if (source_ == Source::live) stamps_.note_arrival(std::chrono::system_clock::now());
  if (source_ == Source::file && !ended_) count -= std::min(count, StampCheck::look_ahead);
  // A row's covariates precede its ticks, and are held back or dropped together with them.
  const auto back_over_covariates = [events](std::size_t end) {
    while (end > 0 && events[end - 1].kind == EventKind::covariate) --end;
    return end;
  };
  if (count < events.size()) count = back_over_covariates(count);
  std::size_t kept = stamps_.pass_if_sorted(events, count) ? count : 0;
  for (std::size_t i = kept; i < count; ++i) {
    const StampOrder order = stamps_.judge(events[i], events.subspan(i + 1));
    if (order == StampOrder::unsettled && !ended_) [[unlikely]] {
      const std::size_t covariates = kept - back_over_covariates(kept);
      kept -= covariates;
      count = i - covariates;
      for (std::size_t k = covariates; k-- > 0;) batch.move(kept + k, count + k);
      break;
    }
    if (order == StampOrder::stray || order == StampOrder::late) [[unlikely]] {
      on_fault_({order == StampOrder::stray ? Fault::Kind::stray : Fault::Kind::late,
                 events.subspan(i), batch.places[i], stamps_.latest_like(events[i])});
      if (order == StampOrder::stray) {
        kept = back_over_covariates(kept);
        continue;
      }
    }
    batch.move(i, kept++);
  }
  const auto judged = static_cast<std::ptrdiff_t>(count);
  held_.events.assign(events.begin() + judged, events.end());
  held_.places.assign(batch.places.begin() + judged, batch.places.end());
  batch.resize(kept);
}

// Keeps a gap only where the contract changes, since a roll's price step is not a price move.
void Conditioner::mark_rolls(std::vector<Event>& events) {
  for (Event& event : events) {
    if (event.kind != EventKind::gap || event.trade_id == 0) continue;
    const std::uint64_t before =
        std::exchange(slot(contracts_, event.symbol.index()), event.trade_id);
    if (before != 0 && before != event.trade_id) event.trade_id = 0;
  }
  std::erase_if(events, [](const Event& event) {
    return event.kind == EventKind::gap && event.trade_id != 0;
  });
}

void Conditioner::mark_missing_ids(std::vector<Event>& events) {
  for (auto event = events.begin(); event != events.end(); ++event) {
    if (event->kind != EventKind::trade) continue;
    if (slot(latest_ids_, event->symbol.index()).see(event->trade_id, event->time) == 0) continue;
    event =
        events.insert(event, Event::gap(event->symbol, event->time, GapCause::lost_sequence)) + 1;
  }
}

}  // namespace durcast::detail
