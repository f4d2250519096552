#include "core/stream_forecaster.hpp"

#include <algorithm>
#include <bit>
#include <limits>
#include <new>
#include <stdexcept>
#include <utility>

#include <engine/core/forecast_lines.hpp>
#include <engine/core/stream_setup.hpp>
#include <models/instruction_set.hpp>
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

double mean_or_negative(double mean) {
  return mean < std::numeric_limits<double>::infinity() ? mean : -1;
}
std::optional<double> if_positive(double mean) {
  return mean < 0 ? std::nullopt : std::optional(mean);
}

}  // namespace

StreamPlan::StreamPlan(const StreamModels& entry, std::span<const double> levels,
                       std::uint32_t first_series, ModelCache* cache)
    : stream(entry.stream),
      rms_move(entry.rms_move),
      learns_resolution(entry.learns_resolution),
      daily_restart(entry.daily_restart),
      symbol(entry.symbol),
      seasonality(entry.seasonal),
      name(entry.stream.name()),
      resolution(entry.resolution),
      covariates(uses_covariates(entry)),
      all_marks(std::ranges::any_of(entry.fits,
                                    [](const Fit& fit) { return uses_all_marks(fit.spec.name); })),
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

StreamForecaster::StreamForecaster(const StreamPlan& plan, const EngineOptions& options)
    : plan_(&plan),
      key_(random_key(random_key(options.seed, plan.symbol.name()), plan.name)),
      // Until a price move is seen, the threshold stands in for its size.
      mean_square_move_(std::pow(static_cast<double>(plan.stream.threshold.billionths) /
                                     (plan.stream.relative ? 1e13 : 1e9),
                                 2)),
      tick_estimator_(plan.learns_resolution ? plan.resolution : Duration{}),
      resolution_(to_seconds(plan.resolution)),
      cold_(plan.models.size()),
      window_(options.window) {
  hot_.reserve(plan.models.size());
  for (const Model& model : plan.models) {
    hot_.push_back({Forecaster(model), ChangeDetector(options.false_alarm_spells),
                    Diagnostics(options.window), plan.series(hot_.size())});
    hot_.back().warming_up = hot_.back().forecaster.warming_up();
  }
}

void StreamForecaster::run(std::span<const StreamTask* const> tasks, TaskResults results,
                           Workspace& workspace) {
  for (std::size_t count = 1; !tasks.empty(); tasks = tasks.subspan(std::exchange(count, 1))) {
    const StreamTask& task = *tasks.front();
    if (task.kind == StreamTask::Kind::close) [[likely]] {
      with_best_instructions([&] {
        count = fill_block(tasks, workspace);
        for (std::size_t model = 0; model < hot_.size(); ++model)
          close_block(model, tasks.first(count), results, workspace);
      });
      spells_ += count;
      const StreamTask& last = *tasks[count - 1];
      context_ = workspace.block.contexts[count];
      trading_day_ = last.trading_day;
      latest_ = last.time;
      for (std::size_t model = 0; last.has_diagnostics && model < hot_.size(); ++model)
        last.diagnostics[model] = diagnostics(model);
    } else if (task.kind == StreamTask::Kind::open) {
      open(task);
    } else {
      for (std::size_t model = 0; model < hot_.size(); ++model)
        task.waits[model] = wait(model, task.time, task.duration, task.details->price);
    }
    if (results.forecasts != nullptr) results.forecasts += count * hot_.size();
    results.changes += count * hot_.size();
  }
}

void StreamForecaster::open(const StreamTask& task) {
  const bool daily_restart = restarts_at(task);
  const std::optional<double> pace = pace_.restart_after(task.time - latest_);
  const bool restart = daily_restart || pace;
  trading_day_ = task.trading_day;
  task.make_context(plan_->seasonality, context_);
  if (pace && !daily_restart) context_.opening_mean = *pace;
  const double variance_ratio =
      volatility_ ? volatility_->pass_to(task.details->clock).variance_ratio : 1;
  for (std::size_t model = 0; model < hot_.size(); ++model) {
    HotSeries& series = hot_[model];
    if (restart) series.forecaster.restart(context_);
    const std::optional<double> mean = series.forecaster.open(context_).mean();
    series.mean = mean.value_or(-1);
    if (volatility_)
      volatility_->open(model, relative_move_at(task.details->price), mean, variance_ratio);
  }
}

double StreamForecaster::relative_move_at(double price) const {
  if (plan_->stream.kind != StreamKind::price || price <= 0) return 0;
  const double move = plan_->rms_move > 0 ? plan_->rms_move : std::sqrt(mean_square_move_);
  return plan_->stream.relative ? move : move / price;
}

