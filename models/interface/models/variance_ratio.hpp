#pragma once

#include <models/state_archive.hpp>

namespace durcast::detail {

/// The variance per second of long returns over that of short ones (Lo and MacKinlay 1988). Short
/// returns show quickly how volatility moves, but the bounce between bid and ask inflates them.
/// This ratio, which is learnt slowly, takes the bounce out again.
class VarianceRatio {
 public:
  /// Adds the two variances of one stretch of time, whose length is `returns` long returns.
  void add(double long_variance, double short_variance, double returns);

  [[nodiscard]] double value() const { return value_; }

  void transfer(StateArchive& archive) {
    archive(long_, short_, returns_, usual_, value_);
    archive.require(value_ > 0);
  }

 private:
  double long_ = 0;
  double short_ = 0;
  double returns_ = 0;
  /// The fading mean of the short returns' variance in a stretch.
  double usual_ = 0;
  double value_ = 1;
};

}  // namespace durcast::detail
