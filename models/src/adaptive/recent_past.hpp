#pragma once

#include <cstring>
#include <utility>

#include <durcast/models/model.hpp>

#include "adaptive/network.hpp"

namespace durcast::detail {

/// The latest spells and their marks, as the inputs of `adaptive`. Nothing here depends on a
/// forecast, so the inputs of a block of spells can be made before any of them is scored.
class RecentPast {
 public:
  /// The input index of the first of the three averages of the log durations.
  static constexpr std::size_t first_log_average = 26;
  static constexpr float ln2 = std::numbers::ln2_v<float>;
  /// ln 2 over each sum's half-life: eight of spells, one of events and two of volume.
  static constexpr PerComponent decay_rates = {ln2 / 1e-4F, ln2 / 1e-3F, ln2 / 0.01F, ln2 / 0.1F,
                                               ln2,         ln2 / 10,    ln2 / 100,   ln2 / 1000,
                                               ln2 / 10,    ln2 / 0.01F, ln2 / 100};

  /// Starts a spell and writes its inputs. `first_rate` is 1/n for the nth spell. It is a floor on
  /// each average's rate, which makes the averages plain means at first.
  void open(const Context& context, float first_rate, RawInputs& inputs) {
    const Marks& marks = context.marks;
    const auto fade = [first_rate](float& average, float rate, float value) {
      // The small term keeps an average of zeros clear of denormal floats.
      return average += std::max(rate, first_rate) * (value + 1e-20F - average);
    };
    const Four trade =
        amounts(Four{marks.size, marks.volume, marks.spread, std::abs(marks.price_change)});
    const Four flow =
        amounts(Four{marks.events, marks.distance_from_mid, marks.other_events, marks.other_age});
    // A price change of 0 is a real value. For the other three marks, 0 means unknown.
    const auto counted = trade > Four{0, 0, 0, -1};
    const Four rates = greater(Four{0.002F, 0.002F, 0.01F, 0.01F}, Four{} + first_rate);
    Four usual = four_at(usual_.data());
    usual += (counted ? rates : Four{}) * (trade + 1e-20F - usual);
    put(usual, usual_.data());
    const Four over_usual = counted ? trade / usual : Four{};

    const Four in_trade = trade > 0 ? ones : Four{};
    const Four in_flow = flow > 0 ? ones : Four{};
    const float events = flow[0];
    const float size = over_usual[0];
    const float volume = trade[1] > 0 ? over_usual[1] : size;
    const float spread = over_usual[2];
    const float move = over_usual[3];
    const auto side = static_cast<float>(std::min(std::max<int>(marks.side, -1), 1));
    const float with_flow = side * flow_;
    fade(flow_, 0.25F, side);
    fade(mean_move_, 0.15F, move);
    const Four counts = greater(flow, Four{1, 0, 0, 0});
    fade(mean_events_, 0.1F, std::min(counts[0], 4 * mean_events_ + 4));

    const Four short_sums = four_at(sums_.data()) + 1;
    const Four long_sums = four_at(&sums_[4]) + 1;
    const Four mark_sums =
        four_at(&sums_[8]) + (Four{events, volume, volume, 0} + Four{1e-3F, 1e-3F, 1e-3F, 0});
    put_all(sums_.data(), short_sums, long_sums, mark_sums);
    const float season =
        std::abs(context.log_season) < 45 ? static_cast<float>(context.log_season) : 0;
    put_all(inputs.values.data(), short_sums, long_sums,
            Four{mean_events_, mark_sums[0], mark_sums[1], mark_sums[2]} + Four{0, 0, 0.1F, 0.1F},
            Four{means_[0], means_[1], counts[0], 2 + std::min(flow[1], 2.0F)},
            Four{size, move, mean_move_, spread} + Four{1e-4F, 0.25F, 0.1F, 0.25F},
            Four{flow[3], flow[2], twice(marks.round_lot), twice(marks.sub_penny)} +
                Four{1e-5F, 1, 1, 1},
            Four{logs_[0], logs_[1], log_averages_[0], log_averages_[1]},
            Four{log_averages_[2], side, with_flow, season});

    const float has_events = in_flow[0];
    const float has_others = in_flow[3];
    const float has_size = in_trade[0];
    const float has_quote = in_trade[2];
    const float has_volume = std::max(in_trade[1], has_size);
    const float has_price = std::max(in_trade[3], has_events);
    const float has_side = std::max(side * side, has_events);
    put_all(inputs.known.data(), ones, ones, Four{has_events, has_events, has_volume, has_volume},
            Four{1, 1, has_events, has_quote}, Four{has_size, has_price, has_price, has_quote},
            Four{has_others, has_others, has_size, has_price}, ones,
            Four{1, has_side, has_side, 1});
  }

