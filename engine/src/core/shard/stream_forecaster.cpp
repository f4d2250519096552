#include "core/shard/stream_forecaster.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include <models/instruction_set.hpp>
#include <models/random.hpp>

namespace durcast::detail {

namespace {

double mean_or_negative(double mean) { return mean < INFINITY ? mean : -1; }

/// How many of a block's `count` spells were forecast in an initial phase, such as the warm-up.
/// `still` counts the spells after which the model was still in that phase. Updates `in_phase`.
std::size_t spells_in_phase(bool& in_phase, std::size_t still, std::size_t count) {
  if (!in_phase) return 0;
  in_phase = still == count;
  return std::min(still + 1, count);
}

}  // namespace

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
                    Diagnostics(options.window)});
    hot_.back().warming_up = hot_.back().forecaster.warming_up();
    hot_.back().starting = hot_.back().forecaster.starting();
  }
}

void StreamForecaster::run(const Cuts& cuts, const Results& results, ForecastingRoom& room) {
  for (std::size_t cut = 0; cut < cuts.count;) {
    if (cuts.opened[cut]) [[unlikely]] {
      open(cuts, cut++);
    } else {
      with_best_instructions([&] { cut += close(cuts, cut, results, room); });
    }
  }
}

void StreamForecaster::open(const Cuts& cuts, std::size_t cut) {
  const SpellStart& start = cuts.starts[cut];
  const bool daily_restart = restarts_at(start);
  const std::optional<double> pace = pace_.restart_after(start.time - latest_);
  const bool restart = daily_restart || pace;
  trading_day_ = start.trading_day;
  context_ = start.context(plan_->seasonality);
  if (pace && !daily_restart) context_.opening_mean = *pace;
  const double variance_ratio =
      volatility_ ? volatility_->pass_to(cuts.readings[cut]).variance_ratio : 1;
  for (std::size_t model = 0; model < hot_.size(); ++model) {
    HotSeries& series = hot_[model];
    if (restart) series.forecaster.restart(context_);
    series.mean = series.forecaster.open(context_).mean().value_or(-1);
    if (volatility_)
      volatility_->open(model, relative_move_at(cuts.prices[cut]), series.mean, variance_ratio);
  }
}

// A block ends where diagnostics are due, and where the models restart.
std::size_t StreamForecaster::close(const Cuts& cuts, std::size_t first, const Results& results,
                                    ForecastingRoom& room) {
  const std::uint64_t every = results.wanted.diagnostics_every;
  const std::uint64_t until_diagnostics = every == 0 ? UINT64_MAX : every - spells_ % every;
  const std::size_t most = std::min({cuts.count - first, SpellBlock::capacity, until_diagnostics});
  std::size_t count = 1;
  while (count < most && !cuts.opened[first + count] &&
         !restarts_at(cuts.starts[first + count - 1]))
    ++count;
  const Closes closes{cuts, first, count};
  fill_block(closes, room);
  for (std::size_t model = 0; model < hot_.size(); ++model)
    close_block(model, closes, results, room);

  const std::size_t last = first + count - 1;
  spells_ += count;
  results.records.spells += count;
  context_ = room.block.contexts[count];
  trading_day_ = cuts.starts[last].trading_day;
  latest_ = cuts.starts[last].time;
  const auto slot = static_cast<std::uint32_t>(cuts.slots[last] + results.slot + hot_.size());
  for (std::size_t model = 0; count == until_diagnostics && model < hot_.size(); ++model)
    results.records.others.add({.slot = slot, .rank = Place::Rank::diagnostics},
                               diagnostics(model));
  return count;
}

double StreamForecaster::relative_move_at(double price) const {
  if (plan_->stream.kind != StreamKind::price || price <= 0) return 0;
  const double move = plan_->rms_move > 0 ? plan_->rms_move : std::sqrt(mean_square_move_);
  return plan_->stream.relative ? move : move / price;
}

double StreamForecaster::observe_move(double price, double change, std::uint64_t number) {
  const double start_price = price - change;
  const double forecast = relative_move_at(start_price);
  if (plan_->stream.relative && start_price <= 0) return forecast;
  const double move = plan_->stream.relative ? change / start_price : change;
  // Caps each move at ten times the root mean square, once that estimate has settled.
  constexpr std::uint64_t settling_moves = 20;
  constexpr double largest_square = 10 * 10;
  const double square = number < settling_moves
                            ? move * move
                            : std::min(move * move, largest_square * mean_square_move_);
  // The plain mean at first, and then a memory of some hundreds of moves.
  mean_square_move_ +=
      (square - mean_square_move_) / std::min(500.0, 1.0 + static_cast<double>(number));
  return forecast;
}

