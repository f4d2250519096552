#include <algorithm>
#include <cmath>
#include <utility>

#include <engine/core/spell_scorer.hpp>
#include <engine/studies/training.hpp>
#include <models/evaluation.hpp>
#include <models/parallel.hpp>

namespace durcast {
namespace detail {
namespace {

/// One pass of a fit over its sample. The PITs are randomised as by an Engine with the default
/// seed.
struct SamplePass {
  SamplePass(const SpellSeries& series, const StreamModels& entry, const Fit& fit)
      : scorer(entry, fit, EngineOptions{}.seed, series) {
    const Seasonality curve(entry.seasonal);
    for (const Spell& spell : series.spells) {
      const auto [forecast, score] = scorer.step();
      const double seasonal = seasonals.emplace_back(std::exp(curve.log_factor(spell.start.clock)));
      adjusted.push_back(spell.seconds / seasonal);
      means.push_back(forecast.mean().value_or(NAN) / seasonal);
      pits.push_back(score.pit);
      diagnostics.add(score, spell.seconds, forecast.mean());
    }
  }

  SpellScorer scorer;
  std::vector<double> seasonals;
  /// The durations and their forecast means, both divided by the seasonal factors.
  std::vector<double> adjusted;
  std::vector<double> means;
  std::vector<double> pits;
  Diagnostics diagnostics{2};
};

/// Fills in all the checks but the specification tests.
void check_residuals(const StreamFit& stream, const Fit& fit, std::size_t ahead,
                     FitChecks& checks) {
  SamplePass pass(stream.series, stream.models, fit);
  checks.report = pass.diagnostics.snapshot().cumulative();
  checks.uniformity = test_uniformity(pass.pits);
  checks.residuals = test_residuals(pass.pits);
  if (std::isfinite(mean_of(pass.means)))
    checks.standardized = standardize_residuals(pass.adjusted, pass.means);
  checks.wald = wald_tests(fit);
  if (ahead > 0) checks.ahead = pass.scorer.ahead(ahead);
}

/// Bin edges from 0, evenly spaced in logs over the bulk of the spells. With a stamp resolution,
/// edges fall halfway between its multiples, so that each recorded duration lies wholly in one bin.
std::vector<double> age_edges(std::span<const Spell> spells, double tick) {
  constexpr int bins = 24;
  std::vector<double> sorted;
  for (const Spell& spell : spells) sorted.push_back(spell.seconds);
  std::ranges::sort(sorted);
  const double low = sorted[sorted.size() / 50];
  const double high = sorted[sorted.size() - 1 - std::max<std::size_t>(sorted.size() / 500, 5)];
  std::vector<double> edges = {0};
  for (int bin = 0; bin <= bins; ++bin) {
    const double age = low * std::pow(high / low, 1.0 * bin / bins);
    const double edge = tick > 0 ? (std::round(age / tick) + 0.5) * tick : age;
    if (edge > edges.back()) edges.push_back(edge);
  }
  return edges;
}

}  // namespace

// Each fit is two tasks, so that even one keeps two cores busy.
void check_fits(std::span<StreamFit> streams, std::size_t ahead, const FitOptions& options) {
  std::vector<std::pair<StreamFit*, std::size_t>> fits;
  for (StreamFit& stream : streams) {
    stream.checks.resize(stream.models.fits.size());
    for (std::size_t place = 0; place < stream.checks.size(); ++place)
      fits.emplace_back(&stream, place);
  }
  run_in_parallel(2 * fits.size(), options.threads, [&](std::size_t task) {
    if (options.stop.stop_requested()) return;
    const auto [stream, place] = fits[task / 2];
    const Fit& fit = stream->models.fits[place];
    if (task % 2 == 0) {
      check_residuals(*stream, fit, ahead, stream->checks[place]);
    } else {
      stream->checks[place].specification =
          test_specification(fit.spec, sample_of(stream->series.spells, stream->models));
    }
  });
}

}  // namespace detail

std::vector<HazardBin> StreamFit::hazards(std::size_t fit) const {
  struct Tally {
    double at_risk = 0;
    double ended = 0;
    double expected = 0;
  };
  constexpr std::size_t enough_spells = 50'000;
  const std::vector<double> edges = detail::age_edges(series.spells, to_seconds(models.resolution));
  std::vector<Tally> tallies(edges.size() - 1);
  detail::SpellScorer scorer(models, models.fits.at(fit), EngineOptions{}.seed, series);
  const std::size_t stride = series.spells.size() / enough_spells + 1;
  for (std::size_t i = 0; i < series.spells.size(); ++i) {
    const Distribution forecast = scorer.step().forecast;
    if (i % stride != 0) continue;
    const double seconds = series.spells[i].seconds;
    double survival = 1;
    for (std::size_t bin = 0; bin < tallies.size() && edges[bin] < seconds; ++bin) {
      const double before = std::exchange(survival, forecast.survival(edges[bin + 1]));
      tallies[bin].at_risk += 1;
      tallies[bin].ended += seconds <= edges[bin + 1] ? 1 : 0;
      tallies[bin].expected += before > 0 ? 1 - survival / before : 1;
    }
  }
  std::vector<HazardBin> bins;
  for (std::size_t bin = 0; bin < tallies.size(); ++bin) {
    const auto rate = [&](double ended) {
      return -std::log1p(-ended / tallies[bin].at_risk) / (edges[bin + 1] - edges[bin]);
    };
    bins.push_back(
        {edges[bin], edges[bin + 1], rate(tallies[bin].ended), rate(tallies[bin].expected)});
  }
  return bins;
}

std::vector<FittedSpell> StreamFit::fitted_spells(std::size_t fit) const {
  const detail::SamplePass pass(series, models, models.fits.at(fit));
  const std::vector<double> states =
      detail::smoothed_states(models.fits[fit].spec, detail::sample_of(series.spells, models));
  std::vector<FittedSpell> spells;
  spells.reserve(pass.pits.size());
  for (std::size_t i = 0; i < pass.pits.size(); ++i) {
    spells.push_back({pass.seasonals[i], pass.means[i], pass.adjusted[i] / pass.means[i],
                      pass.pits[i], states.empty() ? std::nullopt : std::optional(states[i])});
  }
  return spells;
}

}  // namespace durcast
