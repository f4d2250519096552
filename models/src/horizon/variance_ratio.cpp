#include <algorithm>
#include <cmath>

#include <models/variance_ratio.hpp>

namespace durcast::detail {

void VarianceRatio::add(double long_variance, double short_variance, double returns) {
  // A stretch without a move says nothing, however long it is.
  if (!(short_variance > 0)) return;
  constexpr double remembered_returns = 10'000;
  const double kept = remembered_returns / (remembered_returns + returns);
  returns_ = kept * returns_ + returns;
  usual_ += (short_variance - usual_) * returns / returns_;
  // A wild stretch counts for less, or a few of them would decide the ratio.
  const double weight = std::sqrt(usual_ / (usual_ + short_variance));
  long_ = kept * long_ + weight * long_variance;
  short_ = kept * short_ + weight * short_variance;

  // The log of the ratio is shrunk to 0 as far as chance could explain it. From n Gaussian returns
  // its variance would be 2/n, and real returns have heavier tails.
  constexpr double least_ratio = 1e-4;
  constexpr double most_ratio = 3;
  const double log_ratio = std::log(std::clamp(long_ / short_, least_ratio, most_ratio));
  const double signal = log_ratio * log_ratio;
  const double noise = 4 / returns_;
  value_ = std::exp(log_ratio * signal / (signal + noise) * returns_ / (returns_ + 1));
}

}  // namespace durcast::detail
