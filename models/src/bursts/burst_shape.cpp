#include "bursts/burst_shape.hpp"

#include <models/instruction_set.hpp>

namespace durcast::detail {
namespace {

/// The tables' errors are absolute, so the quantiles of smaller tails are solved in logs.
constexpr double farthest_tabulated_tail = 1e-3;
constexpr std::size_t most_searches = 48;
constexpr int most_rounds = 100;
/// The longest first step of a root search, in the log of the wait.
constexpr double first_reach = 2;

// A forecast's state holds the log mean of an ordinary wait, with and without the pace guard's
// factor, and then the components' weights. state[1] + u is the log wait at which the bursts are
// evaluated.
double unpaced_location(const ShapeState& state) { return state[1]; }
double ordinary_weight(const ShapeState& state) { return state[2]; }
double burst_weight(const ShapeState& state, std::size_t kind) { return state[3 + kind]; }

/// Interpolates linearly between the grid's points, and is constant beyond them.
double interpolate(std::span<const double> grid, double level) {
  const auto size = static_cast<double>(grid.size());
  const double place = std::min(std::max(0.0, level * size - 0.5), size - 1.001);
  const auto index = static_cast<int>(place);
  return grid[index] + (place - index) * (grid[index + 1] - grid[index]);
}

}  // namespace

/// Halley's method on the CDF, which needs no logs. The CDF is nearly flat between the components,
/// so steps are limited until the root is bracketed, and from then on bisection backs them up.
struct BurstShape::RootSearch {
  const ShapeState* state;
  double* result;
  double level;
  double u;
  std::array<double, 2> bracket;
  double reach;

