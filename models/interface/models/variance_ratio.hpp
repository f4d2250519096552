#pragma once

#include <algorithm>
#include <cmath>

#include <models/state_archive.hpp>

namespace durcast::detail {

/// The variance per second of long returns over that of short ones (Lo and MacKinlay 1988). Short
/// returns show quickly how volatility moves, but the bounce between bid and ask inflates them.
/// This ratio, which is learnt slowly, takes the bounce out again.
class VarianceRatio {
 public:
  /// Takes both variances of one stretch, which is so many of the long returns in length.
  void add(double long_variance, double short_variance, double returns) {
    // A stretch without a move says nothing, however long it is.
    if (!(short_variance > 0)) return;
    constexpr double memory = 3000;
    constexpr double prior_returns = 3;
    constexpr double least_ratio = 1e-4;
    constexpr double most_ratio = 3;
    const double kept = memory / (memory + returns);
    long_ = kept * long_ + long_variance;
    short_ = kept * short_ + short_variance;
    returns_ += returns;
    // It is shrunk to 1 while it rests on few returns.
    const double trust = returns_ / (returns_ + prior_returns);
    const double weight = 1 - (1 - trust) * (1 - trust);
    value_ = 1 + weight * (std::clamp(long_ / short_, least_ratio, most_ratio) - 1);
  }

  [[nodiscard]] double value() const { return value_; }

  void transfer(StateArchive& archive) {
    archive(long_, short_, returns_, value_);
    archive.require(value_ > 0);
  }

 private:
  double long_ = 0;
  double short_ = 0;
  double returns_ = 0;
  double value_ = 1;
};

}  // namespace durcast::detail
