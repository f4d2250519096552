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

/// Spells of one stream, one after the other.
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
  /// Each spell's, and then that of the one that begins as the last ends.
  std::array<Context, capacity + 1> contexts;
};

/// What one model makes of a block.
struct BlockScores {
  SpellBlock::Column<double> pits{};
  SpellBlock::Column<double> log_scores{};
  /// Of the forecast that is made as each spell ends; infinite where there is none.
  SpellBlock::Column<double> means{};
  /// Where those forecasts go, if the first is not null.
  SpellBlock::Column<Distribution*> forecasts{};
  /// After how many of the spells the model was still warming up, and still starting.
  std::size_t still_warming_up = 0;
  std::size_t still_starting = 0;
};

/// What a spell did to a ChangeDetector.
struct AlarmChange {
  ChangeDetector::Change change = ChangeDetector::Change::none;
  AlarmCause cause = AlarmCause::faster;
};

/// The public classes' work on blocks.
struct Blocks {
  /// As `observe` and then `open`, for each spell.
  static void run(Forecaster& forecaster, const SpellBlock& block, BlockScores& scores);
  /// A mean that is negative stands for none.
  static void add(Diagnostics& diagnostics, std::span<const double> pits, const double* log_scores,
                  const double* seconds, const double* means);
  /// Takes up to a block of PITs. It returns true if any changed the alarm, and only then writes
  /// `changes`.
  static bool add(ChangeDetector& detector, std::span<const double> pits, AlarmChange* changes);

  /// Each forecast's quantile at each level, one forecast after another. None may have come
  /// from `after`, and `quantiles` must have room for eight more.
  static void find_quantiles(std::span<const Distribution* const> forecasts,
                             std::span<const double> levels, double* quantiles);
  static bool has_mixture(const Distribution& forecast) { return forecast.state_.has_mixture; }
  /// As assignment, but it does not copy a mixture that is not there.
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

  /// These ask for what the objects point to, and so are best called once those are in the cache.
  static void prefetch(const Forecaster& forecaster);
  static void prefetch(const Seasonality& seasonality, ClockPoint at) {
    double unused = 0;
    if (!seasonality.cubics_.empty()) __builtin_prefetch(&seasonality.cubic_at(at, unused));
  }
  static void prefetch(const Diagnostics& diagnostics, std::size_t spells);
};

}  // namespace durcast::detail
