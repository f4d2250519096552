#include "horizon/daily_curves.hpp"

#include <algorithm>
#include <cmath>

namespace durcast::detail {
namespace {

/// A day's weight halves in about 50 days.
constexpr float kept_each_day = 0.986F;

struct Smoothing {
  /// The half-width of the triangular kernel, in slots.
  int width;
  /// The weight of the prior curve, in days.
  double prior_days;
};
/// Indexed by Flow. Variance and volume are noisier than trades, so their prior is the trades'
/// curve.
constexpr std::array<Smoothing, flow_count> smoothings = {{{14, 1}, {7, 0.4}, {14, 1}}};

}  // namespace

void DailyCurves::add(std::size_t slot, double seconds, const Flows& amounts, const Flows& events) {
  Slot& own = slots_[slot];
  own.share_today += static_cast<float>(seconds / slot_seconds);
  for (std::size_t flow = 0; flow < flow_count; ++flow) {
    own.today[flow] += static_cast<float>(amounts[flow]);
    events_today_[flow] += events[flow];
  }
}

void DailyCurves::remove(std::size_t slot, double seconds) {
  constexpr float rounding = 1e-3F;
  float& share = slots_[slot].share_today;
  share -= static_cast<float>(seconds / slot_seconds);
  if (share < rounding) share = 0;
}

void DailyCurves::end_day() {
  if (events_today_ == Flows{}) return;
  for (const Flow flow : {variance_flow, trade_flow, volume_flow}) add_today(flow);
  for (Slot& slot : slots_) {
    if (slot.share_today > 0) slot.days = kept_each_day * slot.days + slot.share_today;
    slot.share_today = 0;
    slot.today = {};
  }
  for (const Flow flow : {trade_flow, variance_flow, volume_flow}) smooth(flow);
  events_today_ = {};
}

void DailyCurves::add_today(Flow flow) {
  double total = 0;
  double expected = 0;
  for (const Slot& slot : slots_) {
    total += slot.today[flow];
    expected += slot.share_today * slot.heights[flow];
  }
  const bool happened = total > 0 && events_today_[flow] > 0;
  for (Slot& slot : slots_) {
    if (slot.share_today == 0) continue;
    const double usual = slot.share_today * slot.heights[flow];
    double seen = usual;
    if (happened) {
      // Shrinks outliers such as a block trade or a jump. A daily auction raises its slot's limit
      // over time.
      const double limit = 2 * (usual + expected / events_today_[flow]);
      seen = slot.today[flow] * expected / total;
      if (slot.days > 0 && seen > limit) seen = std::sqrt(seen * limit);
    }
    slot.sums[flow] = kept_each_day * slot.sums[flow] + static_cast<float>(seen);
    slot.squares[flow] =
        kept_each_day * slot.squares[flow] + static_cast<float>(seen * seen / slot.share_today);
  }
  events_[flow] = kept_each_day * events_[flow] + (happened ? events_today_[flow] : 0);
}

// Each height is the mean of its neighbourhood. It moves to the slot's own mean as far as chance
// cannot explain the difference (James and Stein 1961), which keeps the peaks of opens and
// auctions.
void DailyCurves::smooth(Flow flow) {
  if (!(events_[flow] > 0)) return;
  const auto [width, prior_days] = smoothings.at(flow);
  const auto base = [flow](const Slot& slot) {
    return flow == trade_flow ? 1.0 : double{slot.heights[trade_flow]};
  };
  std::array<double, slot_count> near_sums{};
  std::array<double, slot_count> near_bases{};
  double days = 0;
  double sum = 0;
  double bases = 0;
  for (std::size_t place = 0; place < slot_count; ++place) {
    const Slot& slot = slots_[place];
    if (slot.days == 0) continue;
    days += slot.days;
    sum += slot.sums[flow];
    bases += slot.days * base(slot);
    for (int offset = 1 - width; offset < width; ++offset) {
      const double weight = 1 - std::abs(offset) / static_cast<double>(width);
      const std::size_t near = (place + slot_count + offset) % slot_count;
      near_sums[near] += weight * slot.sums[flow];
      near_bases[near] += weight * slot.days * base(slot);
    }
  }

  // A thin symbol's few events say little, so the prior also counts for some events.
  constexpr double prior_events = 10;
  constexpr double squared_errors_by_chance = 3;
  constexpr double least_height = 1e-4;
  const double height_of_event = days / events_[flow];
  const double prior = prior_days * width + prior_events * height_of_event;
  double total = 0;
  for (std::size_t place = 0; place < slot_count; ++place) {
    Slot& slot = slots_[place];
    double height =
        base(slot) * (near_sums[place] + prior * sum / bases) / (near_bases[place] + prior);
    if (slot.days > 1.5) {
      const double own = slot.sums[flow] / slot.days;
      // A few days may agree by luck, so the variance includes Poisson noise and a tenth of the
      // squared height.
      const double variance = std::max(slot.squares[flow] / slot.days - own * own, 0.0) +
                              height * height_of_event + 0.1 * std::pow(std::min(own, height), 2);
      const double difference = own - height;
      const double chance = squared_errors_by_chance * variance / (slot.days - 1);
      if (difference * difference > chance) height += difference - chance / difference;
    }
    slot.heights[flow] = static_cast<float>(std::max(height, least_height));
    total += slot.days * slot.heights[flow];
  }
  for (Slot& slot : slots_) slot.heights[flow] *= static_cast<float>(days / total);
}

// The heights follow from the sums, but storing them keeps a restart exact on any processor.
void DailyCurves::transfer(StateArchive& archive) {
  archive(events_, events_today_);
  for (Slot& slot : slots_) {
    bool seen = slot.days > 0 || slot.share_today > 0;
    archive(seen);
    if (seen) archive(slot.days, slot.share_today, slot.today, slot.sums, slot.squares);
    if (has_seen_a_day()) archive(slot.heights);
  }
}

}  // namespace durcast::detail
