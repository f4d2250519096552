#include "core/thinning/cutter.hpp"

#include <cstdlib>

namespace durcast::detail {

// In each kind of stream, an event with the stamp of the latest cut belongs to the spell that has
// just ended.
void Cutter::cut(const Run& run, Cuts& cuts) {
  cuts.fresh = cuts.count;
  if (stream_.kind == StreamKind::trade) {
    cut_trades(run, cuts);
  } else if (stream_.kind == StreamKind::price) {
    cut_prices(run, cuts);
  } else {
    cut_volumes(run, cuts);
  }
  describe(run, cuts);
  if (marks_) add_marks(run, cuts);
}

void Cutter::add_cut(const Run& run, std::uint32_t place, Cuts& cuts) {
  const bool opened = std::exchange(session_, run.period.session) != run.period.session;
  cuts.places[cuts.count] = place;
  cuts.opened[cuts.count] = opened;
  cuts.events[cuts.count++] = opened ? 1 : events_;
  events_ = 0;
}

// Branch-free, since ties are unpredictable: every trade is written as a cut, but a tie does not
// advance the count, and so is overwritten.
void Cutter::cut_trades(const Run& run, Cuts& cuts) {
  std::span<const std::uint32_t> places = run.places_of(EventKind::trade);
  Time start = start_.time;
  if (!places.empty() && session_ != run.period.session) {
    add_cut(run, places.front(), cuts);
    start = run.times[places.front()];
    places = places.subspan(1);
  }
  std::size_t count = cuts.count;
  std::int64_t events = events_;
  for (const std::uint32_t place : places) {
    const Time time = run.times[place];
    const auto ends = static_cast<std::int64_t>(std::exchange(start, time) != time);
    cuts.places[count] = place;
    cuts.opened[count] = false;
    cuts.events[count] = ++events;
    count += ends;
    events &= ends - 1;
  }
  cuts.count = count;
  events_ = events;
}

void Cutter::cut_prices(const Run& run, Cuts& cuts) {
  Time start = start_.time;
  for (const std::uint32_t place : run.places_of(followed_)) {
    if (!has_price(run, place)) continue;
    if (run.verdicts[place] == PrintFilter::Verdict::corrects_first) interrupt();
    const std::int64_t now = twice_price(*run.events[place]);
    const bool open = session_ == run.period.session;
    ++events_;
    if (open && run.times[place] != start && std::abs(now - twice_start_) < twice_threshold_)
      continue;
    if (!open || run.times[place] != start) {
      cuts.prices[cuts.count] = static_cast<double>(now) / 2e9;
      cuts.moves[cuts.count] = open ? static_cast<double>(now - twice_start_) / 2e9 : 0;
      add_cut(run, place, cuts);
      start = run.times[place];
    }
    set_starting_price(now);
  }
}

void Cutter::cut_volumes(const Run& run, Cuts& cuts) {
  Time start = start_.time;
  std::size_t counted = 0;
  const auto count_trades_before = [&](std::size_t place) {
    for (; stream_.at_quotes && counted < place; ++counted) {
      if (run.kinds[counted] == EventKind::trade && session_ == run.period.session)
        add_volume(run, counted);
    }
  };
  for (const std::uint32_t place : run.places_of(followed_)) {
    count_trades_before(place);
    if (session_ == run.period.session) [[likely]] {
      ++events_;
      if (run.times[place] == start) continue;
      if (!stream_.at_quotes) add_volume(run, place);
      if (!volume_reached()) continue;
    }
    add_cut(run, place, cuts);
    start = run.times[place];
    volumes_[0] = volumes_[1] = 0;
  }
  count_trades_before(run.count);
}

void Cutter::describe(const Run& run, Cuts& cuts) const {
  const Period period = run.period;
  Time before = start_.time;
  for (std::size_t cut = cuts.fresh, end = cuts.count; cut < end; ++cut) {
    const std::uint32_t place = cuts.places[cut];
    const Event& event = *run.events[place];
    const Duration duration = event.time - std::exchange(before, event.time);
    cuts.slots[cut] = run.slots[place];
    cuts.fractional_stamps[cut] = place >= run.first_fraction;
    cuts.durations[cut] = duration;
    cuts.seconds[cut] = to_seconds(duration);
    // Field by field, since clearing the whole start would take longer than all the rest.
    SpellStart& start = cuts.starts[cut];
    start.covariates = {};
    start.marks = {};
    start.opening_mean = 0;
    period.mark(start, event.time);
    start.marks.size =
        size_mark(followed_ == EventKind::trade ? event.size.billionths
                                                : event.ask.billionths - event.bid.billionths);
    start.marks.events = static_cast<float>(cuts.events[cut]);
  }
}

void Cutter::add_marks(const Run& run, Cuts& cuts) {
  marks_->enter(run.period.session);
  std::size_t place = 0;
  for (std::size_t cut = cuts.fresh; cut < cuts.count; ++cut) {
    for (; place <= cuts.places[cut]; ++place) marks_->see(*run.events[place]);
    marks_->mark(cuts.starts[cut], cuts.opened[cut]);
  }
  for (; place < run.count; ++place) marks_->see(*run.events[place]);
}

void Cutter::set_starting_price(std::int64_t twice) {
  twice_start_ = twice;
  if (!stream_.relative) return;
  constexpr Int128 whole = Int128{10'000} * billion;
  const Int128 rounded_up = (std::abs(twice) * stream_.threshold.billionths + whole - 1) / whole;
  twice_threshold_ = static_cast<std::int64_t>(std::clamp<Int128>(rounded_up, 1, INT64_MAX));
}

void Cutter::add_volume(const Run& run, std::size_t place) {
  const Side side = stream_.kind == StreamKind::volume ? Side::buy : run.sides[place];
  if (side != Side::unknown)
    volumes_[side == Side::buy ? 0 : 1] += run.events[place]->size.billionths;
}

bool Cutter::volume_reached() const {
  const Int128 needed = stream_.threshold.billionths;
  if (stream_.kind == StreamKind::volume) return volumes_[0] >= needed;
  return (stream_.kind == StreamKind::sell_volume || volumes_[0] >= needed) &&
         (stream_.kind == StreamKind::buy_volume || volumes_[1] >= needed);
}

}  // namespace durcast::detail
