#pragma once

#include <unordered_map>

#include <durcast/engine/engine.hpp>
#include <engine/core/opening_pace.hpp>
#include <models/blocks.hpp>
#include <models/prefetch.hpp>
#include <models/state_archive.hpp>

#include "core/resolution_estimator.hpp"
#include "core/stream_task.hpp"
#include "core/volatility/stream_volatility.hpp"

namespace durcast::detail {

/// By fingerprint, so that streams with the same model share its tables.
using ModelCache = std::unordered_map<std::uint64_t, Model>;

/// One stream's checked models, with their tables built.
struct StreamPlan {
  /// Throws std::invalid_argument.
  StreamPlan(const StreamModels& entry, std::span<const double> levels, std::uint32_t first_series,
             ModelCache* cache = nullptr);

  [[nodiscard]] Series series(std::size_t model) const {
    return {symbol, first_index + static_cast<std::uint32_t>(model), name, model_names[model]};
  }

  /// These are read at each spell, and share a cache line.
  alignas(cache_line) Stream stream;
  double rms_move;
  bool learns_resolution;
  bool daily_restart;
  Symbol symbol;
  Seasonality seasonality;
  std::string name;
  Duration resolution;
  bool covariates;
  bool all_marks;
  /// Only needed to make the forecasters, after which an Engine frees them.
  std::vector<Model> models;
  std::vector<std::string> model_names;
  std::uint32_t first_index;
  /// A hash of each model's spec. Saved state is loaded only into a model with the same one.
  std::vector<std::uint64_t> fingerprints;
};

/// Room for the work on one block, which a thread uses for one stream after another.
struct Workspace {
  SpellBlock block;
  BlockScores scores;
  /// Price streams: the relative move that was forecast for each spell, and that for the next.
  SpellBlock::Column<double> moves{};
  SpellBlock::Column<double> next_moves{};
  SpellBlock::Column<StreamVolatility::Step> clock_steps;
};

/// Where a stream's results go: a place for each task and, within that, for each model.
struct TaskResults {
  /// Null if nobody takes them.
  Forecast* forecasts;
  /// These are written only where an alarm changes.
  AlarmChange* changes;
};

/// Runs one stream's models over its spells. The plan must outlive it.
class alignas(cache_line) StreamForecaster {
 public:
  StreamForecaster(const StreamPlan& plan, const EngineOptions& options);

  /// Ties a price stream's volatility to the clock readings in its tasks.
  void use_clock(VolatilityBasis basis) {
    volatility_ = std::make_unique<StreamVolatility>(hot_.size(), basis);
  }
  /// Counts spells that it will not see, so that the later ones keep their numbers and draws.
  void skip(std::uint64_t spells) { spells_ += spells; }
  /// Does the tasks in order. The results do not depend on how many it is given at once.
  void run(std::span<const StreamTask* const> tasks, TaskResults results, Workspace& workspace);

  void store_learnt(StreamModels& entry) const;

  // Each of these asks for memory that the one before has made known, so they come some time apart.
  void prefetch_series() const {
    prefetch(hot_.data(), hot_.size());
    prefetch(&plan_->seasonality);
    prefetch(&plan_->stream);
  }
  void prefetch_models(std::span<const StreamTask* const> tasks) const {
    Blocks::prefetch(plan_->seasonality, tasks.front()->clock());
    for (const StreamTask* const task : tasks.first(std::min(tasks.size(), SpellBlock::capacity))) {
      if (task->details != nullptr) prefetch(task->details);
    }
    for (const HotSeries& series : hot_) {
      Blocks::prefetch(series.forecaster);
      Blocks::prefetch(series.diagnostics, tasks.size());
    }
  }

