#pragma once

#include <unordered_map>

#include <durcast/engine/engine.hpp>
#include <models/state_archive.hpp>
#include <models/step_memory.hpp>

#include "core/resolution_estimator.hpp"
#include "core/volatility/stream_volatility.hpp"

namespace durcast::detail {

/// By fingerprint, so that streams with the same model share its tables.
using ModelCache = std::unordered_map<std::uint64_t, Model>;

/// One stream's checked models, with their tables built.
struct StreamPlan {
  /// Throws std::invalid_argument.
  StreamPlan(const StreamModels& entry, std::span<const double> levels, std::uint32_t first_series,
             ModelCache* cache = nullptr);

  Symbol symbol;
  Stream stream;
  std::string name;
  Duration resolution;
  bool learns_resolution;
  double rms_move;
  bool daily_restart;
  bool covariates;
  bool all_marks;
  Seasonality seasonality;
  /// Only needed to make the forecasters, after which an Engine frees them.
  std::vector<Model> models;
  std::vector<std::string> model_names;
  std::uint32_t first_index;
  /// A hash of each model's spec. Saved state is loaded only into a model with the same one.
  std::vector<std::uint64_t> fingerprints;
};

/// Runs one stream's models over its spells. The plan, the callbacks and the record must outlive
/// it. Each forecast is made in that record, which streams may share: clearing a new one would cost
/// as much as a model's step.
class StreamForecaster {
 public:
  StreamForecaster(const StreamPlan& plan, const Callbacks& callbacks, const EngineOptions& options,
                   Forecast& record);

  /// Ties a price stream's volatility to this clock, which must outlive it.
  void use_clock(SymbolClock& clock, VolatilityBasis basis) {
    volatility_ = std::make_unique<StreamVolatility>(clock, model_states_.size(), basis);
  }
  /// Counts spells that it will not see, so that the later ones keep their numbers and draws.
  void skip(std::uint64_t spells) { spells_ += spells; }
  /// A spell has begun with none before it, at this price if it is a price spell.
  void open(const SpellStart& start, double price = 0);
  /// Scores the spell, and forecasts the one that starts at its end.
  void close(const Spell& spell, const SpellStart& next);
  /// The open spell, which began at this price, has lasted so long.
  void report_wait(Time time, Duration waited, double price) const;
  void store_learnt(StreamModels& entry) const;

  /// Calls visit(start, size) for the memory that every `close` touches.
  template <class Visit>
  void visit_fixed_memory(const Visit& visit) const {
    visit(this, sizeof *this);
    ByteRanges shared;
    shared.add_between(&plan_->stream, &plan_->models);
    StepMemory::add_fixed(plan_->seasonality, shared);
    for (const auto& [start, size] : shared.ranges()) visit(start, size);
    for (const ModelState& state : model_states_) {
      ByteRanges own;
      own.add_between(&state, &state.diagnostics);
      StepMemory::add_fixed(state.diagnostics, own);
      StepMemory::add_fixed(state.forecaster, own);
      for (const auto& [start, size] : own.ranges()) visit(start, size);
    }
  }
  /// The same for what else it touches if the open spell ends at this length.
  template <class Visit>
  void visit_next_memory(Duration duration, const Visit& visit) const {
    for (const ModelState& state : model_states_) {
      ByteRanges own;
      StepMemory::add_next(state.forecaster, to_seconds(duration), context_, own);
      StepMemory::add_next(state.diagnostics, own);
      for (const auto& [start, size] : own.ranges()) visit(start, size);
    }
  }

  void save(StateArchive& archive);
  /// Models that the saved state lacks start afresh. `open` is the start of the open spell.
  void load(StateArchive& archive, const SpellStart& open);
  /// The tie to the clock is saved apart, and is loaded after the rest.
  void save_volatility(StateArchive& archive);
  void load_volatility(StateArchive& archive);
  /// The open spell, which began at this price, as it stands after so long.
  [[nodiscard]] Waiting wait(std::size_t model, Time time, Duration waited, double price) const;
  /// The latest alarm to be raised or cleared.
  [[nodiscard]] const Alarm& latest_alarm(std::size_t model) const {
    return model_states_[model].latest_alarm;
  }

  [[nodiscard]] const StreamPlan& plan() const { return *plan_; }
  [[nodiscard]] std::uint64_t spells() const { return spells_; }
  // These three are of its first model.
  [[nodiscard]] const Series& first_series() const { return model_states_.front().series; }
  [[nodiscard]] bool warming_up() const { return model_states_.front().warming_up; }

  [[nodiscard]] ClockCheck clock_check() const {
    return volatility_ ? volatility_->check(0) : ClockCheck{};
  }
  /// The forecast for the open spell.
  [[nodiscard]] Distribution forecast(std::size_t model) const {
    return model_states_[model].forecaster.forecast(context_);
  }
  [[nodiscard]] SeriesDiagnostics diagnostics(std::size_t model);

 private:
  struct ModelState {
    Series series;
    Forecaster forecaster;
    /// The forecast mean of the open spell.
    std::optional<double> mean;
    /// Of the spell that has just ended.
    Score score;
    double forecast_variance = 0;
    double realised_variance = 0;
    bool warming_up = false;
    ChangeDetector detector;
    Diagnostics diagnostics;
    std::uint64_t alarms = 0;
    Alarm latest_alarm;
    /// The stream's spells before its diagnostics began.
    std::uint64_t spells_before = 0;

    void transfer_diagnostics(StateArchive& archive);
  };

  void transfer_shared(StateArchive& archive);
  /// The place of the model with this fingerprint, or the number of models if there is none.
  [[nodiscard]] std::size_t model_with(std::uint64_t fingerprint) const;
  [[nodiscard]] VarianceScale scale_of(std::size_t model) const {
    return volatility_ ? volatility_->scale(model) : VarianceScale{};
  }

  /// Sets the context, and says whether the models go back to their first state.
  bool begin(const SpellStart& start);
  /// Takes in a price spell, and returns the relative move that was forecast for it.
  double observe_move(const Spell& spell);
  /// The typical move that ends a spell, over this price.
  [[nodiscard]] double relative_move_at(double price) const;
  void add_to_diagnostics(ModelState& state, Score score, const Spell& spell, double variance);

  const StreamPlan* plan_;
  const Callbacks* callbacks_;
  Forecast* record_;
  std::vector<ModelState> model_states_;
  Context context_;
  std::int32_t trading_day_ = 0;
  std::uint64_t key_;
  std::uint64_t spells_ = 0;
  std::uint64_t window_;
  std::uint64_t diagnostics_every_;
  std::uint64_t next_diagnostics_;
  Time latest_;
  double relative_move_ = 0;
  double mean_square_move_;
  ResolutionEstimator tick_estimator_;
  double resolution_;
  /// Null unless it is a price stream with a clock.
  std::unique_ptr<StreamVolatility> volatility_;
};

}  // namespace durcast::detail