double StreamForecaster::observe_move(const StreamTask& task, std::uint64_t number) {
  const double start_price = task.details->price - task.details->move;
  const double forecast = relative_move_at(start_price);
  if (plan_->stream.relative && start_price <= 0) return forecast;
  const double move =
      plan_->stream.relative ? task.details->move / start_price : task.details->move;
  // One jump counts for no more than ten usual moves, once those are known.
  const double square = number < 20 ? move * move : std::min(move * move, 100 * mean_square_move_);
  // The plain mean at first, and then a memory of some hundreds of moves.
  mean_square_move_ +=
      (square - mean_square_move_) / std::min(500.0, 1.0 + static_cast<double>(number));
  return forecast;
}

void StreamForecaster::follow_resolution(std::span<const StreamTask* const> tasks,
                                         SpellBlock& block) {
  for (std::size_t i = 0; i < tasks.size(); ++i) {
    if (plan_->learns_resolution || spells_ + i < ResolutionEstimator::settling_spells)
      tick_estimator_.see(tasks[i]->duration);
    if (plan_->learns_resolution) resolution_ = to_seconds(tick_estimator_.tick());
    block.resolutions[i] = resolution_;
  }
}

std::size_t StreamForecaster::fill_block(std::span<const StreamTask* const> tasks,
                                         Workspace& workspace) {
  SpellBlock& block = workspace.block;
  const std::size_t most = std::min(tasks.size(), SpellBlock::capacity);
  std::size_t count = 1;
  while (count < most && tasks[count]->kind == StreamTask::Kind::close &&
         !tasks[count - 1]->has_diagnostics && !restarts_at(*tasks[count - 1]))
    ++count;
  block.count = count;
  const Seasonality& seasonality = plan_->seasonality;
  block.contexts[0] = context_;
  for (std::size_t i = 0; i < count; ++i) {
    if (tasks[i]->details != nullptr) prefetch(tasks[i]->details);
  }
  for (std::size_t i = 0; i < count; ++i) {
    const StreamTask& task = *tasks[i];
    task.make_context(seasonality, block.contexts[i + 1]);
    // They may have been written by another core.
    if (i + count < tasks.size()) prefetch(tasks[i + count]);
    block.seconds[i] = task.seconds;
    pace_.see(task.seconds);
    block.draws[i] = uniform_draw(key_, spells_ + i);
  }
  if (plan_->learns_resolution || spells_ < ResolutionEstimator::settling_spells) {
    follow_resolution(tasks.first(count), block);
  } else {
    block.resolutions.fill(resolution_);
  }
  block.prepare_waits();
  for (std::size_t i = 0; i < count && plan_->stream.kind == StreamKind::price; ++i) {
    workspace.moves[i] = observe_move(*tasks[i], spells_ + i);
    workspace.next_moves[i] = relative_move_at(tasks[i]->details->price);
    if (volatility_) workspace.clock_steps[i] = volatility_->pass_to(tasks[i]->details->clock);
  }
  return count;
}

void StreamForecaster::close_block(std::size_t model, std::span<const StreamTask* const> tasks,
                                   TaskResults results, Workspace& workspace) {
  HotSeries& series = hot_[model];
  const SpellBlock& block = workspace.block;
  BlockScores& scores = workspace.scores;
  const std::size_t count = tasks.size();
  const std::size_t stride = hot_.size();
  Forecast* const forecasts = results.forecasts == nullptr ? nullptr : results.forecasts + model;
  scores.forecasts[0] = nullptr;
  for (std::size_t i = 0; i < count && forecasts != nullptr; ++i) {
    Forecast& forecast = forecasts[i * stride];
    scores.forecasts[i] = &forecast.next;
    plan_->all_marks ? prefetch_to_write(&forecast) : prefetch_without_mixture<true>(forecast);
  }
  Blocks::run(series.forecaster, block, scores);
  if (restarts_at(*tasks.back())) [[unlikely]] {
    series.forecaster.restart(block.contexts[count]);
    const Distribution next = series.forecaster.open(block.contexts[count]);
    scores.means[count - 1] = next.mean().value_or(std::numeric_limits<double>::infinity());
    if (forecasts != nullptr) *scores.forecasts[count - 1] = next;
  }

  // Diagnostics and alarms leave out the spells that were forecast during the warm-up.
  const std::size_t unjudged = series.warming_up ? std::min(scores.still_warming_up + 1, count) : 0;
  series.warming_up = series.warming_up && scores.still_warming_up == count;
  for (std::size_t i = 0; i < count && forecasts != nullptr; ++i) {
    Forecast& forecast = forecasts[i * stride];
    forecast.series = series.series;
    forecast.time = tasks[i]->time;
    forecast.duration = tasks[i]->duration;
    forecast.pit = scores.pits[i];
    forecast.log_score = scores.log_scores[i];
    forecast.relative_move = 0;
    forecast.warmup = i < unjudged;
    forecast.variance_scale = {};
    forecast.fractional_stamps = tasks[i]->fractional_stamps;
  }
  if (plan_->stream.kind == StreamKind::price)
    follow_volatility(model, tasks, forecasts, unjudged, workspace);

  SpellBlock::Column<double> scored_means;
  for (std::size_t i = 0; i < count; ++i)
    scored_means[i] = std::exchange(series.mean, mean_or_negative(scores.means[i]));
  if (unjudged == count) return;
  const std::span pits(&scores.pits[unjudged], count - unjudged);
  Blocks::add(series.diagnostics, pits, &scores.log_scores[unjudged], &block.seconds[unjudged],
              &scored_means[unjudged]);
  SpellBlock::Column<AlarmChange> changes;
  if (Blocks::add(series.detector, pits, &changes[unjudged])) [[unlikely]] {
    note_alarms(model, tasks, unjudged, changes.data(), results.changes + model);
  }
}

