#include <cmath>

#include <engine/core/calendar.hpp>
#include <engine/core/clock_tick.hpp>
#include <engine/core/opening_pace.hpp>
#include <engine/studies/training.hpp>

namespace durcast::detail {
namespace {

Duration detect_resolution(std::span<const Spell> spells) {
  std::int64_t tick = 0;
  for (const Spell& spell : spells) tick = common_tick(tick, spell.duration());
  return Duration{tick};
}

double rms_move(const SpellSeries& series) {
  double sum = 0;
  double count = 0;
  for (const Spell& spell : series.spells) {
    const double unit = series.stream.relative ? spell.price - spell.move : 1;
    if (unit <= 0) continue;
    const double move = spell.move / unit;
    sum += move * move;
    ++count;
  }
  return count > 0 ? std::sqrt(sum / count) : 0;
}

/// Estimates what a stream's models share: the resolution, the typical move and the seasonality.
StreamModels prepare(const SpellSeries& series, const TrainingPlan& options, double day_start) {
  StreamModels entry{.symbol = std::string(series.symbol.name()), .stream = series.stream};
  entry.resolution =
      options.resolution.value_or(series.stamped ? detect_resolution(series.spells) : Duration{});
  if (series.spells.empty() || !series.stamped) return entry;
  if (series.stream.kind == StreamKind::price) entry.rms_move = rms_move(series);
  entry.daily_restart = options.daily_restart;

  std::vector<ClockPoint> starts;
  std::vector<double> seconds;
  for (const Spell& spell : series.spells) {
    starts.push_back(spell.start.clock);
    seconds.push_back(spell.seconds);
  }
  // Fewer days cannot tell a daily pattern from chance.
  constexpr std::size_t fewest_seasonal_days = 3;
  const bool seasonal =
      first_spells_of_days(series.spells).size() >= fewest_seasonal_days || options.by_weekday;
  entry.seasonal = fit_seasonality(
      starts, seconds,
      {.kind = options.seasonal.value_or(seasonal ? SeasonalKind::spline : SeasonalKind::none),
       .by_weekday = options.by_weekday,
       .weekday_factor = options.weekday_factor,
       .day_start = day_start});
  return entry;
}

/// Candidate models of which one is kept, and the name under which the user asked for them.
struct Rivals {
  std::string model;
  std::vector<std::string> names;
  /// The last `reserves` names count only if the best of the others has an unsound mean.
  std::size_t reserves = 0;
};

std::vector<Rivals> rivals_on(const Sample& sample, const TrainingPlan& options) {
  const bool without_bursts =
      options.default_models && sample.seconds.size() < fewest_spells_for_bursts;
  std::vector<Rivals> all;
  for (const std::string& model : options.models) {
    if (without_bursts && model == default_burst_model) continue;
    std::vector<std::string> names;
    if (options.max_order > 0) names = order_candidates(model, options.max_order);
    if (names.empty()) names = {model};
    if (all.empty() || !options.keep_best_only) all.push_back({model});
    all.back().names.insert(all.back().names.end(), names.begin(), names.end());
  }
  if (without_bursts && options.keep_best_only) {
    // Bursts can still throw the plain model's mean off a thousandfold. A gamma law's likelihood is
    // highest where the errors average 1, so it keeps the mean whatever the waits' true shape.
    all.back().names.insert(all.back().names.end(), {"log1/gamma", "constant/gamma"});
    all.back().reserves = 2;
  }
  return all;
}

bool has_sound_mean(const Fit& fit) {
  constexpr double widest_factor = 1.25;
  return std::abs(std::log(fit.mean_ratio.value_or(0))) <= std::log(widest_factor);
}

void add_candidates(std::span<FitOutcome> outcomes, ModelChoice& choice) {
  for (FitOutcome& outcome : outcomes) {
    if (outcome.fit) choice.candidates.push_back(std::move(*outcome.fit));
  }
}

/// Keeps the best of the fits that stand for one model.
void keep_best(const Rivals& rivals, std::span<FitOutcome> outcomes, TrainedStream& stream) {
  ModelChoice choice{rivals.model};
  std::vector<Fit>& fits = choice.candidates;
  const std::size_t contenders = outcomes.size() - rivals.reserves;
  add_candidates(outcomes.first(contenders), choice);
  if (fits.empty()) {
    stream.failures.push_back({rivals.model, std::move(outcomes.front().failure)});
    return;
  }
  auto best = std::ranges::min_element(fits, {}, &Fit::bic);
  if (rivals.reserves > 0 && !has_sound_mean(*best)) {
    add_candidates(outcomes.subspan(contenders), choice);
    best = std::ranges::min_element(
        fits, {}, [](const Fit& fit) { return std::pair(!has_sound_mean(fit), fit.bic()); });
  }
  choice.chosen = best - fits.begin();
  if (std::ranges::none_of(stream.models.fits,
                           [&](const Fit& fit) { return fit.spec.name == best->spec.name; }))
    stream.models.fits.push_back(*best);
  if (contenders > 1 || fits.size() > 1) stream.orders.push_back(std::move(choice));
}

}  // namespace

std::vector<std::size_t> first_spells_of_days(std::span<const Spell> spells) {
  std::vector<std::size_t> firsts = {0};
  for (std::size_t i = 1; i < spells.size(); ++i) {
    if (spells[i].start.trading_day != spells[i - 1].start.trading_day) firsts.push_back(i);
  }
  return firsts;
}

Sample sample_of(std::span<const Spell> spells, const StreamModels& entry) {
  Sample sample{.resolution = to_seconds(entry.resolution)};
  const Seasonality seasonality(entry.seasonal);
  sample.seconds.reserve(spells.size());
  sample.contexts.reserve(spells.size());
  OpeningPace pace;
  for (std::size_t i = 0; i < spells.size(); ++i) {
    const Spell& spell = spells[i];
    sample.seconds.push_back(spell.seconds);
    Context& context = sample.contexts.emplace_back(spell.start.context(seasonality));
    const bool new_day = i == 0 || spell.start.trading_day != spells[i - 1].start.trading_day;
    const bool daily_restart = entry.daily_restart && new_day;
    const std::optional<double> opening_mean =
        i == 0 ? std::nullopt : pace.restart_after(spell.start.time - spells[i - 1].end);
    if (daily_restart || opening_mean) sample.restarts.push_back(i);
    if (opening_mean && !daily_restart) context.opening_mean = *opening_mean;
    pace.see(spell.seconds);
  }
  return sample;
}

std::vector<TrainedStream> train(std::span<const SpellSeries> series, const TrainingPlan& options) {
  const double day_start = to_seconds(Calendar(options.market).day_start());
  std::vector<TrainedStream> trained(series.size());
  std::vector<Sample> samples(series.size());
  std::vector<std::vector<Rivals>> rivals(series.size());
  std::vector<FitRequest> requests;
  for (std::size_t i = 0; i < series.size(); ++i) {
    options.check_stop();
    trained[i].models = prepare(series[i], options, day_start);
    samples[i] = sample_of(series[i].spells, trained[i].models);
    samples[i].covariates = options.covariates;
    rivals[i] = rivals_on(samples[i], options);
    for (const Rivals& group : rivals[i]) {
      for (const std::string& name : group.names) requests.push_back({&samples[i], name});
    }
  }
  std::vector<FitOutcome> outcomes = fit_all(requests, options.fit);
  std::span<FitOutcome> rest = outcomes;
  for (std::size_t i = 0; i < series.size(); ++i) {
    for (const Rivals& group : rivals[i]) {
      keep_best(group, rest.first(group.names.size()), trained[i]);
      rest = rest.subspan(group.names.size());
    }
  }
  return trained;
}

}  // namespace durcast::detail
