#pragma once

#include <durcast/models/model.hpp>

#include "adaptive/burr_mixture.hpp"
#include "adaptive/first_waits.hpp"

namespace durcast::detail {

/// The bound on the absolute value of the log of any wait or tick.
inline constexpr float largest_log = 30;

/// Converts a log of seconds to the unit e^log_scale, clamped to ±largest_log.
inline float log_in_unit(double log_seconds, double log_scale) {
  return static_cast<float>(std::clamp<double>(log_seconds - log_scale, -largest_log, largest_log));
}

/// `log_in_unit` for the tick of the clock that timed a wait; −largest_log in continuous time.
inline float log_tick_of(const Wait& wait, double log_scale) {
  return wait.log_span == 0 ? -largest_log : log_in_unit(wait.log_unit, log_scale);
}

/// Forecasts a stream's first spells with the trained starter network, while the stream's own
/// network still knows too little. It is stopped until it is started, and stops after those spells.
class Starter {
 public:
  /// On real data, a stream's own network catches up with the starter after about this many spells.
  static constexpr std::size_t spells = FirstWaits::capacity;

  /// Starts from the log waits that the stream has had so far, which must be fewer than `spells`.
  void start(std::span<const float> logs = {}, float log_tick = -largest_log) {
    waits_.clear();
    for (const float log_wait : logs) waits_.add(log_wait);
    spells_left_ = spells - logs.size();
    log_tick_ = log_tick;
    forecast();
  }
  void stop() { spells_left_ = 0; }

  [[nodiscard]] bool is_running() const { return spells_left_ > 0; }
  [[nodiscard]] bool warming_up() const { return waits_.are_too_few(); }
  [[nodiscard]] std::size_t spells_left() const { return spells_left_; }
  [[nodiscard]] std::span<const float> logs() const { return waits_.logs(); }
  [[nodiscard]] float log_tick() const { return log_tick_; }
  /// The mixture of the next log wait.
  [[nodiscard]] const Mixture& next() const { return next_; }

  /// Takes up to `spells_left` waits, for a model whose unit is e^log_scale seconds. It writes the
  /// mixture that it forecast for each, and that mixture's score on the wait's cell. It returns
  /// after how many of the waits it was still warming up.
  std::size_t score(std::span<const Wait> waits, const Cell* cells, double log_scale,
                    Mixture* mixtures, MixtureScore* scores) {
    std::size_t still_warming_up = 0;
    for (std::size_t i = 0; i < waits.size(); ++i) {
      mixtures[i] = next_;
      waits_.add(log_in_unit(waits[i].log_seconds, log_scale));
      log_tick_ = log_tick_of(waits[i], log_scale);
      forecast();
      scores[i] = score_burr(mixtures[i], cells[i].high, cells[i].span);
      if (warming_up()) ++still_warming_up;
    }
    spells_left_ -= waits.size();
    return still_warming_up;
  }

  /// Prefetches the memory that `score` reads.
  void prefetch() const {
    detail::prefetch(reinterpret_cast<const std::byte*>(this), offsetof(Starter, waits_));
    waits_.prefetch();
  }

 private:
  void forecast() {
    StarterLayers layers;
    forward(trained_starter_weights(), waits_.inputs(log_tick_), layers, next_);
  }

  std::size_t spells_left_ = 0;
  float log_tick_ = -largest_log;
  Mixture next_{};
  FirstWaits waits_;
};

}  // namespace durcast::detail
