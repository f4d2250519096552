#pragma once

#include <memory>
#include <vector>

namespace durcast {
namespace detail {
struct VolumePath;
}  // namespace detail

/// A forecast of the seconds until a given further volume has traded. Nothing trades during breaks
/// or after the close. It shares ownership of its data, so a copy stays valid by itself.
class TimeToVolume {
 public:
  /// The size must be positive.
  TimeToVolume(std::shared_ptr<const detail::VolumePath> path, double size);

  /// The probability that the size has traded within `seconds`. It is constant after the close.
  [[nodiscard]] double cdf(double seconds) const;
  /// Infinite for a level that the cdf does not reach by the close.
  [[nodiscard]] double quantile(double level) const;

 private:
  /// The probability that the size has traded by the time the expected volume reaches `expected`.
  struct Point {
    double expected = 0;
    double probability = 0;
  };

  std::shared_ptr<const detail::VolumePath> path_;
  std::vector<Point> points_;
};

}  // namespace durcast
