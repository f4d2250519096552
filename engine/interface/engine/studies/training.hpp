#pragma once

#include <optional>
#include <span>
#include <stdexcept>
#include <string>
#include <vector>

#include <durcast/engine/model_set.hpp>

namespace durcast::detail {

/// The spells of one stream of one symbol.
struct SpellSeries {
  Symbol symbol;
  Stream stream;
  std::span<const Spell> spells;
  /// False for a ready series of durations, which has no clock.
  bool stamped = true;
};

/// The two models between which `fit` chooses when none is named.
inline constexpr const char* default_plain_model = "log1/gengamma";
inline constexpr const char* default_burst_model = "acd+bursts/burr";
/// On fewer spells the burst model tends to forecast worse than the plain one.
inline constexpr std::size_t fewest_spells_for_bursts = 500;

struct TrainingOptions {
  Market market;
  std::vector<std::string> models;
  /// By default, the largest tick that divides every duration.
  std::optional<Duration> resolution;
  /// By default, a spline given three or more sessions.
  std::optional<SeasonalKind> seasonal;
  bool by_weekday = false;
  bool weekday_factor = false;
  bool daily_restart = false;
  FitOptions fit;
  /// Unless it is 0, lag orders up to this are chosen by BIC.
  std::size_t max_order = 0;
  /// Keeps only the model with the lowest BIC. If none can be fitted, the first one's failure is
  /// told.
  bool keep_best_only = false;
  /// The user named no model, so the default burst model is left out of a sample too small for it.
  bool default_models = false;

  void check_stop() const {
    if (fit.stop.stop_requested()) throw std::runtime_error("the work was stopped");
  }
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
  /// The place of the one that was kept.
  std::size_t chosen = 0;
};

struct TrainedStream {
  StreamModels models;
  std::vector<FitFailure> failures;
  std::vector<ModelChoice> orders;
};

/// Learns each series' resolution, seasonality, typical move and models from its spells alone.
std::vector<TrainedStream> train(std::span<const SpellSeries> series,
                                 const TrainingOptions& options);

/// The spells as the entry's models see them.
Sample sample_of(std::span<const Spell> spells, const StreamModels& entry);

/// A ready series, whose spells have no times.
std::vector<Spell> spells_of(std::span<const double> seconds);

/// What `fit --json` prints.
std::string fit_json(std::span<const TrainedStream> streams);

}  // namespace durcast::detail
