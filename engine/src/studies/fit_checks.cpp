#include <cmath>

#include <engine/core/spell_scorer.hpp>
#include <engine/studies/training.hpp>
#include <models/evaluation.hpp>
#include <models/parallel.hpp>

namespace durcast {
namespace detail {
namespace {

/// The PITs' draws are those of an Engine with its default seed.
struct SamplePass {
  SamplePass(const SpellSeries& series, const StreamModels& entry, const Fit& fit)
      : scorer(entry, fit, EngineOptions{}.seed, series.spells),
        sample(sample_of(series.spells, entry)) {
    for (std::size_t i = 0; i < series.spells.size(); ++i) {
      const auto [forecast, score] = scorer.step();
      const double seasonal = seasonals.emplace_back(std::exp(sample.contexts[i].log_season));
      adjusted.push_back(sample.seconds[i] / seasonal);
      means.push_back(forecast.mean().value_or(NAN) / seasonal);
      pits.push_back(score.pit);
    }
  }

  SpellScorer scorer;
  Sample sample;
  std::vector<double> seasonals;
  /// These two are over the seasonal factors.
  std::vector<double> adjusted;
  std::vector<double> means;
  std::vector<double> pits;
};

/// All but the tests of the specification.
void check_residuals(const StreamFit& stream, const Fit& fit, std::size_t ahead,
                     FitChecks& checks) {
  const SamplePass pass(stream.series, stream.models, fit);
  checks.uniformity = test_uniformity(pass.pits);
  checks.residuals = test_residuals(pass.pits);
  if (std::isfinite(mean_of(pass.means)))
    checks.standardized = standardize_residuals(pass.adjusted, pass.means);
  checks.wald = wald_tests(fit);
  if (ahead > 0) checks.ahead = pass.scorer.ahead(ahead);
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

std::vector<FittedSpell> StreamFit::fitted_spells(std::size_t fit) const {
  const detail::SamplePass pass(series, models, models.fits.at(fit));
  const std::vector<double> states = detail::smoothed_states(models.fits[fit].spec, pass.sample);
  std::vector<FittedSpell> spells;
  spells.reserve(pass.pits.size());
  for (std::size_t i = 0; i < pass.pits.size(); ++i) {
    spells.push_back({pass.seasonals[i], pass.means[i], pass.adjusted[i] / pass.means[i],
                      pass.pits[i], states.empty() ? std::nullopt : std::optional(states[i])});
  }
  return spells;
}

}  // namespace durcast
