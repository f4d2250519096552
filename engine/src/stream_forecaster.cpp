#include <durcast/engine/detail/stream_forecaster.hpp>

#include <algorithm>
#include <stdexcept>
#include <utility>

#include <durcast/models/detail/random.hpp>

namespace durcast::detail {

bool uses_covariates(const StreamModels& entry) {
  return std::ranges::any_of(
      entry.fits, [](const Fit& fit) { return durcast::uses_covariates(fit.spec.name); });
}

StreamPlan::StreamPlan(const StreamModels& entry, std::span<const double> levels,
                       std::uint32_t first_series)
    : symbol(entry.symbol),
      stream(entry.stream),
      name(entry.stream.name()),
      resolution(to_seconds(entry.resolution)),
      rms_move(entry.rms_move),
      daily_restart(entry.daily_restart),
      covariates(uses_covariates(entry)),
      seasonality(entry.seasonal),
      first_index(first_series) {
  if (stream.needs_threshold())
    throw std::invalid_argument("stream '" + name + "' needs a threshold");
  models.reserve(entry.fits.size());
  for (const Fit& fit : entry.fits) models.emplace_back(fit.spec, levels);
}

StreamForecaster::StreamForecaster(const StreamPlan& plan, const Callbacks& callbacks,
                                   const EngineOptions& options)
    : plan_(&plan),
      callbacks_(&callbacks),
      key_(random_key(random_key(options.seed, plan.symbol.name()), plan.name)),
      diagnostics_every_(callbacks.on_diagnostics ? options.diagnostics_every : 0),
      next_diagnostics_(diagnostics_every_) {
  tracks_.reserve(plan.models.size());
  for (const Model& model : plan.models) {
    const auto index = plan.first_index + static_cast<std::uint32_t>(tracks_.size());
    tracks_.push_back({.series = {plan.symbol, index, plan.name, model.spec().name},
                       .forecaster = Forecaster(model),
                       .diagnostics = Diagnostics(options.window)});
  }
}

bool StreamForecaster::begin(const SpellStart& start) {
  context_ = {plan_->seasonality.log_factor(start.clock), start.covariates};
  return std::exchange(trading_day_, start.trading_day) != start.trading_day &&
         plan_->daily_restart;
}

void StreamForecaster::open(const SpellStart& start) {
  const bool restart = begin(start);
  for (Track& track : tracks_) {
    if (restart) track.forecaster.restart();
    track.mean = track.forecaster.forecast(context_).mean();
  }
}

double StreamForecaster::weigh_move(const Spell& spell) {
  const double start_price = spell.price - spell.move;
  const auto relative = [this](double move, double price) {
    return plan_->stream.relative ? move : move / price;
  };
  const auto typical_move = [this] {
    return plan_->rms_move > 0 ? plan_->rms_move : std::sqrt(mean_square_move_);
  };
  const double forecast = relative(typical_move(), start_price);
  const double realised = spell.move / start_price;
  realised_variance_ += realised * realised;
  // The plain mean at first, and then a memory of some hundreds of moves.
  const double move = plan_->stream.relative ? realised : spell.move;
  mean_square_move_ +=
      (move * move - mean_square_move_) / std::min(500.0, 1.0 + static_cast<double>(spells_));
  relative_move_ = relative(typical_move(), spell.price);
  return forecast * forecast * spell.seconds;
}

void StreamForecaster::close(const Spell& spell, const SpellStart& next) {
  const Wait wait(spell.seconds, plan_->resolution);
  const double draw = uniform_draw(key_, spells_);
  const double variance = plan_->stream.kind == StreamKind::price ? weigh_move(spell) : 0;
  const Context scored_in = context_;
  const bool restart = begin(next);
  latest_ = spell.end;
  for (Track& track : tracks_) {
    const Score score = track.forecaster.observe(wait, scored_in, draw);
    if (restart) track.forecaster.restart();
    const Forecast forecast{.series = track.series,
                            .time = spell.end,
                            .duration = spell.duration(),
                            .pit = score.pit,
                            .log_score = score.log_score,
                            .next = track.forecaster.forecast(context_),
                            .relative_move = relative_move_};
    if (callbacks_->on_forecast) callbacks_->on_forecast(forecast);
    track.diagnostics.add(score, spell.seconds, track.mean);
    if (variance > 0 && track.mean) track.forecast_variance += variance / *track.mean;
    track.mean = forecast.next.mean();
  }
  if (++spells_ == next_diagnostics_) [[unlikely]] {
    next_diagnostics_ += diagnostics_every_;
    for (std::size_t model = 0; model < tracks_.size(); ++model) {
      callbacks_->on_diagnostics(diagnostics(model));
    }
  }
}

SeriesDiagnostics StreamForecaster::diagnostics(std::size_t model) {
  Track& track = tracks_[model];
  return {.series = track.series,
          .time = latest_,
          .spells = spells_,
          .clamps = track.forecaster.clamps(),
          .forecast_variance = track.forecast_variance,
          .realised_variance = realised_variance_,
          .snapshot = track.diagnostics.snapshot()};
}

}  // namespace durcast::detail
