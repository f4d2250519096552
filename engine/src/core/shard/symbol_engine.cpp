#include "core/shard/symbol_engine.hpp"

#include <models/instruction_set.hpp>

#include "core/volatility/horizon_schedule.hpp"

namespace durcast::detail {
namespace {

/// A lower bound on the due time of any timer that an event at `time` sets. An open that the hours
/// did not foresee has its horizon rows at the next whole second.
Time first_due_after(Time time, const SymbolRules& rules) {
  Time due = rules.waiting_every > Duration{} ? time + rules.waiting_every : Time::max();
  if (rules.horizon_step == Duration{}) return due;
  due = std::min(due, next_multiple(time, std::chrono::seconds{1}));
  return std::min(due, next_multiple(time, rules.horizon_step));
}

}  // namespace

void SymbolEngine::set_up(std::span<StreamPlan* const> plans, const EngineOptions& options,
                          const SymbolRules& rules, const Calendar* window_hours) {
  std::vector<Cutter> cutters;
  cutters.reserve(plans.size());
  streams.reserve(plans.size());
  by_trades_ = false;
  bool needs_clock = !options.horizons.empty();
  dispatch.slots = {};
  dispatch.follows = {plans.empty(), plans.empty()};
  for (const StreamPlan* const plan : plans) {
    const Cutter& cutter = cutters.emplace_back(plan->stream, plan->covariates, plan->all_marks,
                                                plan->covariate_names);
    const auto kind = static_cast<std::size_t>(cutter.followed());
    PerStream& stream =
        streams.emplace_back(StreamForecaster(*plan, options), dispatch.slots.at(kind));
    dispatch.slots.at(kind) += static_cast<std::uint32_t>(plan->series.size());
    dispatch.follows.at(kind) = true;
    if (plan->stream.kind == StreamKind::price) stream.forecaster.use_clock(options.volatility);
    needs_clock = needs_clock || plan->stream.kind == StreamKind::price;
    const bool trades = plan->stream.kind == StreamKind::trade;
    if (plan->series.empty() || (watched_ != nullptr && !trades)) continue;
    watched_ = &stream.forecaster;
    by_trades_ = trades;
  }
  for (std::uint32_t& slots : dispatch.slots) slots = std::max(slots, 1U);
  thinner.clock_needs_prices = needs_clock;
  if (needs_clock || options.volume_outlooks)
    thinner.clock = std::make_unique<SymbolClock>(symbol, options, rules.horizon_step);
  thinner.set_up(std::move(cutters), is_used() ? window_hours : nullptr);
}

void SymbolEngine::tear_down() {
  thinner.set_up({}, nullptr);
  thinner.clock.reset();
  streams = std::vector<PerStream>();
  silence = {};
  watched_ = nullptr;
  is_new = false;
  unused_parts = {};
  dispatch.changed = true;
}

void SymbolEngine::forget_session() {
  thinner.interrupt();
  dispatch.gate.session = no_session;
  if (thinner.clock) thinner.clock->forget_session();
}

void SymbolEngine::run(const Turn& turn, Batch::Steps steps) {
  const Batch& batch = turn.batch;
  std::size_t moves_done = 0;
  const auto catch_up = [&](std::size_t end_move, std::size_t end_step) {
    if (moves_done < end_move) fire_timers(turn, moves_done, end_move);
    while (end_step > 0 && batch.steps[end_step - 1].feed_time > silence.check_at())
      check_silence(turn, end_step);
  };
  while (!steps.empty()) {
    const Batch::Step& first = batch.steps[steps.front()];
    catch_up(first.moves, steps.front());
    if (first.action != Action::tick) handle_notice(turn, steps.front());
    const std::size_t taken = first.action == Action::tick ? take_run(turn, steps) : 1;
    moves_done = batch.steps[steps[taken - 1]].moves;
    steps = steps.subspan(taken);
  }
  catch_up(batch.moves.size(), batch.size);
  forecast(turn);
}

// A run ends where the scene changes, or where a timer or the silence's deadline may fall due.
inline std::size_t SymbolEngine::gather_run(const Turn& turn, Batch::Steps rest) {
  const Event* const events = turn.batch.events.data();
  const Batch::Step* const steps = turn.batch.steps.data();
  const std::uint16_t scene_number = steps[rest.front()].scene;
  const Batch::Scene& scene = turn.batch.scenes[scene_number];
  const SymbolRules& rules = turn.rules;
  Run& run = turn.workspace.thinning.run;
  run.period = scene.period;
  if (thinner.clock) run.hours = &turn.workspace.hours_in(scene);
  const bool has_timers = rules.has_timers();
  const bool was_silent = silence.wait.raised();
  Time due = has_timers ? next_due() : Time::max();
  std::size_t count = 0;
  for (const std::size_t most = std::min(rest.size(), Run::capacity);;) {
    const std::uint32_t step = rest[count];
    const Event& event = events[step];
    run.put(count++, event, steps[step].slot);
    if (ends_silence(event, steps[step])) {
      if (was_silent) break;
      silence.see(steps[step].feed_time, scene.period.session, scene.lulls, rules.silence);
    }
    if (count == most) break;
    const std::uint32_t next = rest[count];
    if (steps[next].action != Action::tick || steps[next].scene != scene_number ||
        steps[next - 1].feed_time > silence.check_at())
      break;
    if (has_timers) [[unlikely]] {
      due = std::min(due, first_due_after(event.time, rules));
      if (turn.batch.moves[steps[next].moves - 1].reached > due) break;
    }
    // Prefetches events, which were written on the dispatcher's core.
    if (next == step + 1) __builtin_prefetch(&events[next + Batch::write_ahead]);
  }
  return run.count = count;
}

std::size_t SymbolEngine::take_run(const Turn& turn, Batch::Steps rest) {
  const Batch& batch = turn.batch;
  with_best_instructions([&] { rest = rest.first(gather_run(turn, rest)); });
  const std::uint32_t step = rest.back();
  const bool is_back = silence.wait.raised() && ends_silence(batch.events[step], batch.steps[step]);
  thinner.cut(turn.workspace.thinning, turn.records.bad_prints);
  for (std::size_t i = 0; turn.rules.waiting_every > Duration{} && i < streams.size(); ++i) {
    const Cuts& cuts = turn.workspace.thinning.cuts[i];
    if (cuts.count > cuts.fresh) schedule_waiting(i, turn.rules.waiting_every);
  }
  forecast(turn, is_back ? 1 : Cuts::most_waiting);
  if (is_back) [[unlikely]] {
    const Batch::Scene& scene = batch.scenes[batch.steps[step].scene];
    const Time time = std::max(batch.events[step].time, silence.wait.raised_at);
    turn.records.others.add({.slot = batch.slot_after(step), .rank = Place::Rank::symbol_back},
                            silence_alarm(time, false));
    silence.see(batch.steps[step].feed_time, scene.period.session, scene.lulls, turn.rules.silence);
  }
  return rest.size();
}

void SymbolEngine::handle_notice(const Turn& turn, std::uint32_t step) {
  forecast(turn);
  const Action action = turn.batch.steps[step].action;
  if (action == Action::rewound) {
    for (PerStream& stream : streams) stream.wait_due = Time::max();
    if (silence.wait.raised()) {
      turn.records.others.add({turn.batch.steps[step].slot},
                              silence_alarm(silence.wait.raised_at, false));
    }
    silence = {};
  }
  const auto gap = thinner.take(action, turn.batch.events[step], turn.workspace.thinning);
  if (gap) turn.records.others.add({turn.batch.slot_after(step)}, *gap);
}

void SymbolEngine::forecast(const Turn& turn, std::size_t least_cuts) {
  for (std::size_t i = 0; i < streams.size(); ++i) {
    Cuts& cuts = turn.workspace.thinning.cuts[i];
    if (cuts.count < least_cuts) continue;
    streams[i].forecaster.run(cuts, {turn.records, turn.rules.wanted, streams[i].slot},
                              turn.workspace.forecasting);
    cuts.count = 0;
  }
}

Time SymbolEngine::next_due() const {
  Time due = thinner.clock ? horizon_rows_due(*thinner.clock) : Time::max();
  for (const PerStream& stream : streams) due = std::min(due, stream.wait_due);
  return due;
}

// Timers are independent, and the merge orders records by Place, so each timer is run separately.
void SymbolEngine::fire_timers(const Turn& turn, std::size_t first_move, std::size_t end_move) {
  const Batch& batch = turn.batch;
  for (std::size_t i = 0; i < streams.size() && !batch.closing; ++i) {
    for (std::size_t move = first_move;
         (move = batch.move_past(streams[i].wait_due, move, end_move)) < end_move;)
      report_wait(turn, i, batch.moves[move]);
  }
  for (std::size_t move = first_move; thinner.clock;) {
    const Time due = horizon_rows_due(*thinner.clock);
    move = batch.move_past(due, move, end_move);
    if (move == end_move) return;
    const KnownHours& hours = turn.workspace.hours_in(batch.scenes[batch.moves[move].scene]);
    const Place place{batch.moves[move].slot, due, Place::Rank::horizon, order};
    const auto add = [&turn, &place](const auto& record) {
      turn.records.others.add(place, record);
    };
    const auto rows = make_horizon_rows(*thinner.clock, hours, turn.workspace.period_at(due));
    for (HorizonJudge& judge : thinner.clock->judges()) {
      if (judge.take_report(turn.rules.wanted.diagnostics_every)) judge.visit(add);
    }
    if (turn.rules.wanted.horizons) std::ranges::for_each(rows, add);
    timer_fired = true;
  }
}

void SymbolEngine::schedule_waiting(std::size_t stream, Duration every) {
  PerStream& own = streams[stream];
  const Time start = thinner.cutters[stream].start().time;
  if (std::exchange(own.wait_start, start) != start || own.wait_due == Time::max())
    own.wait_due = start + every;
}

bool SymbolEngine::is_waiting(std::size_t stream, Time time, const KnownHours& hours,
                              const Period& period) const {
  const Cutter& cutter = thinner.cutters[stream];
  return period.session == cutter.session() &&
         !hours.is_closed_for(time, period, cutter.start().time);
}

std::optional<Waiting> SymbolEngine::open_wait(std::size_t stream, std::size_t model, Time time,
                                               const KnownHours& hours,
                                               const Period& period) const {
  const Cutter& cutter = thinner.cutters[stream];
  if (!is_waiting(stream, time, hours, period)) return {};
  return streams[stream].forecaster.wait(model, time, time - cutter.start().time,
                                         cutter.starting_price());
}

void SymbolEngine::report_wait(const Turn& turn, std::size_t stream,
                               const Batch::FeedTimeMove& move) {
  // A stamp far in the future would otherwise bring records without end.
  constexpr std::int64_t most_per_spell = 100'000;
  PerStream& own = streams[stream];
  const Cutter& cutter = thinner.cutters[stream];
  const Time due = std::exchange(own.wait_due, Time::max());
  const KnownHours& hours = turn.workspace.hours_in(turn.batch.scenes[move.scene]);
  const Period& period = turn.workspace.period_at(due);
  if (period.closed || hours.session_at(due, period) != cutter.session()) return;
  if (!hours.is_open(due) && hours.is_open(own.wait_start)) return;
  forecast(turn);
  const Duration waited = due - own.wait_start;
  for (std::size_t model = 0; model < own.forecaster.plan().series.size(); ++model) {
    const Waiting waiting = own.forecaster.wait(model, due, waited, cutter.starting_price());
    turn.records.others.add({move.slot, due, Place::Rank::waiting, waiting.series.index}, waiting);
  }
  if (waited / turn.rules.waiting_every < most_per_spell)
    own.wait_due = due + turn.rules.waiting_every;
}

// The check is made at the first step whose feed time is past `silence.check_at()`.
void SymbolEngine::check_silence(const Turn& turn, std::size_t end_step) {
  const std::span<const Batch::Step> steps(turn.batch.steps.data(), end_step);
  const auto step =
      std::ranges::upper_bound(steps, silence.check_at(), {}, &Batch::Step::feed_time);
  const Batch::Scene& scene = turn.batch.scenes[step->scene];
  const auto forecast_q99 = [&]() -> std::optional<double> {
    forecast(turn);
    if (!by_trades_ || watched_->starting()) return {};
    return watched_->forecast(0).quantile(0.99);
  };
  if (!silence.check(step->feed_time, scene.lulls, turn.workspace.hours_in(scene),
                     turn.rules.silence, forecast_q99))
    return;
  turn.records.others.add({.slot = turn.batch.slot_after(step - steps.begin()),
                           .rank = Place::Rank::symbol_silent,
                           .order = order},
                          silence_alarm(step->feed_time, true));
  timer_fired = true;
}

Alarm SymbolEngine::silence_alarm(Time time, bool raised) const {
  Alarm alarm = silence.wait.alarm(time, raised);
  alarm.series.symbol = symbol;
  if (watched_ != nullptr) {
    alarm.series = watched_->plan().series.front();
    alarm.spell = watched_->spells() + (raised ? 1 : 0);
  }
  return alarm;
}

}  // namespace durcast::detail
