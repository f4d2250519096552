#pragma once

#include <durcast/engine/input.hpp>
#include <durcast/engine/model_set.hpp>
#include <durcast/models/spells_ahead.hpp>
#include <durcast/models/statistics.hpp>

namespace durcast {

/// How `fit` and `backtest` estimate their models.
struct TrainingOptions {
  /// Such as "log1/gengamma". If empty, `fit` and `backtest` each use their default models.
  std::vector<std::string> models;
  /// The stamp resolution. The default is the greatest common divisor of the durations.
  std::optional<Duration> resolution;
  /// By default, a spline given three or more sessions.
  std::optional<SeasonalKind> seasonal;
  bool by_weekday = false;
  bool weekday_factor = false;
  /// Restarts the models on each trading day. A market's opening window implies this.
  bool daily_restart = false;
  /// Its `progress` and `stop` are ignored in favour of the Observer's.
  FitOptions fit;
};

struct StreamFitRequest {
  InputOptions input;
  TrainingOptions training;
  /// Unless it is 0, lag orders up to this are chosen by BIC.
  std::size_t max_order = 0;
  /// The number of spells that each model forecasts past the end of its sample; 0 is none.
  std::size_t ahead = 0;
};

struct FitFailure {
  std::string model;
  std::string reason;
};

/// The fits among which BIC chose: the orders of one model, or rival models.
struct ModelChoice {
  /// The name as it was asked for, or that of the first rival.
  std::string model;
  std::vector<Fit> candidates;
  /// The index in `candidates` of the fit that was kept.
  std::size_t chosen = 0;
};

struct TrainedStream {
  StreamModels models;
  std::vector<FitFailure> failures;
  std::vector<ModelChoice> orders;
};

/// The tests of one fit, on the spells that it was fitted to.
struct FitChecks {
  DiagnosticsReport report;
  UniformityTests uniformity;
  ResidualTests residuals;
  /// Empty if the model has no mean.
  std::optional<StandardizedResiduals> standardized;
  /// Empty unless the model is one recursion for the conditional mean.
  std::optional<SpecificationTests> specification;
  std::vector<WaldTest> wald;
  std::optional<SpellsAhead> ahead;
};

/// What a model made of one spell, whose seconds are seasonal × psi × residual.
struct FittedSpell {
  double seasonal = 1;
  /// These two are NaN where the model has no mean.
  double psi = 0;
  double residual = 0;
  double pit = 0;
  /// Of an SCD model: the latent state, given all the spells.
  std::optional<double> state;
};

/// The rate per second at which spells of some age ended, and the rate that a model gave them.
struct HazardBin {
  double from = 0;
  double until = 0;
  double observed = 0;
  double expected = 0;
};

struct StreamFit : TrainedStream {
  SpellSeries series;
  /// One for each of `models.fits`.
  std::vector<FitChecks> checks;

  /// One for each of the series' spells, according to `models.fits[fit]`.
  [[nodiscard]] std::vector<FittedSpell> fitted_spells(std::size_t fit = 0) const;
  /// A life table of the spells, in up to 25 bins of age.
  [[nodiscard]] std::vector<HazardBin> hazards(std::size_t fit = 0) const;
};

/// Has a note of severity `error` if some pair of stream and model could be fitted for no symbol.
struct FitResult : InputReport {
  /// By symbol name, and then in the order of the streams.
  std::vector<StreamFit> streams;

  /// For an Engine, or to save.
  [[nodiscard]] ModelSet models() const;
  /// What `durcast fit --json` prints.
  [[nodiscard]] std::string to_json() const;
};

/// Estimates models for each symbol and stream, by maximum likelihood.
FitResult fit(const StreamFitRequest& request, const Observer& observer = {});

}  // namespace durcast
