#include <algorithm>
#include <cmath>
#include <utility>

#include <engine/core/recurring_closures.hpp>

namespace durcast::detail {
namespace {

constexpr auto between_visits =
    std::chrono::floor<RecurringClosures::Slots>(std::chrono::minutes{30});
constexpr std::uint8_t recurrence = 2;
/// An event keeps its slot open for this many visits: under three days of a busy stock, and two
/// weeks of one that trades a few times a day.
constexpr std::uint32_t shortest_memory = 32;

/// The chance that n events at random times of a cycle leave some gap of this share of it. This is
/// the first term of the law of the largest spacing, and an upper bound (Fisher 1929).
double chance_of_gap(double n, double share) { return n * std::pow(1 - share, n - 1); }

}  // namespace

// One is taken off `shortest_`, because a silence only partly covers the slots at its ends.
RecurringClosures::RecurringClosures(Slots cycle, std::chrono::nanoseconds shortest)
    : slots_(static_cast<std::size_t>(cycle.count())), shortest_(shortest / Slots{1} - 1) {}

void RecurringClosures::mark_active(std::int64_t slot) {
  if (visits_ == 0 || std::abs(slot - visited_slot_) >= between_visits.count()) {
    ++visits_;
    visited_slot_ = slot;
  }
  Slot& own = slots_[place_of(slot)];
  own = {.last_visit = visits_, .closed = own.closed};
  outdated_ = outdated_ || own.closed;
}

void RecurringClosures::mark_silent(std::int64_t first, std::int64_t end, bool long_for_rate) {
  if (end - first < shortest_) return;
  outdated_ = true;
  std::size_t place = place_of(first);
  for (std::int64_t left = std::min(end - first, size()); left > 0; --left) {
    Slot& own = slots_[place];
    if (own.silences < recurrence) ++own.silences;
    if (own.long_silences < recurrence && long_for_rate) ++own.long_silences;
    if (++place == slots_.size()) place = 0;
  }
}

bool RecurringClosures::is_idle(const Slot& slot, std::uint32_t visits) const {
  return slot.silences == recurrence &&
         (slot.last_visit == 0 || visits_ - slot.last_visit >= visits);
}

template <class Holds, class Visit>
void RecurringClosures::for_each_run(const Holds& holds, const Visit& visit) const {
  // Goes once round the cycle from a slot that is in no run, so that no run is cut in two.
  const std::int64_t start = std::ranges::find_if_not(slots_, holds) - slots_.begin();
  if (start == size()) return;
  for (std::int64_t slot = start + 1, first = slot; slot <= start + size(); ++slot) {
    if (holds(slots_[static_cast<std::size_t>(slot < size() ? slot : slot - size())])) continue;
    if (slot > first) visit(Stretch{first, slot});
    first = slot + 1;
  }
}

void RecurringClosures::close(Stretch stretch) {
  std::size_t place = place_of(stretch.first);
  for (std::int64_t left = stretch.end - stretch.first; left > 0; --left) {
    slots_[place].closed = true;
    if (++place == slots_.size()) place = 0;
  }
  any_closed_ = true;
}

bool RecurringClosures::update(std::chrono::nanoseconds ordinary) {
  if (!std::exchange(outdated_, false)) return false;
  any_closed_ = false;
  for (Slot& slot : slots_) slot.closed = false;
  // A busy feed's closures show by its rate alone. A thin feed's nights also reach into its day, so
  // the hours that recur must themselves be long for the rate.
  for_each_run(
      [this](const Slot& slot) {
        return slot.long_silences == recurrence && is_idle(slot, shortest_memory);
      },
      [&](Stretch run) {
        if (run.end - run.first >= std::max(shortest_, ordinary / 2 / Slots{1})) close(run);
      });
  // A thin feed's closures show as gaps too wide to be chance. Short gaps need the longer memory.
  constexpr double least_chance = 1e-7;
  for (const std::uint32_t memory : {shortest_memory, 8 * shortest_memory}) {
    for_each_run([&](const Slot& slot) { return is_idle(slot, memory); },
                 [&](Stretch run) {
                   const double share =
                       static_cast<double>(run.end - run.first) / static_cast<double>(size());
                   if (run.end - run.first >= shortest_ &&
                       chance_of_gap(std::min(visits_, memory), share) < least_chance)
                     close(run);
                 });
  }
  // Closes isolated open slots, so that a stray print in the night does not count as an open.
  if (!any_closed_ || std::ranges::count(slots_, false, &Slot::closed) == 1) return true;
  for_each_run([](const Slot& slot) { return !slot.closed; },
               [this](Stretch run) {
                 if (run.end - run.first == 1) close(run);
               });
  return true;
}

bool RecurringClosures::holds_closure(std::int64_t first, std::int64_t end) const {
  if (!any_closed_ || 2 * (end - first) < shortest_) return false;
  bool holds = false;
  const auto start = static_cast<std::int64_t>(place_of(first));
  for_each_run([](const Slot& slot) { return slot.closed; },
               [&](Stretch run) {
                 for (const std::int64_t from : {start - size(), start, start + size()}) {
                   const std::int64_t shared =
                       std::min(run.end, from + (end - first)) - std::max(run.first, from);
                   holds = holds || 2 * shared > run.end - run.first;
                 }
               });
  return holds;
}

std::vector<RecurringClosures::Stretch> RecurringClosures::closed_stretches() const {
  std::vector<Stretch> stretches;
  for_each_run([](const Slot& slot) { return slot.closed; },
               [&](Stretch run) {
                 const auto first = static_cast<std::int64_t>(place_of(run.first));
                 stretches.push_back({first, first + (run.end - run.first)});
               });
  std::ranges::sort(stretches, {}, &Stretch::first);
  return stretches;
}

void RecurringClosures::transfer(StateArchive& archive) {
  archive(slots_, visits_, visited_slot_, any_closed_, outdated_);
  archive.require(std::abs(visited_slot_) < INT32_MAX);
}

}  // namespace durcast::detail
