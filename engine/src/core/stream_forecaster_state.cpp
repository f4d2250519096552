// Saves and loads a StreamForecaster. The order is part of the snapshot and checkpoint formats.

#include <algorithm>

#include "core/stream_forecaster.hpp"

namespace durcast::detail {

std::size_t StreamForecaster::model_with(std::uint64_t fingerprint) const {
  return std::ranges::find(plan_->fingerprints, fingerprint) - plan_->fingerprints.begin();
}

void StreamForecaster::transfer_diagnostics(std::size_t model, StateArchive& archive) {
  ColdSeries& cold = cold_[model];
  Alarm& alarm = cold.latest_alarm;
  archive(cold.forecast_variance, cold.realised_variance, hot_[model].detector, cold.alarms,
          alarm.time, alarm.raised, alarm.cause, alarm.spell, hot_[model].diagnostics,
          cold.spells_before);
  archive.require(alarm.cause <= AlarmCause::clustering);
  alarm.series = hot_[model].series;
}

void StreamForecaster::transfer_shared(StateArchive& archive) {
  archive(trading_day_, spells_, latest_, mean_square_move_, tick_estimator_);
}

void StreamForecaster::save(StateArchive& archive) {
  transfer_shared(archive);
  archive(window_);
  for (std::size_t model = 0; model < hot_.size(); ++model) {
    save_values(archive, plan_->fingerprints[model]);
    save_part(archive, [&](StateArchive& part) { part(hot_[model].forecaster); });
    save_part(archive, [&](StateArchive& part) { transfer_diagnostics(model, part); });
  }
}

void StreamForecaster::load(StateArchive& archive, const SpellStart& open) {
  transfer_shared(archive);
  const bool same_window = load_value<std::uint64_t>(archive) == window_;
  for (ColdSeries& state : cold_) state.spells_before = spells_;
  while (!archive.exhausted()) {
    const std::size_t model = model_with(load_value<std::uint64_t>(archive));
    const bool kept = model < hot_.size();
    load_part(archive, kept, [&](StateArchive& part) { part(hot_[model].forecaster); });
    load_part(archive, kept && same_window,
              [&](StateArchive& part) { transfer_diagnostics(model, part); });
  }
  context_ = open.context(plan_->seasonality);
  for (HotSeries& state : hot_) {
    state.warming_up = state.forecaster.warming_up();
    state.mean = state.forecaster.forecast(context_).mean().value_or(-1);
  }
}

void StreamForecaster::save_volatility(StateArchive& archive) {
  if (!volatility_) return;
  archive(*volatility_);
  for (std::size_t model = 0; model < hot_.size(); ++model) {
    save_values(archive, plan_->fingerprints[model]);
    save_part(archive, [&](StateArchive& part) { volatility_->transfer_model(model, part); });
  }
}

void StreamForecaster::load_volatility(StateArchive& archive) {
  archive.require(volatility_ != nullptr);
  archive(*volatility_);
  while (!archive.exhausted()) {
    const std::size_t model = model_with(load_value<std::uint64_t>(archive));
    load_part(archive, model < hot_.size(),
              [&](StateArchive& part) { volatility_->transfer_model(model, part); });
  }
}

}  // namespace durcast::detail
