#include "shape.hpp"

#include <models/instruction_set.hpp>

#include "filter.hpp"

namespace durcast::detail {

namespace {

[[gnu::noinline]] Scored<double> score_beyond_table(const ErrorLaw<double>& law, const Wait& wait,
                                                    double location) {
  return law.score(wait, location);
}

}  // namespace

double Shape::quantile(const ShapeState& state, double level) const {
  return level < 0.5 ? solve(state, Tail::lower, log(level))
                     : solve(state, Tail::upper, log1p(-level));
}

void Shape::quantiles(std::span<const ShapeState* const> states, std::span<const double> levels,
                      double* const* rows) const {
  for (std::size_t i = 0; i < states.size(); ++i) {
    for (std::size_t j = 0; j < levels.size(); ++j) rows[i][j] = quantile(*states[i], levels[j]);
  }
}

// Newton's method on ln(−ln P), which is close to a straight line in u for every tail here. It
// widens its steps until the root is bracketed, and bisects if a step would leave the bracket.
double Shape::solve(const ShapeState& state, Tail tail, double log_probability,
                    double guess) const {
  const double sign = tail == Tail::lower ? -1 : 1;
  double low = -infinity;
  double high = infinity;
  double longest = 2;
  double u = guess;
  for (int iteration = 0; iteration < 200; ++iteration) {
    const LogPoint point = at(state, u);
    const double log_tail = tail == Tail::lower ? point.lower : point.upper;
    const double excess = sign * log(log_tail / log_probability);
    if (excess == 0) return u;
    (excess > 0 ? high : low) = u;
    const double step = excess * log_tail / exp(point.density - log_tail);
    if (std::abs(step) < 1e-11 && std::abs(excess) < 1e-7) return u + step;
    if (std::abs(step) < longest) {
      u += step;
    } else {
      u -= std::copysign(longest, excess);
      longest *= 2;
    }
    if (!(u > low && u < high)) {
      u = std::isfinite(high - low) ? (low + high) / 2 : u - std::copysign(longest, excess);
    }
    if (high - low < 1e-14) break;
  }
  return u;
}

ScaledLaw::ScaledLaw(ErrorLaw<double> law, std::span<const double> levels) : law_(std::move(law)) {
  for (const double level : levels) known_quantiles_.emplace_back(level, quantile({}, level));
}

LogPoint ScaledLaw::at(const ShapeState& /*state*/, double u) const {
  const auto [lower, upper] = law_.log_tails(u);
  return {law_.log_density(u), lower, upper};
}

double ScaledLaw::quantile(const ShapeState& state, double level) const {
  for (const auto& [known_level, u] : known_quantiles_) {
    if (known_level == level) return u;
  }
  return Shape::quantile(state, level);
}

void ScaledLaw::quantiles(std::span<const ShapeState* const> states, std::span<const double> levels,
                          double* const* rows) const {
  for (std::size_t j = 0; j < levels.size(); ++j) {
    const double u = quantile(*states.front(), levels[j]);
    for (std::size_t i = 0; i < states.size(); ++i) rows[i][j] = u;
  }
}

void ScaledLaw::score_block(const SpellBlock& block, const double* locations,
                            BlockScores& scores) const {
  // The table gives nearly every mass, and their logs are then taken together.
  SpellBlock::Column<double> offsets;
  with_best_instructions([&] {
    // A short block suggests many streams, whose tables are not in the cache, so prefetch the
    // pieces.
    for (std::size_t i = 0; i < block.count && block.count < SpellBlock::capacity; ++i)
      law_.prefetch_piece(block.waits[i].log_high - locations[i]);
    for (std::size_t i = 0; i < block.count; ++i) {
      const Wait& wait = block.waits[i];
      Scored<double> scored{};
      double mass = law_.tabulated_mass(wait, locations[i], scored.cdf_low);
      if (mass > 0) [[likely]] {
        scored.cdf_span = wait.log_span == 0 ? 0 : mass;
      } else {
        scored = score_beyond_table(law_, wait, locations[i]);
        mass = 1;
      }
      scores.pits[i] = pit_of(scored, block.draws[i]);
      scores.log_scores[i] = mass;
      offsets[i] = scored.log_mass - wait.log_unit;
      scores.means[i] = locations[i + 1];
    }
  });
  take_logs(scores.log_scores.data(), block.count);
  take_exps(scores.means.data(), block.count);
  for (std::size_t i = 0; i < block.count; ++i) scores.log_scores[i] += offsets[i];
  for (std::size_t i = 0; i < block.count && scores.forecasts[0] != nullptr; ++i)
    new (scores.forecasts[i]) Distribution(*this, {locations[i + 1]}, scores.means[i]);
}

}  // namespace durcast::detail