void StreamForecaster::follow_volatility(std::size_t model,
                                         std::span<const StreamTask* const> tasks,
                                         Forecast* forecasts, std::size_t unjudged,
                                         const Workspace& workspace) {
  ColdSeries& sums = cold_[model];
  double mean = hot_[model].mean;
  for (std::size_t i = 0; i < tasks.size(); ++i) {
    const double move = workspace.moves[i];
    const double variance = move * move * tasks[i]->seconds * scale_of(model).spell;
    if (i >= unjudged && variance > 0 && mean >= 0) {
      const double realised =
          tasks[i]->details->move / (tasks[i]->details->price - tasks[i]->details->move);
      sums.forecast_variance += variance / mean;
      sums.realised_variance += realised * realised;
    }
    mean = mean_or_negative(workspace.scores.means[i]);
    if (volatility_) {
      const auto& [passed, variance_ratio] = workspace.clock_steps[i];
      volatility_->close(model, passed, move, workspace.scores.pits[i], i >= unjudged);
      volatility_->open(model, workspace.next_moves[i], if_positive(mean), variance_ratio);
    }
    if (forecasts == nullptr) continue;
    forecasts[i * hot_.size()].relative_move = workspace.next_moves[i];
    forecasts[i * hot_.size()].variance_scale = scale_of(model);
  }
}

[[gnu::noinline]] void StreamForecaster::note_alarms(std::size_t model,
                                                     std::span<const StreamTask* const> tasks,
                                                     std::size_t first, const AlarmChange* changes,
                                                     AlarmChange* results) {
  for (std::size_t i = first; i < tasks.size(); ++i) {
    if (changes[i].change == ChangeDetector::Change::none) continue;
    const bool raised = changes[i].change == ChangeDetector::Change::raised;
    cold_[model].latest_alarm = {hot_[model].series, tasks[i]->time, raised, changes[i].cause,
                                 spells_ + i + 1};
    cold_[model].alarms += raised ? 1 : 0;
    results[i * hot_.size()] = changes[i];
  }
}

Waiting StreamForecaster::wait(std::size_t model, Time time, Duration waited, double price) const {
  const HotSeries& own = hot_[model];
  return {own.series,     time,           waited, forecast(model), relative_move_at(price),
          own.warming_up, scale_of(model)};
}

void StreamForecaster::store_learnt(StreamModels& entry) const {
  for (std::size_t i = 0; i < hot_.size(); ++i)
    entry.fits[i].spec.learnt = hot_[i].forecaster.learnt();
  if (plan_->learns_resolution && spells_ > 0) entry.resolution = tick_estimator_.tick();
}

SeriesDiagnostics StreamForecaster::diagnostics(std::size_t model) {
  HotSeries& own = hot_[model];
  const ColdSeries& state = cold_[model];
  return {.series = own.series,
          .time = latest_,
          .spells = spells_ - state.spells_before,
          .clamps = own.forecaster.clamps(),
          .forecast_variance = state.forecast_variance,
          .realised_variance = state.realised_variance,
          .alarms = state.alarms,
          .alarm = state.latest_alarm.raised ? std::optional(state.latest_alarm) : std::nullopt,
          .resolution = plan_->learns_resolution ? tick_estimator_.tick() : plan_->resolution,
          .observed_resolution = tick_estimator_.tick(),
          .snapshot = own.diagnostics.snapshot(),
          .on_clock = volatility_ ? volatility_->check(model) : ClockCheck{}};
}

}  // namespace durcast::detail
