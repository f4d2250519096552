#pragma once

#include <durcast/models/model.hpp>

#include "adaptive/first_waits.hpp"

namespace durcast::detail {

/// No log of a wait or of a tick is larger in size.
inline constexpr float largest_log = 30;

/// A log of seconds, in the unit e^log_scale and within those limits.
inline float log_in_unit(double log_seconds, double log_scale) {
  return static_cast<float>(std::clamp<double>(log_seconds - log_scale, -largest_log, largest_log));
}

/// The same for the tick of the clock that timed a wait. The least value stands for no tick.
inline float log_tick_of(const Wait& wait, double log_scale) {
  return wait.log_span == 0 ? -largest_log : log_in_unit(wait.log_unit, log_scale);
}

/// Forecasts a stream's first spells with the trained starter network, while the stream's own
/// network still knows too little.
class Starter {
 public:
  /// The stream's own network takes over after so many spells.
  static constexpr std::size_t spells = FirstWaits::capacity;
  /// Until it has seen so many, its forecast says more of markets in general than of this stream.
  static constexpr std::size_t warm_up_spells = 3;

  /// For a stream that has had these log waits, of which there must be fewer than `spells`.
  explicit Starter(std::span<const float> logs = {}, float log_tick = -largest_log)
      : log_tick_(log_tick) {
    for (const float log_wait : logs) waits_.add(log_wait);
    forecast();
  }

  /// The mixture of the next log wait.
  [[nodiscard]] const Mixture& next() const { return next_; }
  /// Takes a wait, for a model whose unit of time is e^log_scale seconds.
  void observe(const Wait& wait, double log_scale) {
    waits_.add(log_in_unit(wait.log_seconds, log_scale));
    log_tick_ = log_tick_of(wait, log_scale);
    forecast();
  }

  [[nodiscard]] std::span<const float> logs() const { return waits_.logs(); }
  [[nodiscard]] float log_tick() const { return log_tick_; }
  [[nodiscard]] std::size_t spells_left() const { return spells - logs().size(); }
  /// Asks for all that `observe` reads.
  void prefetch() const {
    detail::prefetch(&next_);
    waits_.prefetch();
  }

 private:
  void forecast() {
    StarterLayers layers;
    forward(trained_starter_weights(), waits_.inputs(log_tick_), layers, next_);
  }

  Mixture next_;
  float log_tick_;
  FirstWaits waits_;
};

}  // namespace durcast::detail
