// Saves and loads a StreamForecaster. The order is part of the snapshot and checkpoint formats.

#include <algorithm>

#include "core/saved/keyed_parts.hpp"
#include "core/shard/stream_forecaster.hpp"

namespace durcast::detail {
namespace {

/// Copies a model's saved state without its diagnostics, which would no longer match the stream's
/// count of spells.
void copy_model(std::uint64_t fingerprint, StateArchive& from, StateArchive& to) {
  save_values(to, fingerprint, load_value<std::string>(from), std::string());
  load_value<std::string>(from);
}

}  // namespace

void StreamForecaster::transfer_diagnostics(std::size_t model, StateArchive& archive) {
  ColdSeries& cold = cold_[model];
  Alarm& alarm = cold.latest_alarm;
  archive(cold.forecast_variance, cold.realised_variance, hot_[model].detector, cold.alarms,
          alarm.time, alarm.raised, alarm.cause, alarm.spell, hot_[model].diagnostics,
          cold.spells_before);
  archive.require(alarm.cause <= AlarmCause::clustering);
  alarm.series = plan_->series[model];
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
  for (auto unused = StateArchive::loading_from(unused_models_); !unused.exhausted();)
    copy_model(load_value<std::uint64_t>(unused), unused, archive);
}

void StreamForecaster::load(StateArchive& archive, const SpellStart& open) {
  transfer_shared(archive);
  const bool same_window = load_value<std::uint64_t>(archive) == window_;
  for (ColdSeries& state : cold_) state.spells_before = spells_;
  // Each refit has a new fingerprint, so without a limit the unused models would pile up for ever.
  constexpr int most_unused = 4;
  auto unused = StateArchive::saving_to(unused_models_);
  for (int unused_count = 0; !archive.exhausted();) {
    const auto fingerprint = load_value<std::uint64_t>(archive);
    const std::size_t model =
        std::ranges::find(plan_->fingerprints, fingerprint) - plan_->fingerprints.begin();
    if (model == hot_.size() && ++unused_count <= most_unused) {
      copy_model(fingerprint, archive, unused);
      continue;
    }
    const bool kept = model < hot_.size();
    load_part(archive, kept, [&](StateArchive& part) { part(hot_[model].forecaster); });
    load_part(archive, kept && same_window,
              [&](StateArchive& part) { transfer_diagnostics(model, part); });
  }
  context_ = open.context(plan_->seasonality);
  for (HotSeries& state : hot_) {
    state.warming_up = state.forecaster.warming_up();
    state.starting = state.forecaster.starting();
    state.mean = state.forecaster.forecast(context_).mean().value_or(-1);
  }
}

void StreamForecaster::transfer_levels(StateArchive& archive) {
  archive(pace_);
  bool has_ratio = volatility_ != nullptr;
  archive(has_ratio);
  archive.require(has_ratio == (volatility_ != nullptr));
  if (has_ratio) volatility_->transfer_ratio(archive);
}

void StreamForecaster::transfer_volatility(StateArchive& archive) {
  archive.require(volatility_ != nullptr);
  if (!volatility_) return;
  archive(*volatility_);
  KeyedParts<std::uint64_t> parts(archive);
  for (std::size_t model = 0; model < hot_.size(); ++model)
    parts.transfer(plan_->fingerprints[model], true,
                   [&](StateArchive& part) { volatility_->transfer_model(model, part); });
}

}  // namespace durcast::detail
