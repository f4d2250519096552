#pragma once

#include <algorithm>
#include <array>
#include <cmath>

#include "horizon/daily_pattern.hpp"
#include "horizon/log_linear_learner.hpp"

namespace durcast::detail {

/// The features that the variance, the trades and the volume all have.
using SharedFeatures = std::array<float, 8>;

/// Centres the shared features on their own long-run means, so that they move a forecast without
/// biasing it. They count for nothing until those means, and the price's range, have formed.
class SharedMeans {
 public:
  /// The features take effect after thirty horizons, and at least ten minutes.
  explicit SharedMeans(double horizon)
      : fewest_(static_cast<float>(2 * std::max(30.0, 600 / horizon))) {}

  /// Takes the features twice a horizon.
  void add(const SharedFeatures& features) {
    constexpr float memory = 4000;
    count_ = std::min(count_ + 1, memory);
    for (std::size_t i = 0; i < means_.size(); ++i) means_[i] += (features[i] - means_[i]) / count_;
  }
  [[nodiscard]] SharedFeatures centred(SharedFeatures features) const {
    if (count_ < fewest_) return {};
    for (std::size_t i = 0; i < means_.size(); ++i) features[i] -= means_[i];
    return features;
  }

  void transfer(StateArchive& archive) { archive(means_, count_); }

 private:
  float fewest_;
  SharedFeatures means_{};
  float count_ = 0;
};

/// One quantity's learner, and the forecasts that await their outcome. It has `Own` features of its
/// own, followed by the shared ones.
template <std::size_t Own>
class HorizonTarget {
 public:
  using OwnFeatures = std::array<float, Own>;

  /// The prior weights of its own features count for as much as `ridge` outcomes.
  HorizonTarget(const OwnFeatures& prior, float ridge, const SharedFeatures& shared_prior,
                DailyPattern daily)
      : learner_(joined(prior, shared_prior), ridges(ridge)), daily_(std::move(daily)) {}

  [[nodiscard]] const DailyPattern& daily() const { return daily_; }
  float predict(float long_run, const OwnFeatures& own, const SharedFeatures& shared) {
    latest_.features = joined(own, shared);
    return latest_.value = long_run * std::exp(learner_.log_factor(latest_.features));
  }
  /// Keeps the latest prediction in slot 0 or 1 until its outcome is known.
  void store_prediction(std::size_t place) { waiting_[place] = latest_; }
  [[nodiscard]] float waiting_value(std::size_t place) const { return waiting_[place].value; }

  /// `expected_events` is the number of events in a typical outcome. Below 1, most outcomes are 0
  /// and a few are huge, so each gets less weight and the cap on outliers is raised.
  void learn(std::size_t place, std::uint32_t bin, double outcome, float expected_events) {
    const auto& [features, value] = waiting_[place];
    const auto ratio = static_cast<float>(std::min(outcome / value, 1e6));
    const float information = std::clamp(expected_events, 1e-4F, 1.0F);
    daily_.learn(bin, ratio * std::exp(learner_.weight(daily_feature) * features[daily_feature]),
                 information);
    // Two outcomes overlap at any time, so each counts for half.
    learner_.learn(features, ratio, 0.5F, information);
  }

  void forget() {
    learner_.forget();
    daily_.forget();
  }

  /// Saves or loads everything but the shared features' part, which `transfer_shared` handles.
  void transfer(StateArchive& archive) {
    learner_.transfer_first(archive, Own);
    archive(daily_);
    for (Prediction& prediction : waiting_) {
      for (float& feature : std::span(prediction.features).first(Own)) archive(feature);
      archive(prediction.value);
    }
  }
  void transfer_shared(StateArchive& archive) {
    learner_.transfer_rest(archive, Own);
    for (Prediction& prediction : waiting_) {
      for (float& feature : std::span(prediction.features).subspan(Own)) archive(feature);
    }
  }

 private:
  static constexpr std::size_t size = Own + SharedFeatures{}.size();
  /// The index of the feature that is the log of the daily pattern's factor.
  static constexpr std::size_t daily_feature = 0;
  using Vector = std::array<float, size>;

  struct Prediction {
    Vector features{};
    float value = 0;
  };

  static Vector ridges(float of_own) {
    constexpr float of_shared = 40;
    Vector all;
    all.fill(of_shared);
    std::fill_n(all.begin(), Own, of_own);
    return all;
  }
  static Vector joined(const OwnFeatures& own, const SharedFeatures& shared) {
    Vector all;
    std::ranges::copy(shared, std::ranges::copy(own, all.begin()).out);
    return all;
  }

  LogLinearLearner<size> learner_;
  DailyPattern daily_;
  Prediction latest_;
  std::array<Prediction, 2> waiting_;
};

}  // namespace durcast::detail
