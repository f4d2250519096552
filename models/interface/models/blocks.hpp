#pragma once

#include <array>
#include <span>

#include <durcast/models/alarm.hpp>
#include <durcast/models/diagnostics.hpp>
#include <durcast/models/model.hpp>
#include <durcast/models/seasonal.hpp>

// Only a model's recursion is serial. The rest of the work on a stream's spells is done a block at
// a time, across vector lanes. No result depends on how the spells are cut into blocks.

namespace durcast::detail {

/// Consecutive spells of one stream.
struct SpellBlock {
  static constexpr std::size_t capacity = 32;
  template <class T>
  using Column = std::array<T, capacity>;

  /// Makes `waits` from `seconds` and `resolutions`.
  void prepare_waits();

  std::size_t count = 0;
  Column<double> seconds{};
  Column<double> resolutions{};
  Column<Wait> waits{};
  Column<double> draws{};
  /// The context of each spell, and then that of the spell that follows the block.
  std::array<Context, capacity + 1> contexts;
};

/// One model's scores and forecasts for a block.
struct BlockScores {
  SpellBlock::Column<double> pits{};
  SpellBlock::Column<double> log_scores{};
  /// The mean of the forecast that is made as each spell ends; infinite if it does not exist.
  SpellBlock::Column<double> means{};
  /// Where to write those forecasts. None is written if the first pointer is null.
  SpellBlock::Column<Distribution*> forecasts{};
  /// The number of spells after which `warming_up()`, and `starting()`, was still true.
  std::size_t still_warming_up = 0;
  std::size_t still_starting = 0;
};

/// What a spell did to a ChangeDetector.
struct AlarmChange {
  ChangeDetector::Change change = ChangeDetector::Change::none;
  AlarmCause cause = AlarmCause::faster;
};

/// Batch versions of the public classes' methods. It is their friend, to keep these out of the API.
struct Blocks {
  /// Equivalent to `observe` and then `open` for each spell.
  static void run(Forecaster& forecaster, const SpellBlock& block, BlockScores& scores);
  /// A negative value in `means` marks a forecast without a mean.
  static void add(Diagnostics& diagnostics, std::span<const double> pits, const double* log_scores,
                  const double* seconds, const double* means);
  /// Takes up to a block of PITs. It returns true if any changed the alarm, and only then writes
  /// `changes`.
  static bool add(ChangeDetector& detector, std::span<const double> pits, AlarmChange* changes);

  /// Writes each forecast's quantile at each level, forecast by forecast. No forecast may come from
  /// `Distribution::after`, and `quantiles` needs eight values of padding at its end.
  static void find_quantiles(std::span<const Distribution* const> forecasts,
                             std::span<const double> levels, double* quantiles);
  static bool has_mixture(const Distribution& forecast) { return forecast.state_.has_mixture; }
  /// Like assignment, but skips the large mixture member when it is unused.
  static void copy(const Distribution& from, Distribution& to) {
    if (from.state_.has_mixture) {
      to = from;
      return;
    }
    to.shape_ = from.shape_;
    to.mean_ = from.mean_;
    to.waited_ = from.waited_;
    to.log_survival_waited_ = from.log_survival_waited_;
    to.state_.values = from.state_.values;
    to.state_.has_mixture = false;
  }

  /// Prefetch the memory that these objects point to. Call them once the objects themselves are
  /// cached.
  static void prefetch(const Forecaster& forecaster);
  static void prefetch(const Seasonality& seasonality, ClockPoint at) {
    double unused = 0;
    if (!seasonality.cubics_.empty()) __builtin_prefetch(&seasonality.cubic_at(at, unused));
  }
  static void prefetch(const Diagnostics& diagnostics, std::size_t spells);
};

}  // namespace durcast::detail
