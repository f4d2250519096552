#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <numbers>

#include <models/horizon_model.hpp>

#include "horizon/fading_means.hpp"

namespace durcast::detail {

/// Where the price stands against its recent means, highs and lows, and the spread against its
/// own means. Trading picks up after a move, at the edge of a range, and when the spread widens.
class PricePosition {
 public:
  static constexpr std::size_t feature_count = 6;

  explicit PricePosition(double horizon) : horizon_(horizon), stretch_(std::sqrt(horizon / 60)) {
    const auto rate = [horizon](double half_life) {
      const double interval = horizon / HorizonModel::intervals_per_horizon;
      return -std::expm1(-std::numbers::ln2 * interval / half_life);
    };
    for (std::size_t i = 0; i < means_.size(); ++i) mean_rates_[i] = rate(mean_lives[i] * stretch_);
    for (std::size_t i = 0; i < highs_.size(); ++i) edge_rates_[i] = rate(edge_lives[i] * stretch_);
    spread_rates_ = {rate(600), rate(40'000)};
  }

  /// Call at a gap, so that the price change across it is not counted as a move.
  void interrupt() { price_ = 0; }

  void add(const MarketInterval& interval) {
    if (interval.price != price_ && interval.price > 0) {
      // Each mean, high and low is stored as ln(level / present price).
      const double move = price_ > 0 ? std::log(interval.price / price_) : 0;
      price_ = interval.price;
      for (double& mean : means_) mean -= move;
      for (double& high : highs_) high -= move;
      for (double& low : lows_) low -= move;
    }
    // A level that has all but reached the price is put on it, to keep it from denormal values.
    const auto fade = [](double level, double rate) {
      return std::abs(level) < 1e-15 ? 0 : (1 - rate) * level;
    };
    for (std::size_t i = 0; i < means_.size(); ++i) means_[i] = fade(means_[i], mean_rates_[i]);
    for (std::size_t i = 0; i < highs_.size(); ++i) {
      highs_[i] = std::max(0.0, fade(highs_[i], edge_rates_[i]));
      lows_[i] = std::min(0.0, fade(lows_[i], edge_rates_[i]));
    }
    if (!(interval.spread > 0 && price_ > 0)) return;
    spread_ = interval.spread / price_;
    spreads_ += 1;
    for (std::size_t i = 0; i < mean_spreads_.size(); ++i)
      mean_spreads_[i] += std::max(spread_rates_[i], 1 / spreads_) * (spread_ - mean_spreads_[i]);
  }

  /// Distances from two means, nearness to three ranges' edges, and the spread. `variance` is
  /// today's typical variance per second.
  [[nodiscard]] std::array<float, feature_count> features(double variance) const {
    const auto log = [](double value) {
      return rough_log(static_cast<float>(std::min(value, 20.0)));
    };
    std::array<float, feature_count> all{};
    for (std::size_t i = 0; i < means_.size(); ++i)
      all[i] = log(0.5 + std::abs(means_[i]) / std::sqrt(variance * mean_lives[i] * stretch_));
    const double per_deviation = 1 / std::sqrt(variance * horizon_);
    for (std::size_t i = 0; i < highs_.size(); ++i) {
      const double distance = std::min(std::min(highs_[i], -lows_[i]) * per_deviation, 20.0);
      all[means_.size() + i] = std::exp(static_cast<float>(-distance));
    }
    const auto [recent, usual] = mean_spreads_;
    if (usual > 0) all.back() = log((spread_ / usual + 0.1) / (recent / usual + 0.1));
    return all;
  }

  void transfer(StateArchive& archive) {
    archive(price_, means_, highs_, lows_, spread_, spreads_, mean_spreads_);
  }

 private:
  /// Half-lives in seconds, for a horizon of one minute.
  static constexpr std::array mean_lives = {120.0, 600.0};
  static constexpr std::array edge_lives = {600.0, 1800.0, 7200.0};

  double horizon_;
  double stretch_;
  std::array<double, 2> mean_rates_{};
  std::array<double, 3> edge_rates_{};
  std::array<double, 2> spread_rates_{};
  double price_ = 0;
  std::array<double, 2> means_{};
  std::array<double, 3> highs_{};
  std::array<double, 3> lows_{};
  /// The spread over the price, how many intervals have had one, and its recent and long-run means.
  double spread_ = 0;
  double spreads_ = 0;
  std::array<double, 2> mean_spreads_{};
};

}  // namespace durcast::detail
