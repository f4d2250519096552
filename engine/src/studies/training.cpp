#include <cmath>
#include <numeric>

#include <engine/core/calendar.hpp>
#include <engine/studies/training.hpp>

namespace durcast::detail {
namespace {

Duration detect_resolution(std::span<const Spell> spells) {
  std::int64_t tick = 0;
  for (const Spell& spell : spells) tick = std::gcd(tick, spell.duration().count());
  return Duration{tick};
}

double rms_move(const SpellSeries& series) {
  double sum = 0;
  for (const Spell& spell : series.spells) {
    const double move =
        series.stream.relative ? spell.move / (spell.price - spell.move) : spell.move;
    sum += move * move;
  }
  return std::sqrt(sum / static_cast<double>(series.spells.size()));
}

std::vector<std::size_t> first_spells_of_days(std::span<const Spell> spells) {
  std::vector<std::size_t> firsts = {0};
  for (std::size_t i = 1; i < spells.size(); ++i) {
    if (spells[i].start.trading_day != spells[i - 1].start.trading_day) firsts.push_back(i);
  }
  return firsts;
}

/// Estimates what a stream's models share: the resolution, the typical move and the seasonality.
StreamModels prepare(const SpellSeries& series, const TrainingOptions& options, double day_start) {
  StreamModels entry{.symbol = std::string(series.symbol.name()), .stream = series.stream};
  entry.resolution = options.resolution.value_or(detect_resolution(series.spells));
  if (series.spells.empty() || !series.stamped) return entry;
  if (series.stream.kind == StreamKind::price) entry.rms_move = rms_move(series);
  entry.daily_restart = options.daily_restart;

  std::vector<ClockPoint> starts;
  std::vector<double> seconds;
  for (const Spell& spell : series.spells) {
    starts.push_back(spell.start.clock);
    seconds.push_back(spell.seconds);
  }
  const bool seasonal = first_spells_of_days(series.spells).size() >= 3 || options.by_weekday;
  entry.seasonal = fit_seasonality(
      starts, seconds,
      {.kind = options.seasonal.value_or(seasonal ? SeasonalKind::spline : SeasonalKind::none),
       .by_weekday = options.by_weekday,
       .weekday_factor = options.weekday_factor,
       .day_start = day_start});
  return entry;
}

/// Keeps the best of the fits that stand for one model.
void keep_best(const std::string& model, std::span<FitOutcome> outcomes, TrainedStream& stream) {
  OrderChoice choice{model};
  for (FitOutcome& outcome : outcomes) {
    if (outcome.fit) choice.candidates.push_back(std::move(*outcome.fit));
  }
  if (choice.candidates.empty()) {
    stream.failures.push_back({model, std::move(outcomes.front().failure)});
    return;
  }
  choice.chosen =
      std::ranges::min_element(choice.candidates, {}, &Fit::bic) - choice.candidates.begin();
  const Fit& best = choice.candidates[choice.chosen];
  if (std::ranges::none_of(stream.models.fits,
                           [&](const Fit& fit) { return fit.spec.name == best.spec.name; }))
    stream.models.fits.push_back(best);
  if (outcomes.size() > 1) stream.orders.push_back(std::move(choice));
}

}  // namespace

Sample sample_of(std::span<const Spell> spells, const StreamModels& entry) {
  Sample sample{.resolution = to_seconds(entry.resolution)};
  const Seasonality seasonality(entry.seasonal);
  sample.seconds.reserve(spells.size());
  sample.contexts.reserve(spells.size());
  for (const Spell& spell : spells) {
    sample.seconds.push_back(spell.seconds);
    sample.contexts.push_back(spell.start.context(seasonality));
  }
  if (entry.daily_restart) sample.restarts = first_spells_of_days(spells);
  return sample;
}

std::vector<TrainedStream> train(std::span<const SpellSeries> series,
                                 const TrainingOptions& options) {
  const double day_start = to_seconds(Calendar(options.market).day_start());
  std::vector<TrainedStream> trained(series.size());
  std::vector<Sample> samples(series.size());
  std::vector<std::vector<std::string>> candidates;
  for (const std::string& model : options.models) {
    auto& names = candidates.emplace_back();
    if (options.max_order > 0) names = order_candidates(model, options.max_order);
    if (names.empty()) names = {model};
  }
  std::vector<FitRequest> requests;
  for (std::size_t i = 0; i < series.size(); ++i) {
    options.check_stop();
    trained[i].models = prepare(series[i], options, day_start);
    samples[i] = sample_of(series[i].spells, trained[i].models);
    for (const std::vector<std::string>& names : candidates) {
      for (const std::string& name : names) requests.push_back({&samples[i], name});
    }
  }
  std::vector<FitOutcome> outcomes = fit_all(requests, options.fit);
  std::span<FitOutcome> rest = outcomes;
  for (TrainedStream& stream : trained) {
    for (std::size_t i = 0; i < candidates.size(); ++i) {
      keep_best(options.models[i], rest.first(candidates[i].size()), stream);
      rest = rest.subspan(candidates[i].size());
    }
  }
  return trained;
}

std::vector<Spell> spells_of(std::span<const double> seconds) {
  std::vector<Spell> spells;
  spells.reserve(seconds.size());
  for (const double duration : seconds) spells.push_back({.seconds = duration});
  return spells;
}

}  // namespace durcast::detail
