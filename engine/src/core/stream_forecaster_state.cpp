// Saves and loads a StreamForecaster. The order is part of the snapshot and checkpoint formats.

#include <algorithm>

#include "core/stream_forecaster.hpp"

namespace durcast::detail {

std::size_t StreamForecaster::model_with(std::uint64_t fingerprint) const {
  return std::ranges::find(plan_->fingerprints, fingerprint) - plan_->fingerprints.begin();
}

void StreamForecaster::ModelState::transfer_diagnostics(StateArchive& archive) {
  archive(forecast_variance, realised_variance, detector, alarms, latest_alarm.time,
          latest_alarm.raised, latest_alarm.cause, latest_alarm.spell, diagnostics, spells_before);
  archive.require(latest_alarm.cause <= AlarmCause::clustering);
  latest_alarm.series = series;
}

void StreamForecaster::transfer_shared(StateArchive& archive) {
  archive(trading_day_, spells_, latest_, mean_square_move_, tick_estimator_);
}

void StreamForecaster::save(StateArchive& archive) {
  transfer_shared(archive);
  archive(window_);
  for (std::size_t model = 0; model < model_states_.size(); ++model) {
    save_values(archive, plan_->fingerprints[model]);
    save_part(archive, [&](StateArchive& part) { part(model_states_[model].forecaster); });
    save_part(archive,
              [&](StateArchive& part) { model_states_[model].transfer_diagnostics(part); });
  }
}

void StreamForecaster::load(StateArchive& archive, const SpellStart& open) {
  transfer_shared(archive);
  const bool same_window = load_value<std::uint64_t>(archive) == window_;
  for (ModelState& state : model_states_) state.spells_before = spells_;
  while (!archive.exhausted()) {
    const std::size_t model = model_with(load_value<std::uint64_t>(archive));
    const bool kept = model < model_states_.size();
    load_part(archive, kept, [&](StateArchive& part) { part(model_states_[model].forecaster); });
    load_part(archive, kept && same_window,
              [&](StateArchive& part) { model_states_[model].transfer_diagnostics(part); });
  }
  if (diagnostics_every_ > 0)
    next_diagnostics_ = (spells_ / diagnostics_every_ + 1) * diagnostics_every_;
  context_ = open.context(plan_->seasonality);
  for (ModelState& state : model_states_) {
    state.warming_up = state.forecaster.warming_up();
    state.mean = state.forecaster.forecast(context_).mean();
  }
}

void StreamForecaster::save_volatility(StateArchive& archive) {
  if (!volatility_) return;
  archive(*volatility_);
  for (std::size_t model = 0; model < model_states_.size(); ++model) {
    save_values(archive, plan_->fingerprints[model]);
    save_part(archive, [&](StateArchive& part) { volatility_->transfer_model(model, part); });
  }
}

void StreamForecaster::load_volatility(StateArchive& archive) {
  archive.require(volatility_ != nullptr);
  archive(*volatility_);
  while (!archive.exhausted()) {
    const std::size_t model = model_with(load_value<std::uint64_t>(archive));
    load_part(archive, model < model_states_.size(),
              [&](StateArchive& part) { volatility_->transfer_model(model, part); });
  }
}

}  // namespace durcast::detail