  /// Ends the spell. `decays` holds exp(−rate · duration) for each of `decay_rates`.
  void close(float log_duration, float duration, const PerComponent& decays, float first_rate) {
    for (std::size_t i = 0; i < used_sums; i += 4)
      put(four_at(&sums_[i]) * four_at(&decays[i]), &sums_[i]);
    logs_ = {log_duration, logs_[0]};
    const Four rates = greater(Four{0.3F, 0.1F, 0.2F, 0.03F}, Four{} + first_rate);
    const float log_value = log_duration + 1e-20F;
    Four averages = {log_averages_[0], log_averages_[1], means_[0], means_[1]};
    averages += rates * (Four{log_value, log_value, duration, duration} - averages);
    averages = greater(averages, Four{-1e30F, -1e30F, 1e-14F, 1e-14F});
    log_averages_ = {
        averages[0], averages[1],
        log_averages_[2] + std::max(0.02F, first_rate) * (log_value - log_averages_[2])};
    means_ = {averages[2], averages[3]};
  }

  /// Resets to the steady state of waits with this mean log and this mean.
  void restart(float log_duration, float mean) {
    // Each sum gains about 1 a spell, and loses its decay rate times the wait.
    for (std::size_t i = 0; i < sums_.size(); ++i)
      sums_[i] = decay_rates[i] > 0 ? 1 / (decay_rates[i] * mean) : 0;
    logs_.fill(log_duration);
    log_averages_.fill(log_duration);
    means_.fill(mean);
    flow_ = 0;
  }

  /// Validates a loaded state: every input that is logged must come out positive.
  [[nodiscard]] bool is_possible() const {
    return std::ranges::min(sums_) >= 0 && std::ranges::min(means_) >= 1e-15F &&
           std::min({std::ranges::min(usual_), mean_move_, mean_events_}) >= 0;
  }

 private:
  /// Four floats in one SIMD register. The code is branchless because marks are unpredictable.
  using Four [[gnu::vector_size(16)]] = float;
  static constexpr Four ones = {1, 1, 1, 1};
  static constexpr std::size_t used_sums = 12;

  static Four four_at(const float* first) {
    Four four;
    std::memcpy(&four, first, sizeof four);
    return four;
  }
  static void put(Four four, float* first) { std::memcpy(first, &four, sizeof four); }
  static void put_all(float* first, auto... fours) {
    (put(fours, std::exchange(first, first + 4)), ...);
  }
  static Four greater(Four a, Four b) { return a > b ? a : b; }
  static float twice(bool flag) { return static_cast<float>(2 * static_cast<int>(flag)); }

  /// A mark that is negative or not a number counts as unknown.
  static Four amounts(Four marks) {
    const Four kept = greater(marks, 1e-15F * ones);
    return marks > 0 ? (kept < 1e22F ? kept : 1e22F * ones) : Four{};
  }

  PerComponent sums_{};
  std::array<float, 2> logs_{};
  std::array<float, 3> log_averages_{};
  std::array<float, 2> means_ = {1, 1};
  /// Moving averages of the size, the volume, the spread and the absolute price change.
  std::array<float, 4> usual_{};
  float mean_move_ = 0;
  float mean_events_ = 0;

  /// The moving average of the trades' sides (order flow).
  float flow_ = 0;
};

}  // namespace durcast::detail
