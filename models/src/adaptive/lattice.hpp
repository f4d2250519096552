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
  /// An empty slot, to be assigned before use.
  LatticeWarp() = default;
  explicit LatticeWarp(const ShapeState& state)
      : LatticeWarp(state.mixture.shares, state[1], state[2], state[3]) {}

  [[nodiscard]] double warped(double seconds) const;
  [[nodiscard]] double unwarped(double time) const;
  [[nodiscard]] double slope(double seconds) const;

  /// The forecast of a wait whose warped time, over e^log_scale, has this mixture and so this mean.
  [[nodiscard]] Distribution forecast(const Mixture& mixture, double log_scale,
                                      double warped_mean) const;

  struct WarpedCell {
    Cell cell;
    /// The log of what the warp did to the cell's width, and what it adds to a log density.
    double log_stretch = 0;
    double log_slope = 0;
  };
  /// Where the mixture is to be scored.
  [[nodiscard]] WarpedCell cell_of(const Wait& wait, double log_scale) const;

 private:
  /// The share of the stamps before the start of this bin.
  [[nodiscard]] double edge(std::size_t bin) const {
    return bin < LatticeMixture::bins ? (*shares_)[bin] * 0x1p-16 : 1;
  }
  /// Warped periods from periods, both counted from the start of one.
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

/// Finds a stream's lattice, if it has one, from where in their second its spells end.
class LatticeLearner {
 public:
  [[nodiscard]] bool found() const { return rate_ > 0; }
  [[nodiscard]] LatticeShares shares() const;
  /// For a wait that starts with these marks. It needs a lattice to have been found.
  [[nodiscard]] LatticeWarp warp(const LatticeShares& shares, const Marks& marks) const;

  /// Takes each spell, with its `log_stretch` and a number that is uniform on (0, 1).
  void learn(const Wait& wait, const Marks& marks, double log_stretch, double draw);
  /// Takes each spell too, after `learn`.
  void advance(const Wait& wait, const Marks& marks);
  [[nodiscard]] bool is_possible() const;
  void prefetch() const { detail::prefetch(this); }

 private:
  static constexpr std::size_t bins = LatticeMixture::bins;
  /// Periods a second. 64 is the timer of Windows.
  static constexpr std::array<std::uint32_t, 10> rates = {1000, 100, 64, 50, 25, 20, 10, 4, 2, 1};

  /// How far into its second a spell starts. If its marks do not say, where the last one ended.
  [[nodiscard]] double start_nanosecond(const Marks& marks) const;
  void choose();

  std::array<std::array<float, bins>, rates.size()> counts_{};
  /// The lattice in use, as LatticeShares; a rate of 0 is none.
  std::array<float, bins> shares_{};
  float rate_ = 0;
  float since_choice_ = 0;
  /// The fading mean of what it has added to the log score.
  float gain_ = 0;
  float log_tick_ = 0;
  /// In nanoseconds; 0 is continuous time.
  float tick_ = 0;
  /// In two parts, each of which a float holds exactly.
  float end_millisecond_ = 0;
  float end_rest_ = 0;
};

}  // namespace durcast::detail
