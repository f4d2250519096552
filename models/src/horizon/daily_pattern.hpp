#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include <models/state_archive.hpp>

namespace durcast::detail {

/// A factor for the time of day: the mean ratio of outcomes to forecasts without it, in bins that
/// are smoothed over their neighbours and shrunk to 1.
class DailyPattern {
 public:
  /// `spacing` is the seconds between outcomes. The prior factor of 1 weighs as much as
  /// `prior_days` days.
  DailyPattern(double spacing, float prior_days)
      : bins_(static_cast<std::size_t>(std::max(1.0, day / std::max(300.0, spacing))),
              {prior_days, prior_days}),
        prior_days_(prior_days),
        bins_per_second_(static_cast<double>(bins_.size()) / day),
        share_(static_cast<float>(spacing * bins_per_second_)) {}

  /// `seconds` counts from a midnight, and may exceed a day.
  [[nodiscard]] std::uint32_t bin_at(double seconds) const {
    const auto bin = static_cast<std::uint32_t>(seconds * bins_per_second_);
    const auto count = static_cast<std::uint32_t>(bins_.size());
    return bin < count ? bin : bin % count;
  }
  [[nodiscard]] float factor(std::uint32_t bin) const {
    return bins_[bin].ratios / bins_[bin].days;
  }
  [[nodiscard]] std::size_t size() const { return bins_.size(); }

  /// `information`, at most 1, is the outcome's weight.
  void learn(std::uint32_t bin, float ratio, float information) {
    constexpr float most_ratio = 15;
    constexpr float memory_days = 60;
    constexpr std::array<float, 5> kernel = {1.F / 9, 2.F / 9, 3.F / 9, 2.F / 9, 1.F / 9};
    std::size_t at = bin >= 2 ? bin - 2 : (bin + 2 * bins_.size() - 2) % bins_.size();
    for (const float height : kernel) {
      Bin& near = bins_[at];
      const float weight = share_ * height * information;
      const float kept = near.days > memory_days ? 1 - weight / memory_days : 1;
      near = {kept * near.ratios + weight * std::clamp(ratio, 1e-3F, most_ratio / information),
              kept * near.days + weight};
      if (++at == bins_.size()) at = 0;
    }
  }

  void forget() { std::ranges::fill(bins_, Bin{prior_days_, prior_days_}); }

  void transfer(StateArchive& archive) { archive(bins_); }

 private:
  static constexpr double day = 86'400;

  struct Bin {
    float ratios;
    float days;
    void transfer(StateArchive& archive) { archive(ratios, days); }
  };

  std::vector<Bin> bins_;
  float prior_days_;
  double bins_per_second_;
  /// The part of a day's weight that one outcome has in its bin.
  float share_;
};

}  // namespace durcast::detail
