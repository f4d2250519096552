#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <vector>

namespace durcast::detail {

/// Nanoseconds, in rising order.
class Timings {
 public:
  Timings() = default;
  explicit Timings(std::vector<std::int64_t> values) : values_(std::move(values)) {
    std::ranges::sort(values_);
  }
  /// The smallest timing that at least `share` of the timings do not exceed; 0 if there are none.
  [[nodiscard]] std::int64_t percentile(double share) const {
    if (values_.empty()) return 0;
    const auto rank =
        static_cast<std::size_t>(std::ceil(share * static_cast<double>(values_.size()) - 1e-9));
    return values_[std::clamp<std::size_t>(rank, 1, values_.size()) - 1];
  }
  [[nodiscard]] std::size_t count() const { return values_.size(); }

 private:
  std::vector<std::int64_t> values_;
};

}  // namespace durcast::detail
