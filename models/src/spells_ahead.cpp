#include <algorithm>
#include <numeric>
#include <stdexcept>

#include <fmt/format.h>

#include <durcast/models/spells_ahead.hpp>

#include "filter.hpp"

namespace durcast {
namespace {

constexpr unsigned path_bits = 13;
constexpr std::size_t path_count = std::size_t{1} << path_bits;

/// A Latin hypercube (McKay, Beckman and Conover 1979): at each step, the paths have one draw in
/// each of `path_count` equal strata. That takes nearly all the noise out of the means.
double stratified_draw(std::size_t step, std::size_t path) {
  std::uint64_t stratum = path;
  for (std::uint64_t round = 0; round < 3; ++round) {
    // Multiplying by an odd number, adding, and folding in the high bits each permute the strata.
    const std::uint64_t key = detail::random_bits(round + 1, step);
    stratum = (stratum * (key | 1) + (key >> 32)) % path_count;
    stratum ^= stratum >> (path_bits / 2);
  }
  return (static_cast<double>(stratum) + 0.5) / path_count;
}

ClockPoint later_by(ClockPoint start, double seconds) {
  constexpr double day = 86'400;
  const double second = start.second_of_day + seconds;
  if (!std::isfinite(second)) return start;
  return {std::fmod(second, day),
          (start.weekday + static_cast<int>(std::fmod(second / day, 7))) % 7};
}

}  // namespace

void SpellsAhead::check_count(std::size_t count) {
  if (count < 1 || count > max_count)
    throw std::invalid_argument(fmt::format("the spells ahead must be from 1 to {}", max_count));
}

// The means average each path's conditional means rather than its draws, which vary far more.
SpellsAhead::SpellsAhead(const Forecaster& forecaster, std::size_t count,
                         const PresentSpell& present) {
  check_count(count);
  const Distribution first = forecaster.forecast(present.context).after(present.waited);
  means_.resize(count);
  means_[0] = first.mean().value_or(detail::infinity);
  sums_.reserve(path_count);
  const double first_season = present.seasonality.log_factor(present.start);
  for (std::size_t path = 0; path < path_count; ++path) {
    const std::unique_ptr<detail::Filter> filter = forecaster.filter_->clone();
    Context context = present.context;
    double sum = first.quantile(stratified_draw(0, path));
    double wait = present.waited + sum;
    for (std::size_t step = 1; step < count; ++step) {
      filter->step({wait, present.resolution}, context);
      filter->stop_learning();
      const ClockPoint now = later_by(present.start, present.waited + sum);
      context = {.log_season = present.context.log_season +
                               (present.seasonality.log_factor(now) - first_season),
                 .covariates = context.covariates};
      if (present.covariates_revert) context.covariates.fill(NAN);
      const Distribution next = filter->open(context);
      means_[step] += next.mean().value_or(detail::infinity) / path_count;
      wait = next.quantile(stratified_draw(step, path));
      sum += wait;
    }
    sums_.push_back(sum);
  }
  std::ranges::sort(sums_);
}

double SpellsAhead::mean() const { return std::reduce(means_.begin(), means_.end()); }

double SpellsAhead::cdf(double seconds) const {
  if (std::isnan(seconds)) return seconds;
  const auto above = std::ranges::upper_bound(sums_, seconds);
  if (above == sums_.begin()) return 0;
  if (above == sums_.end()) return 1;
  const double between = (seconds - above[-1]) / (above[0] - above[-1]);
  return (static_cast<double>(above - sums_.begin()) - 0.5 + between) / path_count;
}

double SpellsAhead::quantile(double level) const {
  if (!(level > 0 && level < 1)) return level == 0 ? 0 : level == 1 ? detail::infinity : NAN;
  const double rank = std::clamp(level * path_count - 0.5, 0.0, path_count - 1.0);
  const std::size_t below = std::min(static_cast<std::size_t>(rank), path_count - 2);
  return std::lerp(sums_[below], sums_[below + 1], rank - static_cast<double>(below));
}

}  // namespace durcast
