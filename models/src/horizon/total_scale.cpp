#include <algorithm>
#include <cmath>

#include <models/total_scale.hpp>

namespace durcast::detail {

// One step of Fisher scoring on the log of the clusters per trade.
void ChanceOfNone::learn(double expected_trades, bool none) {
  constexpr double most_information = 200;
  constexpr double largest_step = 0.25;
  const double chance = at(expected_trades);
  if (chance >= 1) return;
  const double clusters = clusters_per_trade_ * expected_trades;
  const double slope = clusters / (1 + clusters / dispersion);
  const double odds = chance / (1 - chance);
  information_ = std::min(information_ + slope * slope * odds, most_information);
  const double step = slope * (none ? -1 : odds) / information_;
  clusters_per_trade_ = std::clamp(
      clusters_per_trade_ * (1 + std::clamp(step, -largest_step, largest_step)), 1e-3, 1e3);
}

OutcomeScale scale_of_total(OutcomeScale::Kind kind, double mean, double expected_trades,
                            double seconds, const ChanceOfNone& none) {
  const double chance = none.at(expected_trades);
  if (!(mean > 0 && chance < 1)) return {.kind = kind, .none = 1};
  // The relative variance has one part from the uncertain rate, which averages out only slowly, and
  // one from counting noise, which is doubled for volume because trade sizes vary.
  const double of_rate = 0.25 * std::sqrt(std::sqrt(60 / std::max(seconds, 1.0)));
  const double of_count =
      (kind == OutcomeScale::Kind::count ? 2 : 4) * (1 - chance) / expected_trades;
  return {.kind = kind, .spread = std::sqrt(of_rate + of_count) / 2, .mean = mean, .none = chance};
}

}  // namespace durcast::detail
