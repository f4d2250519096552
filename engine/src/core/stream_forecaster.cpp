#include "core/stream_forecaster.hpp"

#include <algorithm>
#include <bit>
#include <new>
#include <stdexcept>
#include <utility>

#include <engine/core/stream_setup.hpp>
#include <models/random.hpp>

namespace durcast::detail {

namespace {

std::uint64_t fingerprint_of(const ModelSpec& spec) {
  std::uint64_t key = random_key(0, spec.name);
  const auto add = [&key](double value) {
    key = random_bits(key, std::bit_cast<std::uint64_t>(value));
  };
  for (const Parameter& parameter : spec.parameters) add(parameter.value);
  add(spec.scale);
  add(spec.initial);
  std::ranges::for_each(spec.learnt, add);
  return key;
}

}  // namespace

StreamPlan::StreamPlan(const StreamModels& entry, std::span<const double> levels,
                       std::uint32_t first_series, ModelCache* cache)
    : symbol(entry.symbol),
      stream(entry.stream),
      name(entry.stream.name()),
      resolution(entry.resolution),
      learns_resolution(entry.learns_resolution),
      rms_move(entry.rms_move),
      daily_restart(entry.daily_restart),
      covariates(uses_covariates(entry)),
      all_marks(std::ranges::any_of(entry.fits,
                                    [](const Fit& fit) { return uses_all_marks(fit.spec.name); })),
      seasonality(entry.seasonal),
      first_index(first_series) {
  if (stream.needs_threshold())
    throw std::invalid_argument("stream '" + name + "' needs a threshold");
  models.reserve(entry.fits.size());
  fingerprints.reserve(entry.fits.size());
  for (const Fit& fit : entry.fits) {
    const std::uint64_t fingerprint = fingerprints.emplace_back(fingerprint_of(fit.spec));
    models.push_back(cache == nullptr
                         ? Model(fit.spec, levels)
                         : cache->try_emplace(fingerprint, fit.spec, levels).first->second);
    model_names.push_back(models.back().spec().name);
  }
}

StreamForecaster::StreamForecaster(const StreamPlan& plan, const Callbacks& callbacks,
                                   const EngineOptions& options, Forecast& record)
    : plan_(&plan),
      callbacks_(&callbacks),
      record_(&record),
      key_(random_key(random_key(options.seed, plan.symbol.name()), plan.name)),
      window_(options.window),
      diagnostics_every_(callbacks.on_diagnostics ? options.diagnostics_every : 0),
      next_diagnostics_(diagnostics_every_),
      // Until a price move is seen, the threshold stands in for its size.
      mean_square_move_(std::pow(static_cast<double>(plan.stream.threshold.billionths) /
                                     (plan.stream.relative ? 1e13 : 1e9),
                                 2)),
      tick_estimator_(plan.learns_resolution ? plan.resolution : Duration{}),
      resolution_(to_seconds(plan.resolution)) {
  model_states_.reserve(plan.models.size());
  for (const Model& model : plan.models) {
    const auto index = plan.first_index + static_cast<std::uint32_t>(model_states_.size());
    model_states_.push_back(
        {.series = {plan.symbol, index, plan.name, plan.model_names[model_states_.size()]},
         .forecaster = Forecaster(model),
         .detector = ChangeDetector(options.false_alarm_spells),
         .diagnostics = Diagnostics(options.window)});
    model_states_.back().warming_up = model_states_.back().forecaster.warming_up();
  }
}

bool StreamForecaster::begin(const SpellStart& start) {
  context_.log_season = plan_->seasonality.log_factor(start.clock);
  if (plan_->covariates) context_.covariates = start.covariates;
  if (plan_->all_marks) {
    context_.marks = start.marks;
  } else {
    context_.marks.size = start.marks.size;
    context_.marks.events = start.marks.events;
  }
  context_.opening_mean = start.opening_mean;
  return std::exchange(trading_day_, start.trading_day) != start.trading_day &&
         plan_->daily_restart;
}

void StreamForecaster::open(const SpellStart& start, double price) {
  const bool restart = begin(start);
  if (volatility_) volatility_->read_clock();
  for (std::size_t model = 0; model < model_states_.size(); ++model) {
    ModelState& state = model_states_[model];
    if (restart) state.forecaster.restart(context_);
    state.mean = state.forecaster.open(context_).mean();
    if (volatility_) volatility_->open(model, relative_move_at(price), state.mean);
  }
}

double StreamForecaster::relative_move_at(double price) const {
  if (plan_->stream.kind != StreamKind::price) return 0;
  const double move = plan_->rms_move > 0 ? plan_->rms_move : std::sqrt(mean_square_move_);
  return plan_->stream.relative ? move : move / price;
}

double StreamForecaster::observe_move(const Spell& spell) {
  const double start_price = spell.price - spell.move;
  const double forecast = relative_move_at(start_price);
  const double realised = spell.move / start_price;
  // The plain mean at first, and then a memory of some hundreds of moves.
  const double move = plan_->stream.relative ? realised : spell.move;
  mean_square_move_ +=
      (move * move - mean_square_move_) / std::min(500.0, 1.0 + static_cast<double>(spells_));
  relative_move_ = relative_move_at(spell.price);
  return forecast;
}

void StreamForecaster::add_to_diagnostics(ModelState& state, Score score, const Spell& spell,
                                          double variance) {
  state.diagnostics.add(score, spell.seconds, state.mean);
  if (variance > 0 && state.mean) {
    state.forecast_variance += variance / *state.mean;
    state.realised_variance += std::pow(spell.move / (spell.price - spell.move), 2);
  }
  if (state.detector.add(score.pit) == ChangeDetector::Change::none) [[likely]] {
    return;
  }
  state.latest_alarm = {state.series, spell.end, state.detector.raised(), state.detector.cause(),
                        spells_ + 1};
  if (state.detector.raised()) ++state.alarms;
  if (callbacks_->on_alarm) callbacks_->on_alarm(state.latest_alarm);
}

void StreamForecaster::close(const Spell& spell, const SpellStart& next) {
  if (plan_->learns_resolution || spells_ < ResolutionEstimator::settling_spells)
    tick_estimator_.see(spell.duration());
  if (plan_->learns_resolution) resolution_ = to_seconds(tick_estimator_.tick());
  const Wait wait(spell.seconds, resolution_);
  const double draw = uniform_draw(key_, spells_);
  const double move = plan_->stream.kind == StreamKind::price ? observe_move(spell) : 0;
  if (volatility_) volatility_->read_clock();
  for (ModelState& state : model_states_)
    state.score = state.forecaster.observe(wait, context_, draw);
  const bool restart = begin(next);
  latest_ = spell.end;
  for (std::size_t model = 0; ModelState & state : model_states_) {
    const Score score = state.score;
    if (restart) state.forecaster.restart(context_);
    Forecast& forecast = *record_;
    forecast.series = state.series;
    forecast.time = spell.end;
    forecast.duration = spell.duration();
    forecast.pit = score.pit;
    forecast.log_score = score.log_score;
    new (&forecast.next) Distribution(state.forecaster.open(context_));
    forecast.relative_move = relative_move_;
    forecast.warmup = state.warming_up;
    forecast.variance_scale = {};
    double variance = move * move * spell.seconds;
    if (volatility_) {
      variance *= volatility_->scale(model).spell;
      volatility_->close(model, move, score.pit, !state.warming_up);
      volatility_->open(model, relative_move_, forecast.next.mean());
      forecast.variance_scale = volatility_->scale(model++);
    }
    if (callbacks_->on_forecast) callbacks_->on_forecast(forecast);
    if (state.warming_up) [[unlikely]] {
      state.warming_up = state.forecaster.warming_up();
    } else {
      add_to_diagnostics(state, score, spell, variance);
    }
    state.mean = forecast.next.mean();
  }
  if (++spells_ == next_diagnostics_) [[unlikely]] {
    next_diagnostics_ += diagnostics_every_;
    for (std::size_t model = 0; model < model_states_.size(); ++model) {
      callbacks_->on_diagnostics(diagnostics(model));
    }
  }
}

void StreamForecaster::report_wait(Time time, Duration waited, double price) const {
  for (std::size_t model = 0; model < model_states_.size(); ++model) {
    callbacks_->on_waiting(wait(model, time, waited, price));
  }
}

Waiting StreamForecaster::wait(std::size_t model, Time time, Duration waited, double price) const {
  const ModelState& state = model_states_[model];
  return {state.series,     time,           waited, forecast(model), relative_move_at(price),
          state.warming_up, scale_of(model)};
}

void StreamForecaster::store_learnt(StreamModels& entry) const {
  for (std::size_t i = 0; i < model_states_.size(); ++i)
    entry.fits[i].spec.learnt = model_states_[i].forecaster.learnt();
  if (plan_->learns_resolution && spells_ > 0) entry.resolution = tick_estimator_.tick();
}

SeriesDiagnostics StreamForecaster::diagnostics(std::size_t model) {
  ModelState& state = model_states_[model];
  return {.series = state.series,
          .time = latest_,
          .spells = spells_ - state.spells_before,
          .clamps = state.forecaster.clamps(),
          .forecast_variance = state.forecast_variance,
          .realised_variance = state.realised_variance,
          .alarms = state.alarms,
          .alarm = state.latest_alarm.raised ? std::optional(state.latest_alarm) : std::nullopt,
          .resolution = plan_->learns_resolution ? tick_estimator_.tick() : plan_->resolution,
          .observed_resolution = tick_estimator_.tick(),
          .snapshot = state.diagnostics.snapshot(),
          .on_clock = volatility_ ? volatility_->check(model) : ClockCheck{}};
}

}  // namespace durcast::detail
