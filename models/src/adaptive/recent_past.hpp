#pragma once

#include <durcast/models/model.hpp>

#include "adaptive/network.hpp"

namespace durcast::detail {

/// The latest spells and their marks, as the inputs of `adaptive`. Nothing here depends on a
/// forecast, so the inputs of a block of spells can be made before any of them is scored.
class RecentPast {
 public:
  /// The place of the first of the three averages of the log durations.
  static constexpr std::size_t first_log_average = 26;
  static constexpr float ln2 = std::numbers::ln2_v<float>;
  /// ln 2 over each sum's half-life: eight of spells, one of events and two of volume.
  static constexpr PerComponent decay_rates = {ln2 / 1e-4F, ln2 / 1e-3F, ln2 / 0.01F, ln2 / 0.1F,
                                               ln2,         ln2 / 10,    ln2 / 100,   ln2 / 1000,
                                               ln2 / 10,    ln2 / 0.01F, ln2 / 100};

  /// A spell starts. `first_rate` is 1 over its number, below which no average's rate falls.
  void open(const Context& context, float first_rate, RawInputs& inputs) {
    const Marks& marks = context.marks;
    const auto fade = [first_rate](float& average, float rate, float value) {
      // The small term keeps an average of zeros clear of denormal floats.
      return average += std::max(rate, first_rate) * (value + 1e-20F - average);
    };
    const auto over_usual = [&fade](float value, float& usual, float rate) {
      return value > 0 ? value / fade(usual, rate, value) : 0;
    };
    const float events = amount(marks.events);
    const float size = over_usual(amount(marks.size), usual_size_, 0.002F);
    const float volume =
        marks.volume > 0 ? over_usual(amount(marks.volume), usual_volume_, 0.002F) : size;
    const float spread = over_usual(amount(marks.spread), usual_spread_, 0.01F);
    const float change = amount(std::abs(marks.price_change));
    const float move = change / fade(usual_move_, 0.01F, change);
    const float side = std::clamp<float>(marks.side, -1, 1);
    const float with_flow = side * flow_;
    fade(flow_, 0.25F, side);

    const PerComponent added = {
        1, 1, 1, 1, 1, 1, 1, 1, events + 1e-3F, volume + 1e-3F, volume + 1e-3F};
    for (std::size_t i = 0; i < sums_.size(); ++i) sums_[i] += added[i];
    const PerComponent& d = sums_;
    // clang-format off
    inputs.values = {
        d[0], d[1], d[2], d[3], d[4], d[5], d[6], d[7],
        fade(mean_events_, 0.1F, std::clamp(events, 1.0F, 4 * mean_events_ + 4)), d[8], 0.1F + d[9], 0.1F + d[10], means_[0], means_[1],
        std::max(events, 1.0F), 2 + std::min(amount(marks.distance_from_mid), 2.0F),
        1e-4F + size, 0.25F + move, 0.1F + fade(mean_move_, 0.15F, move), 0.25F + spread,
        1e-5F + amount(marks.other_age), 1 + amount(marks.other_events),
        marks.round_lot ? 3.0F : 1.0F, marks.sub_penny ? 3.0F : 1.0F,
        logs_[0], logs_[1], log_averages_[0], log_averages_[1],
        log_averages_[2], side, with_flow,
        std::abs(context.log_season) < 45 ? static_cast<float>(context.log_season) : 0};
    const auto flag = [](bool holds) { return holds ? 1.0F : 0.0F; };
    const float counts = flag(events > 0);
    const float sizes = flag(size > 0);
    const float volumes = flag(volume > 0);
    const float quotes = flag(spread > 0);
    const float others = flag(marks.other_age > 0);
    const float prices = flag(events > 0 || change > 0);
    const float sides = flag(events > 0 || side != 0);
    inputs.known = {
        1, 1, 1, 1, 1, 1, 1, 1,
        counts, counts, volumes, volumes, 1, 1,
        counts, quotes,
        sizes, prices, prices, quotes,
        others, others,
        sizes, prices,
        1, 1, 1, 1,
        1, sides, sides,
        1};
    // clang-format on
  }

  /// The spell has ended, with this length. `decays` are those of `decay_rates` over it.
  void close(float log_duration, float duration, const PerComponent& decays, float first_rate) {
    const auto fade = [first_rate](float& average, float rate, float value) {
      average += std::max(rate, first_rate) * (value - average);
    };
    for (std::size_t i = 0; i < sums_.size(); ++i) sums_[i] *= decays[i];
    logs_ = {log_duration, logs_[0]};
    fade(log_averages_[0], 0.3F, log_duration + 1e-20F);
    fade(log_averages_[1], 0.1F, log_duration + 1e-20F);
    fade(log_averages_[2], 0.02F, log_duration + 1e-20F);
    fade(means_[0], 0.2F, duration);
    fade(means_[1], 0.03F, duration);
    for (float& mean : means_) mean = std::max(mean, 1e-14F);
  }

  /// Goes back to a steady past, of waits with this mean log and this mean.
  void restart(float log_duration, float mean) {
    // Each sum gains about 1 a spell, and loses its decay rate times the wait.
    for (std::size_t i = 0; i < sums_.size(); ++i)
      sums_[i] = decay_rates[i] > 0 ? 1 / (decay_rates[i] * mean) : 0;
    logs_.fill(log_duration);
    log_averages_.fill(log_duration);
    means_.fill(mean);
    flow_ = 0;
  }

  /// Whether every input that it gives has a log.
  [[nodiscard]] bool is_possible() const {
    return std::ranges::min(sums_) >= 0 && std::ranges::min(means_) >= 1e-15F &&
           std::min({usual_size_, usual_volume_, usual_spread_, usual_move_, mean_move_,
                     mean_events_}) >= 0;
  }

 private:
  /// A mark that is negative or not a number counts as unknown.
  static float amount(float mark) { return mark > 0 ? std::clamp(mark, 1e-15F, 1e22F) : 0; }

  PerComponent sums_{};
  std::array<float, 2> logs_{};
  std::array<float, 3> log_averages_{};
  std::array<float, 2> means_ = {1, 1};
  float usual_size_ = 0;
  float usual_volume_ = 0;
  float usual_spread_ = 0;
  float usual_move_ = 0;
  float mean_move_ = 0;
  float mean_events_ = 0;

  /// The fading mean of the sides.
  float flow_ = 0;
};

}  // namespace durcast::detail
