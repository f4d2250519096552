#pragma once

#include <memory>
#include <vector>

namespace durcast {
namespace detail {
struct VolumePath;
}  // namespace detail

/// A forecast of the seconds until so much more has traded. Closed time passes without trading, and
/// nothing trades after the close. It is a value that keeps what it needs alive.
class TimeToVolume {
 public:
  /// The size must be positive.
  TimeToVolume(std::shared_ptr<const detail::VolumePath> path, double size);

  /// The probability that the size has traded by then. From the close on it rises no further.
  [[nodiscard]] double cdf(double seconds) const;
  /// Infinite for a level that the cdf does not reach by the close.
  [[nodiscard]] double quantile(double level) const;

 private:
  /// The probability that the size has traded by the time that this volume is expected.
  struct Point {
    double expected = 0;
    double probability = 0;
  };

  std::shared_ptr<const detail::VolumePath> path_;
  std::vector<Point> points_;
};

}  // namespace durcast
