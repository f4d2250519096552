#pragma once

#include <durcast/models/model.hpp>
#include <models/prefetch.hpp>

#include "adaptive/burr_mixture.hpp"
#include "mixture.hpp"

// Many feeds stamp on a lattice, such as every 10 ms. The mixture is then of warped time, which
// runs fast where stamps are common and slowly between them, and on average like the clock.
namespace durcast::detail {

using LatticeShares = decltype(LatticeMixture::shares);

/// The warp of one wait. It is piecewise linear, and so has an exact inverse.
class LatticeWarp {
 public:
  /// The lattice has `rate` periods a second, and the wait's first tick begins `origin` periods
  /// after the start of one. The shares must outlive the warp.
  LatticeWarp(const LatticeShares& shares, double rate, double origin, double tick);
  /// A placeholder, which must be assigned before use.
  LatticeWarp() = default;
  explicit LatticeWarp(const ShapeState& state)
      : LatticeWarp(state.mixture.shares, state[1], state[2], state[3]) {}

  [[nodiscard]] double warped(double seconds) const;
  [[nodiscard]] double unwarped(double time) const;
  [[nodiscard]] double slope(double seconds) const;

  /// The forecast of a wait whose warped time, in units of e^log_scale seconds, follows `mixture`.
  /// `warped_mean` is the mean warped time in seconds.
  [[nodiscard]] Distribution forecast(const Mixture& mixture, double log_scale,
                                      double warped_mean) const;

  struct WarpedCell {
    Cell cell;
    /// The log of the factor by which the warp widens the cell, and the log Jacobian of a density.
    double log_stretch = 0;
    double log_slope = 0;
  };
  /// The wait's cell in warped log time, on which the mixture is scored.
  [[nodiscard]] WarpedCell cell_of(const Wait& wait, double log_scale) const;

 private:
  /// The share of the stamps before the start of this bin.
  [[nodiscard]] double edge(std::size_t bin) const {
    return bin < LatticeMixture::bins ? (*shares_)[bin] * 0x1p-16 : 1;
  }
  /// Converts periods of clock time to periods of warped time, both counted from a period's start.
  [[nodiscard]] double cumulative(double periods) const;
  [[nodiscard]] double mean(const Mixture& mixture, double log_scale, double warped_mean) const;

  const LatticeShares* shares_;
  double rate_;
  double origin_;
  double tick_;
  double warped_origin_;
  /// The first tick's slope also serves for the half tick before it, which no wait ends in.
  double first_slope_;
};

/// Detects a stream's lattice, if it has one, from the fractional seconds of its spells' ends.
class LatticeLearner {
 public:
  [[nodiscard]] bool found() const { return rate_ > 0; }
  [[nodiscard]] LatticeShares shares() const;
  /// The warp for a wait that starts with these marks. Requires `found()`.
  [[nodiscard]] LatticeWarp warp(const LatticeShares& shares, const Marks& marks) const;

  /// Learns from one spell, given its WarpedCell's `log_stretch` and a uniform `draw` on (0, 1).
  void learn(const Wait& wait, const Marks& marks, double log_stretch, double draw);
  /// Records where the spell ended. Call it for every spell, after any `learn`.
  void advance(const Wait& wait, const Marks& marks);
  [[nodiscard]] bool is_possible() const;
  void prefetch() const { detail::prefetch(this); }

 private:
  static constexpr std::size_t bins = LatticeMixture::bins;
  /// The candidate lattices, in periods per second. 64 Hz is the timer of Windows.
  static constexpr std::array<std::uint32_t, 10> rates = {1000, 100, 64, 50, 25, 20, 10, 4, 2, 1};

  /// The nanosecond within its second at which a spell starts: from its marks, or else the last
  /// end.
  [[nodiscard]] double start_nanosecond(const Marks& marks) const;
  void choose();

  std::array<std::array<float, bins>, rates.size()> counts_{};
  /// The lattice in use, as LatticeShares; a rate of 0 is none.
  std::array<float, bins> shares_{};
  float rate_ = 0;
  float since_choice_ = 0;
  /// The moving average of the lattice's contribution to the log score.
  float gain_ = 0;
  float log_tick_ = 0;
  /// The clock's tick in nanoseconds; 0 is continuous time.
  float tick_ = 0;
  /// The last spell's end within its second, as milliseconds plus nanoseconds so that floats are
  /// exact.
  float end_millisecond_ = 0;
  float end_rest_ = 0;
};

}  // namespace durcast::detail
