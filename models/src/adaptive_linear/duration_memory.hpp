#pragma once

#include "adaptive_linear/mixture_weights.hpp"

namespace durcast::detail {

/// A running mean and variance, which become exponentially weighted after `memory` values.
struct SlowMoments {
  static constexpr float memory = 5000;

  float count = 0;
  float mean = 0;
  float variance = 1;

  void add(float value) {
    count = std::min(count + 1, memory);
    const float miss = value - mean;
    mean += miss / count;
    if (count > 1) variance += (miss * (value - mean) - variance) / count;
  }
  [[nodiscard]] float spread() const { return std::sqrt(std::max(variance, 0.04F)); }
  [[nodiscard]] float standardised(float value) const {
    return std::clamp((value - mean) / spread(), -4.0F, 4.0F);
  }
};

/// The recent past, as the features of `adaptive-linear`.
class DurationMemory {
 public:
  /// Feature indices: the season, the first average of the logs, and the first of the durations.
  static constexpr std::size_t season_feature = 0;
  static constexpr std::size_t first_average = 4;
  static constexpr std::size_t first_mean = 7;

  /// The logs of the size and of the count of events, standardised.
  using MarkScores = std::array<float, 2>;

  [[nodiscard]] Features features(float season, MarkScores marks) const {
    // The gains give each feature about the same size.
    Features x = {2 * season,
                  logs_[0],
                  logs_[1],
                  1.6F * std::abs(logs_[0]) - 1.3F,
                  1.35F * log_averages_[0],
                  1.8F * log_averages_[1],
                  3.2F * log_averages_[2],
                  1.2F * std::log(std::max(means_[0], 1e-6F)),
                  2 * std::log(std::max(means_[1], 1e-6F)),
                  2 * excess_square_,
                  3 * surprises_[0],
                  6 * surprises_[1],
                  marks[0],
                  marks[1],
                  2.5F * events_average_,
                  8 * excess_surprise_};
    for (float& feature : x) feature = std::min(std::max(feature, -4.0F), 4.0F);
    return x;
  }

  /// Takes a spell's standardised log duration, its duration over the mean, the middle of its PIT,
  /// and the marks at its start.
  void remember(float y, float ratio, float pit, MarkScores marks) {
    const auto fade = [](float& average, float rate, float value) {
      average += rate * (value - average);
    };
    logs_ = {y, logs_[0]};
    fade(log_averages_[0], 0.3F, y);
    fade(log_averages_[1], 0.1F, y);
    fade(log_averages_[2], 0.01F, y);
    fade(means_[0], 0.2F, ratio);
    fade(means_[1], 0.03F, ratio);
    fade(excess_square_, 0.05F, y * y - 1);
    const float surprise = 3.46F * (pit - 0.5F);
    fade(surprises_[0], 0.1F, surprise);
    fade(surprises_[1], 0.02F, surprise);
    fade(excess_surprise_, 0.02F, (surprise * surprise - 1) / 0.9F);
    fade(events_average_, 0.1F, marks[1]);
  }

 private:
  std::array<float, 2> logs_{};
  std::array<float, 3> log_averages_{};
  std::array<float, 2> means_ = {1, 1};
  float excess_square_ = 0;
  std::array<float, 2> surprises_{};
  float excess_surprise_ = 0;
  float events_average_ = 0;
};

}  // namespace durcast::detail
