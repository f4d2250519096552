#pragma once

#include <optional>
#include <span>
#include <stdexcept>
#include <string>
#include <vector>

#include <durcast/engine/fit.hpp>

namespace durcast::detail {

/// The two models between which `fit` chooses when none is named.
inline constexpr const char* default_plain_model = "log1/gengamma";
inline constexpr const char* default_burst_model = "acd+bursts/burr";
/// The default where the user gives covariates.
inline constexpr const char* default_covariate_model = "log1+dynamic/gengamma";
/// On fewer spells the burst model tends to forecast worse than the plain one.
inline constexpr std::size_t fewest_spells_for_bursts = 500;

/// The options as they are carried out.
struct TrainingPlan : TrainingOptions {
  Market market;
  /// The names of the spells' covariates, if they are user-defined.
  std::vector<std::string> covariates;
  /// Unless it is 0, lag orders up to this are chosen by BIC.
  std::size_t max_order = 0;
  /// Keeps only the model with the lowest BIC. If none can be fitted, the first failure is
  /// reported.
  bool keep_best_only = false;
  /// The user named no model, so the default burst model is left out of a sample too small for it.
  bool default_models = false;

  void check_stop() const {
    if (fit.stop.stop_requested()) throw std::runtime_error("the work was stopped");
  }
};

/// Learns each series' resolution, seasonality, typical move and models from its spells alone.
std::vector<TrainedStream> train(std::span<const SpellSeries> series, const TrainingPlan& options);

/// The index of each spell that begins a trading day. The first index is 0.
std::vector<std::size_t> first_spells_of_days(std::span<const Spell> spells);

/// The spells as the entry's models see them.
Sample sample_of(std::span<const Spell> spells, const StreamModels& entry);

/// Fills in the checks of each stream's fits, and forecasts `ahead` spells unless that is 0.
void check_fits(std::span<StreamFit> streams, std::size_t ahead, const FitOptions& options);

}  // namespace durcast::detail
