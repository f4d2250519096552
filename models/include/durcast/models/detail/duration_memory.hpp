#pragma once

#include <durcast/models/detail/mixture_weights.hpp>

namespace durcast::detail {

/// Slow averages of the deseasonalised durations, by which the features are standardised.
struct Standards {
  /// They are plain means up to this many spells, and then fade.
  static constexpr float memory = 5000;

  float count = 0;
  float season = 0;
  /// Of the logs.
  float centre = -0.7F;
  float variance = 1.5F;
  /// The log of the mean duration.
  float log_mean = 0;

  [[nodiscard]] float spread() const { return std::sqrt(std::max(variance, 0.04F)); }
};

/// The recent past, as the adaptive model's features.
class DurationMemory {
 public:
  /// The places of the season, and of the averages of the logs, among the features.
  static constexpr std::size_t season_feature = 0;
  static constexpr std::size_t first_average = 5;

  [[nodiscard]] Features features(float season) const {
    Features x = {2 * season, logs_[0], logs_[1], logs_[2], 1.6F * std::abs(logs_[0]) - 1.3F};
    // The gains give each feature about the same size.
    constexpr std::array log_gains = {1.35F, 1.8F, 2.4F, 3.2F, 4.7F};
    for (std::size_t i = 0; i < log_gains.size(); ++i)
      x[first_average + i] = log_gains[i] * log_averages_[i];
    constexpr std::array mean_gains = {1.2F, 2.0F, 3.0F};
    for (std::size_t i = 0; i < mean_gains.size(); ++i) x[10 + i] = mean_gains[i] * log_means_[i];
    x[13] = 2 * excess_square_;
    x[14] = 3 * surprises_[0];
    x[15] = 6 * surprises_[1];
    for (float& feature : x) feature = std::min(std::max(feature, -4.0F), 4.0F);
    return x;
  }

  /// Takes the standardised log duration, the duration over its mean, and the middle of its PIT.
  void remember(float y, float ratio, float pit) {
    logs_ = {y, logs_[0], logs_[1]};
    constexpr std::array log_rates = {0.3F, 0.1F, 0.03F, 0.01F, 0.002F};
    for (std::size_t i = 0; i < log_rates.size(); ++i)
      log_averages_[i] += log_rates[i] * (y - log_averages_[i]);
    constexpr std::array mean_rates = {0.2F, 0.03F, 0.005F};
    for (std::size_t i = 0; i < mean_rates.size(); ++i) {
      means_[i] += mean_rates[i] * (ratio - means_[i]);
      log_means_[i] = std::log(std::max(means_[i], 1e-6F));
    }
    excess_square_ += 0.05F * (y * y - 1 - excess_square_);
    const float surprise = 3.46F * (pit - 0.5F);
    surprises_[0] += 0.1F * (surprise - surprises_[0]);
    surprises_[1] += 0.02F * (surprise - surprises_[1]);
  }

 private:
  std::array<float, 3> logs_{};
  std::array<float, 5> log_averages_{};
  std::array<float, 3> means_ = {1, 1, 1};
  std::array<float, 3> log_means_{};
  float excess_square_ = 0;
  std::array<float, 2> surprises_{};
};

}  // namespace durcast::detail
