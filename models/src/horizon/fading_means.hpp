#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <numbers>
#include <utility>

#include <models/horizon_model.hpp>

namespace durcast::detail {

/// ln x within 2e-5 for a positive normal float, in a form that the compiler turns into vectors.
inline float rough_log(float x) {
  const auto bits = std::bit_cast<std::int32_t>(x);
  const auto exponent = static_cast<float>((bits >> 23) - 127);
  const auto mantissa = std::bit_cast<float>((bits & 0x007F'FFFF) | 0x3F80'0000);
  // ln m = ln √2 + 2 artanh z.
  const float z =
      (mantissa - std::numbers::sqrt2_v<float>) / (mantissa + std::numbers::sqrt2_v<float>);
  return std::numbers::ln2_v<float> * (exponent + 0.5F) +
         z * (2 + z * z * (2.F / 3 + z * z * 0.4F));
}

/// Moving averages of each of an interval's five figures, at three speeds and over the long run.
class FadingMeans {
 public:
  enum Figure : std::uint8_t {
    squared_return,
    absolute_return,
    price_changes,
    trades,
    volume,
    figure_count
  };
  static constexpr std::size_t speeds = 4;
  using Table = std::array<std::array<float, speeds>, figure_count>;
  /// Returns are kept in basis points, so that their squares do not underflow floats.
  static constexpr double return_unit = 1e-4;
  /// Added to each figure, so that no mean decays into the slow denormal floats.
  static constexpr float least = 1e-12F;

  explicit FadingMeans(double horizon) {
    const double stretch = std::sqrt(horizon / 60);
    const double long_run = std::max(40'000.0, 20 * horizon);
    const std::array of_returns = {30 * stretch, 180 * stretch, 1500 * stretch, long_run};
    const std::array of_counts = {10 * stretch, 80 * stretch, 1000 * stretch, long_run};
    const double interval = horizon / HorizonModel::intervals_per_horizon;
    for (std::size_t figure = 0; figure < figure_count; ++figure) {
      for (std::size_t speed = 0; speed < speeds; ++speed) {
        const double half_lives =
            interval / (figure < price_changes ? of_returns : of_counts)[speed];
        rates_[figure][speed] = static_cast<float>(-std::expm1(-std::numbers::ln2 * half_lives));
        half_lives_per_interval_[figure][speed] = static_cast<float>(half_lives);
        now_.means[figure][speed] = least;
      }
    }
  }

  void add(const MarketInterval& interval) {
    if (!interval.active && !quiet_) at_last_event_ = now_;
    quiet_ = !interval.active;
    const std::array<float, figure_count> figures = {
        static_cast<float>(interval.squared_return * (1 / (return_unit * return_unit))),
        static_cast<float>(interval.absolute_return * (1 / return_unit)),
        static_cast<float>(interval.price_changes), static_cast<float>(interval.trades),
        static_cast<float>(interval.volume)};
    // A plain mean at first, so that the start leaves no trace.
    const float plain_rate = 1 / ++now_.count;
    const std::array long_run_rates = {long_run_rate(price_changes), long_run_rate(trades)};
    for (std::size_t figure = 0; figure < figure_count; ++figure) {
      std::array<float, speeds> rates = rates_[figure];
      rates.back() = figure < trades ? long_run_rates[0] : long_run_rates[1];
      for (std::size_t speed = 0; speed < speeds; ++speed) {
        float& mean = now_.means[figure][speed];
        const float rate = std::max(rates[speed], plain_rate);
        mean = (1 - rate) * mean + rate * (figures[figure] + least);
      }
    }
  }

  /// Undoes the intervals since the last one that had an event.
  void forget_silence() {
    if (std::exchange(quiet_, false)) now_ = at_last_event_;
  }

  [[nodiscard]] float long_run(Figure figure) const { return now_.means[figure].back(); }
  [[nodiscard]] bool has_seen(Figure figure) const { return long_run(figure) > 100 * least; }
  [[nodiscard]] float count() const { return now_.count; }
  /// About the sum of a figure over all the intervals so far.
  [[nodiscard]] float total(Figure figure) const { return now_.count * long_run(figure); }

  /// Each mean over its long-run mean, so that units and bid-ask bounce cancel. The ratio is shrunk
  /// towards 1 by a prior worth a few events, since a mean of few events is noisy.
  [[nodiscard]] Table ratios() const {
    Table ratios;
    for (std::size_t figure = 0; figure < figure_count; ++figure) {
      const float prior_intervals =
          figure < trades ? 5 / long_run(price_changes) : 2 / long_run(trades);
      const float inverse = 1 / now_.means[figure].back();
      for (std::size_t speed = 0; speed < speeds; ++speed) {
        const float prior = 0.1F + prior_intervals * half_lives_per_interval_[figure][speed];
        ratios[figure][speed] = (now_.means[figure][speed] * inverse + prior) / (1 + prior);
      }
    }
    return ratios;
  }

  void transfer(StateArchive& archive) {
    archive(now_.means, now_.count, at_last_event_.means, at_last_event_.count, quiet_);
  }

 private:
  /// A thin symbol's long-run mean decays more slowly, so that it covers about a hundred of these
  /// events.
  [[nodiscard]] float long_run_rate(Figure events) const {
    return std::min(rates_[events].back(), long_run(events) * 0.01F);
  }

  struct Means {
    Table means{};
    float count = 0;
  };

  Table rates_{};
  Table half_lives_per_interval_{};
  Means now_;
  Means at_last_event_;
  bool quiet_ = false;
};

}  // namespace durcast::detail