  void save(StateArchive& archive);
  /// Models that the saved state lacks start afresh, and a few that it alone has are kept. `open`
  /// is the start of the open spell.
  void load(StateArchive& archive, const SpellStart& open);
  /// The tie to the clock is saved apart, and is loaded after the rest.
  void save_volatility(StateArchive& archive);
  void load_volatility(StateArchive& archive);
  /// The pace of its opens and its variance ratio, which snapshot format 1 lacks.
  void transfer_levels(StateArchive& archive);
  /// The open spell, which began at this price, as it stands after so long.
  [[nodiscard]] Waiting wait(std::size_t model, Time time, Duration waited, double price) const;
  /// The latest alarm to be raised or cleared.
  [[nodiscard]] const Alarm& latest_alarm(std::size_t model) const {
    return cold_[model].latest_alarm;
  }
  [[nodiscard]] const StreamPlan& plan() const { return *plan_; }
  [[nodiscard]] std::uint64_t spells() const { return spells_; }
  // These two are of its first model.
  [[nodiscard]] bool warming_up() const { return hot_.front().warming_up; }
  [[nodiscard]] ClockCheck clock_check() const {
    return volatility_ ? volatility_->check(0) : ClockCheck{};
  }
  /// The forecast for the open spell.
  [[nodiscard]] Distribution forecast(std::size_t model) const {
    return hot_[model].forecaster.forecast(context_);
  }
  [[nodiscard]] SeriesDiagnostics diagnostics(std::size_t model);

 private:
  /// All of a series that every spell touches, in one block.
  struct alignas(cache_line) HotSeries {
    Forecaster forecaster;
    ChangeDetector detector;
    Diagnostics diagnostics;
    Series series;
    /// The forecast mean of the open spell; negative if it has none.
    double mean = -1;
    bool warming_up = false;
  };
  static_assert(sizeof(HotSeries) == 13 * cache_line);

  struct ColdSeries {
    double forecast_variance = 0;
    double realised_variance = 0;
    std::uint64_t alarms = 0;
    Alarm latest_alarm;
    /// The stream's spells before its diagnostics began.
    std::uint64_t spells_before = 0;
  };

  void transfer_shared(StateArchive& archive);
  void transfer_diagnostics(std::size_t model, StateArchive& archive);
  /// The place of the model with this fingerprint, or the number of models if there is none.
  [[nodiscard]] std::size_t model_with(std::uint64_t fingerprint) const;
  [[nodiscard]] VarianceScale scale_of(std::size_t model) const {
    return volatility_ ? volatility_->scale(model) : VarianceScale{};
  }

  /// Whether the models go back to their first state for the spell that begins.
  [[nodiscard]] bool restarts_at(const StreamTask& task) const {
    return plan_->daily_restart && task.trading_day != trading_day_;
  }
  void open(const StreamTask& task);
  /// Takes closes off the front of the tasks, as many as can be done together, and returns how
  /// many.
  std::size_t fill_block(std::span<const StreamTask* const> tasks, Workspace& workspace);
  void follow_resolution(std::span<const StreamTask* const> tasks, SpellBlock& block);
  void close_block(std::size_t model, std::span<const StreamTask* const> tasks, TaskResults results,
                   Workspace& workspace);
  void follow_volatility(std::size_t model, std::span<const StreamTask* const> tasks,
                         Forecast* forecasts, std::size_t unjudged, const Workspace& workspace);
  void note_alarms(std::size_t model, std::span<const StreamTask* const> tasks, std::size_t first,
                   const AlarmChange* changes, AlarmChange* results);
  /// Takes in a price spell, and returns the relative move that was forecast for it.
  double observe_move(const StreamTask& task, std::uint64_t number);
  /// The typical move that ends a spell, over this price; 0 unless the price is positive.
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
  /// Null unless it is a price stream with a clock.
  std::unique_ptr<StreamVolatility> volatility_;
  std::vector<ColdSeries> cold_;
  std::uint64_t window_;
  /// The saved state of models that this run lacks, the latest first.
  std::string unused_models_;
};

}  // namespace durcast::detail
