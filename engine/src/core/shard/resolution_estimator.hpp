#pragma once

#include <numeric>

#include <engine/core/clock_tick.hpp>
#include <models/state_archive.hpp>

namespace durcast::detail {

/// Estimates a stream's stamp resolution, as the greatest common divisor of recent durations. Old
/// blocks are forgotten, so that one stray stamp does not make the resolution fine for ever.
class ResolutionEstimator {
 public:
  /// The total length of the first two blocks. Later blocks are long, so the estimate holds steady.
  static constexpr std::uint32_t settling_spells = 512;

  /// A few durations can share any factor by chance, so at first the estimate must also divide
  /// `known` or, if that is zero, one second.
  explicit ResolutionEstimator(Duration known)
      : previous_(known == Duration{} ? billion : known.count()) {}

  void see(Duration duration) {
    if (current_ == 0 || duration.count() % current_ != 0) {
      current_ = common_tick(current_, duration);
      tick_ = std::gcd(current_, previous_);
    }
    if (++seen_ != block_end_) return;
    block_end_ += seen_ < settling_spells ? settling_spells / 2 : 20'000;
    previous_ = current_;
    current_ = 0;
  }

  [[nodiscard]] Duration tick() const { return Duration{tick_}; }

  void transfer(StateArchive& archive) {
    archive(previous_, current_, tick_, seen_, block_end_);
    archive.require(previous_ >= 0 && current_ >= 0 && tick_ >= 0);
  }

 private:
  std::int64_t previous_;
  std::int64_t current_ = 0;
  std::int64_t tick_ = previous_;
  std::uint64_t seen_ = 0;
  std::uint64_t block_end_ = settling_spells / 2;
};

}  // namespace durcast::detail
