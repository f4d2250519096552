#include "horizon/outcome_laws.hpp"

#include <algorithm>
#include <cmath>

namespace durcast::detail {
namespace {

const OutcomeHistogram::Masses prior_of_returns = OutcomeHistogram::prior(0, 0.68, 0.68, 100);
const OutcomeHistogram::Masses prior_of_totals = OutcomeHistogram::prior(-0.2, 0.62, 0.8, 20);

}  // namespace

OutcomeLaws::OutcomeLaws()
    : histograms_{OutcomeHistogram(prior_of_returns), OutcomeHistogram(prior_of_totals),
                  OutcomeHistogram(prior_of_totals)} {}

OutcomeLaws::Scales OutcomeLaws::scales(const ForecastBasis& basis, double tick) const {
  using enum OutcomeScale::Kind;
  const auto& [variance, trades, volume] = basis.values;
  Scales all;
  if (variance && basis.price > 0) {
    // However calm the price, a move of one tick must not lie beyond the histogram.
    const double step = tick / basis.price;
    const double spread = std::sqrt(*variance * basis.seconds + 0.1 * step * step);
    if (spread > 0) all[0] = {.spread = spread, .tick = step};
  }
  if (trades) all[1] = scale_of_total(count, *trades, *trades, basis.seconds, none_);
  if (trades && volume) all[2] = scale_of_total(amount, *volume, *trades, basis.seconds, none_);
  return all;
}

void OutcomeLaws::learn(const ForecastBasis& basis, double tick, double price, double trades,
                        double volume) {
  const auto [of_return, of_trades, of_volume] = scales(basis, tick);
  if (of_return && price > 0)
    histograms_[0].learn(of_return->cell_of(std::log(price / basis.price)), true);
  if (of_trades && of_trades->none < 1 && trades > 0)
    histograms_[1].learn(of_trades->cell_of(trades), false);
  if (of_volume && of_volume->none < 1 && volume > 0)
    histograms_[2].learn(of_volume->cell_of(volume), false);
  if (basis.values.trades) none_.learn(*basis.values.trades, trades == 0);
}

HorizonDistributions OutcomeLaws::distributions(const ForecastBasis& basis, double tick) const {
  return distributions(basis, tick, *this, 0);
}

HorizonDistributions OutcomeLaws::distributions(const ForecastBasis& basis, double tick,
                                                const OutcomeLaws& other, float weight) const {
  const Scales all = scales(basis, tick);
  const auto one = [&](std::size_t target) -> std::optional<HorizonDistribution> {
    const std::optional<OutcomeScale>& scale = all.at(target);
    if (!scale) return {};
    OutcomeShares shares = histograms_.at(target).shares();
    if (weight > 0) {
      const OutcomeShares others = other.histograms_.at(target).shares();
      for (std::size_t i = 0; i < shares.size(); ++i) shares[i] += weight * (others[i] - shares[i]);
    }
    return HorizonDistribution(*scale, shares);
  };
  return {one(0), one(1), one(2)};
}

}  // namespace durcast::detail
