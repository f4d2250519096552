#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

#include <feeds/zone.hpp>
#include <models/state_archive.hpp>

namespace durcast::detail {

/// The variance that a symbol's price has realised so far, and the seconds over which it did.
struct ClockReading {
  /// Over this long, little of a return is the bounce between bid and ask.
  static constexpr std::chrono::nanoseconds long_return = std::chrono::minutes{3};

  /// Measured from 30-second returns, and from returns over `long_return`.
  double variance = 0;
  double long_variance = 0;
  double seconds = 0;
};

/// The first whole multiple of the step since 1970 that is not before this time.
constexpr Time next_multiple(Time time, Duration step) {
  const Duration past = time.time_since_epoch() % step;
  return past > Duration{} ? time - past + step : time - past;
}

/// Samples a price at even steps of feed time, and adds up the overlapping log returns over `Lag`
/// steps. Each change of price costs at most `Lag` samples, however long the wait before it.
template <std::size_t Lag>
class ReturnSampler {
 public:
  struct Sums {
    double samples = 0;
    /// Each return's square is divided by its length in seconds.
    double squared = 0;
    double absolute = 0;
  };

  explicit ReturnSampler(Duration step) : step_(step), per_lag_(1 / (Lag * to_seconds(step))) {}

  /// Restarts the sampling. No return spans this point.
  void start(Time time, double price) {
    next_ = next_multiple(time + Duration{1}, step_);
    earlier_.fill(price);
    sampled_ = price;
    changing_ = 0;
    since_start_ = 0;
  }

  /// Takes the samples that are due before `time`. The price was `price` at all of them.
  void sample_before(Time time, double price) {
    if (next_ < time) take_samples(time, price);
  }

  /// Initialises the sums as if this much variance had been realised.
  void assume_variance(double variance) { sums_.squared = variance / to_seconds(step_); }

  [[nodiscard]] const Sums& sums() const { return sums_; }
  [[nodiscard]] Duration step() const { return step_; }

  void transfer(StateArchive& archive) {
    archive(next_, earlier_, sampled_, oldest_, changing_, since_start_, sums_.samples,
            sums_.squared, sums_.absolute);
    archive.require(oldest_ < Lag && changing_ <= Lag && is_plausible(next_));
  }

 private:
  [[gnu::noinline]] void take_samples(Time time, double price) {
    if (price != sampled_) changing_ = Lag;
    sampled_ = price;
    for (; changing_ > 0 && next_ < time; --changing_, next_ += step_) {
      const double earlier = std::exchange(earlier_[oldest_], price);
      oldest_ = oldest_ + 1 == Lag ? 0 : oldest_ + 1;
      // This is ln(price / earlier) to within a twelfth of its cube, and cannot be infinite.
      const double change = 2 * (price - earlier) / (price + earlier);
      const double per_second = since_start_ >= Lag ? per_lag_ : per_lag_ * Lag / ++since_start_;
      sums_.samples += 1;
      sums_.squared += change * change * per_second;
      sums_.absolute += std::abs(change);
    }
    if (next_ >= time) return;
    const std::int64_t unchanged = (time - next_ - Duration{1}) / step_ + 1;
    next_ += unchanged * step_;
    sums_.samples += static_cast<double>(unchanged);
    since_start_ =
        static_cast<std::uint32_t>(std::min<std::int64_t>(since_start_ + unchanged, Lag));
  }

  Time next_;
  Duration step_;
  double per_lag_;
  double sampled_ = 0;
  Sums sums_;
  std::array<double, Lag> earlier_{};
  std::uint32_t oldest_ = 0;
  /// How many more samples have a return that may not be 0.
  std::uint32_t changing_ = 0;
  std::uint32_t since_start_ = 0;
};

}  // namespace durcast::detail