  /// Takes a step from the CDF at u, and returns whether another is needed.
  bool advance(const CdfPoint& at, double last_step) {
    const double miss = level - at.cdf;
    const double squared = at.density * at.density;
    // Far from the root the second derivative is unreliable, so it may at most double Newton's
    // step.
    const double step = miss * at.density / (squared + std::max(miss * at.bend, -squared) / 2);
    const bool found = std::abs(miss) < last_step * at.density;
    bracket[miss > 0 ? 0 : 1] = u;
    const auto [low, high] = bracket;
    if (found || (std::abs(step) < reach && u + step > low && u + step < high)) [[likely]] {
      u += step;
      reach = std::min(reach, (high - low) / 2);
    } else if (high - low < infinity) {
      u = (low + high) / 2;
      reach = (high - low) / 2;
    } else {
      u += std::copysign(reach, miss);
      reach *= 2;
    }
    return !found;
  }
};

BurstShape::BurstShape(ErrorLaw<double> law, const Bursts<double>& bursts)
    : ordinary_(std::move(law), {}),
      bursts_(bursts),
      // Halley's method cubes its error, so this leaves a billionth of the narrowest component.
      last_step_(1e-3 / std::max({bursts[0].precision(), bursts[1].precision(),
                                  1 / ordinary_.law().bulk().spread, 1.0})) {
  for (std::size_t i = 0; i < ordinary_quantiles_.size(); ++i) {
    const double level = (static_cast<double>(i) + 0.5) / std::tuple_size_v<QuantileGrid>;
    ordinary_quantiles_[i] = ordinary_.quantile({}, level);
    normal_quantiles_[i] = normal_quantile(level);
  }
}

Distribution BurstShape::forecast(double location, double log_pace,
                                  const BurstWeights<double>& weights) const {
  const double mean = weights.ordinary * exp(location) + mean_of_bursts(bursts_, weights);
  return {*this,
          {location + log_pace, location, weights.ordinary, weights.bursts[0], weights.bursts[1]},
          log_pace == 0 ? mean : mean * exp(log_pace)};
}

LogPoint BurstShape::at(const ShapeState& state, double u) const {
  LogMixture mixture;
  mixture.add(log(ordinary_weight(state)), ordinary_.at(state, u));
  for (std::size_t kind = 0; kind < burst_kinds; ++kind) {
    const LogNormalBurst<double>& burst = bursts_[kind];
    const double z = burst.standardised(unpaced_location(state) + u);
    mixture.add(log(burst_weight(state, kind)),
                {LogNormalBurst<double>::log_density(z) + log(burst.precision()), log_normal_cdf(z),
                 log_normal_cdf(-z)});
  }
  return mixture.total();
}

CdfPoint BurstShape::ordinary_cdf(double u) const {
  using Law = ErrorLaw<double>;
  if (law().covers(u)) [[likely]] {
    const Law::Piece& piece = law().pieces()[law().piece_index(u)];
    const double t = u - piece.middle;
    double bend = 0;
    for (int i = node_count - 1; i > 0; --i) bend = bend * t + i * (i + 1) * piece.terms[i];
    return {piece.below + Law::polynomial(piece, t), Law::derivative(piece, t), bend};
  }
  // About 10⁻⁸ of the mass lies beyond the table, and an exponential tail places it well enough.
  const bool left = u < law().bulk().centre;
  const Law::Piece& piece = left ? law().pieces().front() : law().pieces().back();
  const double edge = (left ? -1 : 1) * (piece.end - piece.middle);
  const double rise = Law::polynomial(piece, edge);
  const double mass = left ? piece.below + rise : piece.above - rise;
  const double rate = Law::derivative(piece, edge) / mass;
  const double tail = mass * exp(-rate * std::abs(u - piece.middle - edge));
  return {left ? tail : 1 - tail, rate * tail, (left ? rate : -rate) * rate * tail};
}

CdfPoint BurstShape::mixture_cdf(const ShapeState& state, double u) const {
  CdfPoint sum{};
  const auto add = [&sum](double weight, const CdfPoint& part) {
    sum.cdf += weight * part.cdf;
    sum.density += weight * part.density;
    sum.bend += weight * part.bend;
  };
  add(ordinary_weight(state), ordinary_cdf(u));
  for (std::size_t kind = 0; kind < burst_kinds; ++kind)
    add(burst_weight(state, kind), bursts_[kind].cdf(unpaced_location(state) + u));
  return sum;
}

// The quantile that the mixture would have if its components lay in order and did not overlap.
double BurstShape::guess(const ShapeState& state, double level) const {
  for (std::size_t kind = 0; kind < burst_kinds; ++kind) {
    const double weight = burst_weight(state, kind);
    if (level < weight)
      return bursts_[kind].log_seconds_at(interpolate(normal_quantiles_, level / weight)) -
             unpaced_location(state);
    level -= weight;
  }
  return interpolate(ordinary_quantiles_, level / ordinary_weight(state));
}

// Each search is a serial chain of steps. Interleaving the searches lets the processor overlap
// them, and does not change any result.
void BurstShape::finish(std::span<RootSearch> searches) const {
  with_best_instructions([&] {
    std::array<RootSearch*, most_searches> open;
    std::array<CdfPoint, most_searches> points;
    std::size_t count = 0;
    for (RootSearch& search : searches) open[count++] = &search;
    for (int round = 0; round < most_rounds && count > 0; ++round) {
      for (std::size_t i = 0; i < count; ++i) points[i] = mixture_cdf(*open[i]->state, open[i]->u);
      std::size_t kept = 0;
      for (std::size_t i = 0; i < count; ++i) {
        open[kept] = open[i];
        kept += open[i]->advance(points[i], last_step_) ? 1 : 0;
      }
      count = kept;
    }
    for (const RootSearch& search : searches) *search.result = search.u;
  });
}

void BurstShape::quantiles(std::span<const ShapeState* const> states,
                           std::span<const double> levels, double* const* rows) const {
  std::array<RootSearch, most_searches> searches;
  std::size_t count = 0;
  for (std::size_t j = 0; j < levels.size(); ++j) {
    const double level = levels[j];
    for (std::size_t i = 0; i < states.size(); ++i) {
      if (std::min(level, 1 - level) < farthest_tabulated_tail) {
        rows[i][j] = Shape::quantile(*states[i], level);
        continue;
      }
      searches[count++] = {
          states[i],  &rows[i][j], level, guess(*states[i], level), {-infinity, infinity},
          first_reach};
      if (count == most_searches) finish({searches.data(), std::exchange(count, 0)});
    }
  }
  finish({searches.data(), count});
}

double BurstShape::quantile(const ShapeState& state, double level) const {
  double u = 0;
  quantiles(std::array{&state}, {&level, 1}, std::array{&u}.data());
  return u;
}

}  // namespace durcast::detail
