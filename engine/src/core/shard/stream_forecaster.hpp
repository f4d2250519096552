#pragma once

#include <durcast/models/spells_ahead.hpp>
#include <engine/core/opening_pace.hpp>
#include <engine/core/records.hpp>
#include <models/blocks.hpp>
#include <models/prefetch.hpp>
#include <models/state_archive.hpp>

#include "core/shard/resolution_estimator.hpp"
#include "core/stream_plans.hpp"
#include "core/thinning/run.hpp"
#include "core/volatility/stream_volatility.hpp"

namespace durcast::detail {

/// Scratch space for one block of spells, which a thread reuses for one stream after another.
struct ForecastingRoom {
  SpellBlock block;
  BlockScores scores;
  /// Price streams: the relative move that was forecast for each spell, and that for the next.
  SpellBlock::Column<double> moves{};
  SpellBlock::Column<double> next_moves{};
  SpellBlock::Column<StreamVolatility::Step> clock_steps;
};

/// Which records have a consumer. The engine's state is updated in full even if none has.
struct WantedRecords {
  bool forecasts = false;
  bool horizons = false;
  /// The spells between a series' diagnostics; 0 is never.
  std::uint64_t diagnostics_every = 0;
};

/// Runs one stream's models over its spells. The plan must outlive the forecaster.
class alignas(cache_line) StreamForecaster {
 public:
  /// Where records go. `slot` is the offset of the stream's first model among an event's slots.
  struct Results {
    ShardRecords& records;
    const WantedRecords& wanted;
    std::uint32_t slot;
  };

  StreamForecaster(const StreamPlan& plan, const EngineOptions& options);

  /// Scales a price stream's volatility to the realised variance in its cuts' ClockReadings.
  void use_clock(VolatilityBasis basis) {
    volatility_ = std::make_unique<StreamVolatility>(hot_.size(), basis);
  }
  /// Counts spells as skipped, so that later spells keep their numbers and random draws.
  void skip(std::uint64_t spells) { spells_ += spells; }
  /// The results do not depend on how many cuts are passed at once.
  void run(const Cuts& cuts, const Results& results, ForecastingRoom& room);

  /// Copies learnt state into each of the entry's fits that this forecaster runs and that has none
  /// yet.
  void store_learnt(StreamModels& entry) const;
  void store_resolution(StreamModels& entry) const;

  // Two-stage prefetch. Call `prefetch_series` first; `prefetch_models` follows the pointers that
  // it has loaded.
  void prefetch_series() const {
    prefetch(hot_.data(), hot_.size());
    prefetch(&plan_->seasonality);
    prefetch(&plan_->stream);
  }
  void prefetch_models(ClockPoint at, std::size_t spells) const {
    Blocks::prefetch(plan_->seasonality, at);
    prefetch(plan_->series.data());
    for (const HotSeries& series : hot_) {
      Blocks::prefetch(series.forecaster);
      Blocks::prefetch(series.diagnostics, spells);
    }
  }

  void save(StateArchive& archive);
  /// Models that the saved state lacks start afresh. A few saved models that this run lacks are
  /// kept for later snapshots. `open` is the start of the open spell.
  void load(StateArchive& archive, const SpellStart& open);
  /// The volatility scaling is saved separately, and must be loaded after `load`.
  void transfer_volatility(StateArchive& archive);
  /// Saves or loads the opening pace and the variance ratio, which snapshot format 1 lacks.
  void transfer_levels(StateArchive& archive);
  /// The waiting record of the open spell, which began at `price` and has lasted `waited`.
  [[nodiscard]] Waiting wait(std::size_t model, Time time, Duration waited, double price) const;
  /// The latest alarm to be raised or cleared.
  [[nodiscard]] const Alarm& latest_alarm(std::size_t model) const {
    return cold_[model].latest_alarm;
  }
  [[nodiscard]] const StreamPlan& plan() const { return *plan_; }
  [[nodiscard]] std::uint64_t spells() const { return spells_; }
  // `starting` and `clock_check` describe the stream's first model.
  [[nodiscard]] bool starting() const { return hot_.front().starting; }
  [[nodiscard]] ClockCheck clock_check() const {
    return volatility_ ? volatility_->check(0) : ClockCheck{};
  }
  /// The forecast for the open spell.
  [[nodiscard]] Distribution forecast(std::size_t model) const {
    return hot_[model].forecaster.forecast(context_);
  }
  [[nodiscard]] const Forecaster& forecaster(std::size_t model) const {
    return hot_[model].forecaster;
  }
  /// The open spell, which began at `start`, as it stands at `time`.
  [[nodiscard]] PresentSpell present_spell(const SpellStart& start, Time time) const {
    return {context_,           to_seconds(time - start.time),  resolution_, start.clock,
            plan_->seasonality, !plan_->covariate_names.empty()};
  }
  [[nodiscard]] SeriesDiagnostics diagnostics(std::size_t model);