void StreamForecaster::fill_block(const Closes& closes, ForecastingRoom& room) {
  const auto& [cuts, first, count] = closes;
  SpellBlock& block = room.block;
  block.count = count;
  block.contexts[0] = context_;
  OpeningPace pace = pace_;
  Duration tick{-1};
  for (std::size_t i = 0; i < count; ++i) {
    block.contexts[i + 1] = cuts.starts[first + i].context(plan_->seasonality);
    pace.see(block.seconds[i] = cuts.seconds[first + i]);
    block.draws[i] = uniform_draw(key_, spells_ + i);
    if (plan_->learns_resolution || spells_ + i < ResolutionEstimator::settling_spells) {
      tick_estimator_.see(cuts.durations[first + i]);
      if (plan_->learns_resolution &&
          std::exchange(tick, tick_estimator_.tick()) != tick_estimator_.tick())
        resolution_ = to_seconds(tick_estimator_.tick());
    }
    block.resolutions[i] = resolution_;
  }
  pace_ = pace;
  block.prepare_waits();
  for (std::size_t i = 0; i < count && plan_->stream.kind == StreamKind::price; ++i) {
    room.moves[i] = observe_move(cuts.prices[first + i], cuts.moves[first + i], spells_ + i);
    room.next_moves[i] = relative_move_at(cuts.prices[first + i]);
    if (volatility_) room.clock_steps[i] = volatility_->pass_to(cuts.readings[first + i]);
  }
}

void StreamForecaster::close_block(std::size_t model, const Closes& closes, const Results& results,
                                   ForecastingRoom& room) {
  HotSeries& series = hot_[model];
  const SpellBlock& block = room.block;
  BlockScores& scores = room.scores;
  const std::size_t count = closes.count;
  Forecasts* const forecasts = results.wanted.forecasts ? &results.records.forecasts : nullptr;
  const std::size_t row = forecasts != nullptr ? forecasts->extend(count) : 0;
  scores.forecasts[0] = nullptr;
  for (std::size_t i = 0; i < count && forecasts != nullptr; ++i) {
    // Prefetch for writing: another core may have read these rows last, and must give them up.
    Distribution* const next = scores.forecasts[i] = &forecasts->next[row + i];
    plan_->all_marks ? prefetch_to_write(next) : __builtin_prefetch(next, 1);
  }
  Blocks::run(series.forecaster, block, scores);
  if (restarts_at(closes.cuts.starts[closes.first + count - 1])) [[unlikely]] {
    series.forecaster.restart(block.contexts[count]);
    const Distribution next = series.forecaster.open(block.contexts[count]);
    scores.means[count - 1] = next.mean().value_or(INFINITY);
    if (forecasts != nullptr) *scores.forecasts[count - 1] = next;
  }

  const std::size_t warmups = spells_in_phase(series.warming_up, scores.still_warming_up, count);
  // Diagnostics and alarms leave out the spells that were forecast while the model was starting.
  const std::size_t unjudged = spells_in_phase(series.starting, scores.still_starting, count);
  if (forecasts != nullptr) describe(model, closes, results, row, warmups, scores);
  if (plan_->stream.kind == StreamKind::price)
    follow_volatility(model, closes, forecasts, row, unjudged, room);

  SpellBlock::Column<double> scored_means;
  scored_means[0] = std::exchange(series.mean, mean_or_negative(scores.means[count - 1]));
  for (std::size_t i = 1; i < count; ++i) scored_means[i] = mean_or_negative(scores.means[i - 1]);
  if (unjudged == count) return;
  const std::span pits(&scores.pits[unjudged], count - unjudged);
  Blocks::add(series.diagnostics, pits, &scores.log_scores[unjudged], &block.seconds[unjudged],
              &scored_means[unjudged]);
  SpellBlock::Column<AlarmChange> changes;
  if (Blocks::add(series.detector, pits, &changes[unjudged])) [[unlikely]] {
    note_alarms(model, closes, unjudged, changes.data(), results);
  }
}

