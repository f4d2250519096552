#include "report/run_trace.hpp"

#include <feeds/slot.hpp>

namespace durcast::cli {
namespace {

Trace::Example example_from(const auto& forecast) {
  return {static_cast<float>(forecast.quantile(0.05)), static_cast<float>(forecast.quantile(0.5)),
          static_cast<float>(forecast.quantile(0.95))};
}

auto key_of(const Series& series) {
  return std::tuple(series.symbol.index(), series.stream, series.model);
}

}  // namespace

Trace::Step& Trace::at(Time time) {
  // Empty steps, as at night, are not stored, so `longest_run` is what keeps each step a pixel
  // wide.
  constexpr std::size_t most_steps = 400;
  constexpr std::int64_t longest_run = 1000;
  while (!steps_.empty()) {
    if (time < begin_of(steps_.back().number + 1)) return steps_.back();
    if (steps_.size() < most_steps && time < begin_of(steps_.front().number + longest_run)) break;
    coarsen();
  }
  const std::int64_t number = time.time_since_epoch() / length_;
  return steps_.emplace_back(begin_of(number) > time ? number - 1 : number);
}

void Trace::coarsen() {
  length_ *= 2;
  std::size_t kept = 0;
  for (Step step : steps_) {
    step.number >>= 1;
    if (kept == 0 || steps_[kept - 1].number != step.number) {
      steps_[kept++] = step;
      continue;
    }
    Step& joined = steps_[kept - 1];
    if (std::isnan(joined.example.outcome)) joined.example = step.example;
    joined.count += step.count;
    joined.within_range += step.within_range;
    joined.outcomes += step.outcomes;
    joined.means += step.means;
  }
  steps_.resize(kept);
}

RunTrace::Waits& RunTrace::waits_for(const Series& series) {
  auto*& entry = detail::slot(by_index_, series.index);
  if (entry == nullptr || entry->first != key_of(series))
    entry = &*waits_.try_emplace(SeriesKey(key_of(series))).first;
  return entry->second;
}

void RunTrace::add(const Forecast& forecast) {
  extend_span(forecast.time);
  const Time start = forecast.time - forecast.duration;
  incidents_.end_gap(forecast.series.symbol, start);
  if (forecast.warmup) return;
  Waits& waits = waits_for(forecast.series);
  // After a gap or a night, the last record's forecast was of a spell that never ended.
  if (waits.start == start) {
    Trace::Step& step = waits.trace.latest();
    const double seconds = to_seconds(forecast.duration);
    if (waits.is_example) step.example.outcome = static_cast<float>(seconds);
    step.count += 1;
    step.within_range += forecast.pit > 0.05 && forecast.pit < 0.95 ? 1 : 0;
    step.outcomes += seconds;
    step.means += waits.mean;
  }
  Trace::Example& example = waits.trace.at(forecast.time).example;
  waits.start = forecast.time;
  waits.mean = forecast.next.mean().value_or(NAN);
  waits.is_example = std::isnan(example.outcome);
  if (waits.is_example) example = example_from(forecast.next);
}

// One row at a time is followed to its outcome, so those that are drawn do not overlap.
void RunTrace::add(const HorizonForecast& row) {
  extend_span(row.time);
  if (row.horizon == until_close) return;
  Returns& returns = returns_[{row.symbol.index(), row.horizon}];
  const auto [made, due] = returns.open;
  if (row.time < due) return;
  if (row.time <= due + row.horizon / 10 && row.unbroken_since <= made) {
    Trace::Example& example = returns.trace.at(made).example;
    returns.forecast.outcome = static_cast<float>(row.realised.log_return - returns.log_price);
    if (std::isnan(example.outcome)) example = returns.forecast;
  }
  returns.open.until = Time::min();
  if (row.warmup || !row.distributions.returns) return;
  returns.open = {row.time, row.until};
  returns.log_price = row.realised.log_return;
  returns.forecast = example_from(*row.distributions.returns);
}

Callbacks RunTrace::callbacks() {
  return {.on_forecast = [this](const Forecast& forecast) { add(forecast); },
          .on_gap = [this](const Event& gap) { incidents_.add_gap(gap); },
          .on_alarm =
              [this](const Alarm& alarm) {
                extend_span(alarm.time);
                incidents_.add(alarm);
              },
          .on_horizon = [this](const HorizonForecast& row) { add(row); }};
}

const Trace* RunTrace::waits_of(const Series& series) const {
  const auto found = waits_.find(key_of(series));
  return found == waits_.end() ? nullptr : &found->second.trace;
}

const Trace* RunTrace::returns_of(Symbol symbol, Duration horizon) const {
  const auto found = returns_.find({symbol.index(), horizon});
  return found == returns_.end() || found->second.trace.steps().empty() ? nullptr
                                                                        : &found->second.trace;
}

}  // namespace durcast::cli