 private:
  /// The part of a series' state that every spell touches, kept contiguous for the cache.
  struct alignas(cache_line) HotSeries {
    Forecaster forecaster;
    ChangeDetector detector;
    Diagnostics diagnostics;
    /// The forecast mean of the open spell, in seconds; negative if the forecast has no mean.
    double mean = -1;
    bool warming_up = false;
    bool starting = false;
  };

  /// Cuts that are forecast together.
  struct Closes {
    const Cuts& cuts;
    std::size_t first;
    std::size_t count;
  };

  struct ColdSeries {
    double forecast_variance = 0;
    double realised_variance = 0;
    std::uint64_t alarms = 0;
    Alarm latest_alarm;
    /// How many spells the stream had before this series' diagnostics began.
    std::uint64_t spells_before = 0;
  };

  void transfer_shared(StateArchive& archive);
  void transfer_diagnostics(std::size_t model, StateArchive& archive);
  [[nodiscard]] VarianceScale scale_of(std::size_t model) const {
    return volatility_ ? volatility_->scale(model) : VarianceScale{};
  }

  /// Whether the models go back to their first state for the spell that begins.
  [[nodiscard]] bool restarts_at(const SpellStart& start) const {
    return plan_->daily_restart && start.trading_day != trading_day_;
  }
  void open(const Cuts& cuts, std::size_t cut);
  /// Forecasts one block of cuts, starting at `first`, and returns how many.
  std::size_t close(const Cuts& cuts, std::size_t first, const Results& results,
                    ForecastingRoom& room);
  void fill_block(const Closes& closes, ForecastingRoom& room);
  void close_block(std::size_t model, const Closes& closes, const Results& results,
                   ForecastingRoom& room);
  /// Fills in the forecast rows from `row` on, except for their distributions.
  void describe(std::size_t model, const Closes& closes, const Results& results, std::size_t row,
                std::size_t warmups, const BlockScores& scores) const;
  /// `forecasts` is null if nobody takes them.
  void follow_volatility(std::size_t model, const Closes& closes, Forecasts* forecasts,
                         std::size_t row, std::size_t unjudged, const ForecastingRoom& room);
  void note_alarms(std::size_t model, const Closes& closes, std::size_t unjudged,
                   const AlarmChange* changes, const Results& results);
  /// Takes in a price spell, and returns the relative move that was forecast for it.
  double observe_move(double price, double change, std::uint64_t number);
  /// The typical move that ends a spell, as a share of `price`; 0 unless the price is positive.
  [[nodiscard]] double relative_move_at(double price) const;

  const StreamPlan* plan_;
  /// By model.
  std::vector<HotSeries> hot_;
  Context context_;
  std::int32_t trading_day_ = 0;
  std::uint64_t key_;
  std::uint64_t spells_ = 0;

  Time latest_;

  double mean_square_move_;
  OpeningPace pace_;
  ResolutionEstimator tick_estimator_;
  double resolution_;
  /// Null unless this is a price stream and `use_clock` was called.
  std::unique_ptr<StreamVolatility> volatility_;
  std::vector<ColdSeries> cold_;
  std::uint64_t window_;
  /// The saved state of models that this run lacks, the latest first.
  std::string unused_models_;
};

}  // namespace durcast::detail
