#include <algorithm>

#include <engine/core/regular_hours.hpp>

namespace durcast::detail {

void RegularHoursFinder::enter_slot(Time time, Duration lead) {
  const Time clock = time + lead;
  const auto slot = std::chrono::floor<Slots>(clock);
  slot_ = static_cast<std::uint32_t>((slot - std::chrono::floor<std::chrono::days>(clock)).count());
  slot_end_ = slot + Slots{1} - lead;
}

double RegularHoursFinder::mean_events(std::size_t first, std::size_t end) const {
  double sum = 0;
  for (std::size_t slot = first; slot < end; ++slot) sum += events_[slot % slots_per_day];
  return sum / static_cast<double>(end - first);
}

std::optional<RegularHours> RegularHoursFinder::find() const {
  constexpr double least_step = 8;
  constexpr std::size_t half_hour = 6;
  // `floor` damps the ratios, so that a rise from almost no events does not look like an open.
  const double floor = mean_events(0, slots_per_day) / 10;
  constexpr double least_floor = 0.25;  // Below this, slots have too few events to judge by.
  if (floor < least_floor) return {};
  std::array<double, slots_per_day> rises{};
  for (std::size_t slot = 0; slot < slots_per_day; ++slot) {
    const std::size_t at = slot + slots_per_day;
    rises[slot] =
        (mean_events(at, at + half_hour) + floor) / (mean_events(at - half_hour, at) + floor);
  }
  const auto [fall, rise] = std::ranges::minmax_element(rises);
  if (*rise < least_step || *fall > 1 / least_step) return {};
  auto open = static_cast<std::size_t>(rise - rises.begin());
  auto close = static_cast<std::size_t>(fall - rises.begin());
  if (close < open) close += slots_per_day;
  // A few prints just before the open or after the close can move the steepest step by a slot.
  const double busy = mean_events(open, close) / 2;
  if (close - open > half_hour && mean_events(open, open + 1) < busy) ++open;
  if (close - open > half_hour && mean_events(close - 1, close) < busy) --close;

  // The other hours must be thin, and must have more than a few closing prints.
  constexpr std::size_t fewest_thin_slots = 12;
  std::size_t thin_slots = 0;
  for (std::size_t slot = close; slot < open + slots_per_day; ++slot)
    thin_slots += events_[slot % slots_per_day] > 0.1 ? 1 : 0;
  const double thin_events =
      mean_events(close, open + slots_per_day) * static_cast<double>(open + slots_per_day - close);
  if (thin_slots < fewest_thin_slots ||
      thin_events / static_cast<double>(thin_slots) * least_step > mean_events(open, close))
    return {};
  return RegularHours{to_seconds(Slots{open % slots_per_day}), to_seconds(Slots{close - open})};
}

void RegularHoursFinder::update() {
  hours_ = find();
  for (double& events : events_) events *= 0.7;
}

void RegularHoursFinder::transfer(StateArchive& archive) {
  archive(slot_end_, slot_, hours_, events_);
  archive.require(slot_ < slots_per_day);
}

}  // namespace durcast::detail