void StreamForecaster::describe(std::size_t model, const Closes& closes, const Results& results,
                                std::size_t row, std::size_t warmups,
                                const BlockScores& scores) const {
  const auto& [cuts, first, count] = closes;
  Forecasts& forecasts = results.records.forecasts;
  const std::string* const labels = plan_->labels_of(model);
  const Series* const series = &plan_->series[model];
  const auto slot = static_cast<std::uint32_t>(results.slot + model);
  // A loop for each column would be quicker for a block, but far slower for a live tick.
  for (std::size_t i = 0, cut = first, end = count; i < end; ++i, ++cut, ++row) {
    forecasts.series[row] = series;
    forecasts.labels[row] = labels;
    forecasts.slots[row] = cuts.slots[cut] + slot;
    forecasts.times[row] = cuts.starts[cut].time;
    forecasts.durations[row] = cuts.durations[cut];
    forecasts.pits[row] = scores.pits[i];
    forecasts.log_scores[row] = scores.log_scores[i];
    forecasts.relative_moves[row] = 0;
    forecasts.variance_scales[row] = {};
    forecasts.warmups[row] = i < warmups;
    forecasts.fractional_stamps[row] = cuts.fractional_stamps[cut];
  }
}

void StreamForecaster::follow_volatility(std::size_t model, const Closes& closes,
                                         Forecasts* forecasts, std::size_t row,
                                         std::size_t unjudged, const ForecastingRoom& room) {
  const auto& [cuts, first, count] = closes;
  ColdSeries& sums = cold_[model];
  double mean = hot_[model].mean;
  for (std::size_t i = 0; i < count; ++i) {
    const double move = room.moves[i];
    const double variance = move * move * cuts.seconds[first + i] * scale_of(model).spell;
    if (i >= unjudged && variance > 0 && mean >= 0) {
      const double realised =
          cuts.moves[first + i] / (cuts.prices[first + i] - cuts.moves[first + i]);
      sums.forecast_variance += variance / mean;
      sums.realised_variance += realised * realised;
    }
    mean = mean_or_negative(room.scores.means[i]);
    if (volatility_) {
      const auto& [passed, variance_ratio] = room.clock_steps[i];
      volatility_->close(model, passed, move, room.scores.pits[i], i >= unjudged);
      volatility_->open(model, room.next_moves[i], mean, variance_ratio);
    }
    if (forecasts == nullptr) continue;
    forecasts->relative_moves[row + i] = room.next_moves[i];
    forecasts->variance_scales[row + i] = scale_of(model);
  }
}

[[gnu::noinline]] void StreamForecaster::note_alarms(std::size_t model, const Closes& closes,
                                                     std::size_t unjudged,
                                                     const AlarmChange* changes,
                                                     const Results& results) {
  for (std::size_t i = unjudged; i < closes.count; ++i) {
    if (changes[i].change == ChangeDetector::Change::none) continue;
    const std::size_t cut = closes.first + i;
    const bool raised = changes[i].change == ChangeDetector::Change::raised;
    cold_[model].latest_alarm = {plan_->series[model], closes.cuts.starts[cut].time, raised,
                                 changes[i].cause, spells_ + i + 1};
    cold_[model].alarms += raised ? 1 : 0;
    results.records.others.add(
        {static_cast<std::uint32_t>(closes.cuts.slots[cut] + results.slot + model + 1)},
        cold_[model].latest_alarm);
  }
}

Waiting StreamForecaster::wait(std::size_t model, Time time, Duration waited, double price) const {
  const HotSeries& own = hot_[model];
  return {plan_->series[model],    time,           waited,         forecast(model),
          relative_move_at(price), own.warming_up, scale_of(model)};
}

void StreamForecaster::store_learnt(StreamModels& entry) const {
  for (std::size_t model = 0; model < hot_.size(); ++model) {
    const auto fit = std::ranges::find_if(entry.fits, [&](const Fit& one) {
      return one.spec.learnt.empty() &&
             canonical_model_name(one.spec.name) == canonical_model_name(plan_->model_names[model]);
    });
    if (fit != entry.fits.end()) fit->spec.learnt = hot_[model].forecaster.learnt();
  }
}

void StreamForecaster::store_resolution(StreamModels& entry) const {
  if (plan_->learns_resolution && spells_ > 0) entry.resolution = tick_estimator_.tick();
}

[[gnu::noinline]] SeriesDiagnostics StreamForecaster::diagnostics(std::size_t model) {
  HotSeries& own = hot_[model];
  const ColdSeries& state = cold_[model];
  return {.series = plan_->series[model],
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
