#include <algorithm>
#include <cmath>
#include <stdexcept>

#include <durcast/models/alarm.hpp>
#include <models/state_archive.hpp>

namespace durcast {
namespace {

using enum AlarmCause;

struct Bet {
  AlarmCause cause;
  /// The factor on the rate of arrivals, or on the spread of the PIT's log-odds.
  double factor;
  /// Its share of each spell's stake. The shares add up to 1.
  double stake;
};

constexpr std::size_t fixed_bets = 10;
constexpr std::array<Bet, 14> bets = {{{faster, 1.4, 0.08},
                                       {faster, 2, 0.2},
                                       {faster, 5, 0.06},
                                       {slower, 1 / 1.4, 0.08},
                                       {slower, 1 / 2.0, 0.2},
                                       {slower, 1 / 5.0, 0.06},
                                       {wider, 1.3, 0.04},
                                       {wider, 2, 0.04},
                                       {narrower, 1 / 1.3, 0.04},
                                       {narrower, 1 / 2.0, 0.04},
                                       {runs, 0, 0.04},
                                       {runs, 0, 0.04},
                                       {alternation, 0, 0.04},
                                       {clustering, 0, 0.04}}};

constexpr std::size_t betting_bins = 128;

/// The PIT's CDF if the bet is right.
double cdf_if_right(const Bet& bet, double z) {
  if (bet.cause == faster || bet.cause == slower) return 1 - std::pow(1 - z, bet.factor);
  const double lower = std::pow(z, 1 / bet.factor);
  return lower / (lower + std::pow(1 - z, 1 / bet.factor));
}

/// Each bin's probability if the bet is right, over that if the model is. These average exactly 1.
const auto payoffs = []() noexcept {
  std::array<std::array<double, fixed_bets>, betting_bins> table{};
  for (std::size_t bin = 0; bin < betting_bins; ++bin) {
    const double from = static_cast<double>(bin) / betting_bins;
    for (std::size_t i = 0; i < fixed_bets; ++i) {
      table[bin][i] = betting_bins * (cdf_if_right(bets[i], from + 1.0 / betting_bins) -
                                      cdf_if_right(bets[i], from));
    }
  }
  return table;
}();

double within(double value, double limit) { return std::min(std::max(value, -limit), limit); }

}  // namespace

std::string_view to_string(AlarmCause cause) {
  static constexpr std::string_view words[] = {"faster", "slower",      "wider",      "narrower",
                                               "runs",   "alternation", "clustering", "silence"};
  return words[static_cast<int>(cause)];
}

ChangeDetector::ChangeDetector(double false_alarm_spells)
    : threshold_(false_alarm_spells), all_clear_(false_alarm_spells / 1000) {
  if (!(false_alarm_spells >= 10 && false_alarm_spells <= 1e18)) {
    throw std::invalid_argument("the spells between false alarms must be from 10 to 1e18");
  }
}

void ChangeDetector::transfer(detail::StateArchive& archive) {
  archive(wealth_, last_level_, recent_level_, recent_spread_, raised_, cause_);
  archive.require(cause_ <= clustering);
}

ChangeDetector::Change ChangeDetector::add(double pit) noexcept {
  const double z = pit > 0 ? std::min(pit, 1 - 1e-9) : 0;
  const auto& fixed = payoffs[static_cast<int>(z * betting_bins)];
  // Both average 0 under the model, so any stake on them that is set beforehand is fair.
  const double level = 2 * z - 1;
  const double spread = 2 * std::abs(level) - 1;
  const std::array dependent = {
      1 + 0.8 * last_level_ * level, 1 + within(2 * recent_level_, 0.8) * level,
      1 - 0.8 * last_level_ * level, 1 + within(1.4 * recent_spread_, 0.9) * spread};
  last_level_ = level;
  recent_level_ += 0.15 * (level - recent_level_);
  recent_spread_ += 0.5 * (spread - recent_spread_);

  // The ceiling lets an alarm clear soon after a change that lasted long. While it is raised next
  // to nothing is staked, so that the wealth drains away once the forecasts are right again.
  const double ceiling = 10 * threshold_;
  const double staking = raised_ ? 1e-9 : 1;
  double total = 0;
#pragma GCC unroll 14
  for (std::size_t i = 0; i < bets.size(); ++i) {
    wealth_[i] = std::min((wealth_[i] + staking * bets[i].stake) *
                              (i < fixed_bets ? fixed[i] : dependent[i - fixed_bets]),
                          ceiling);
    total += wealth_[i];
  }
  if (raised_ ? total > all_clear_ : total < threshold_) [[likely]] {
    return Change::none;
  }
  raised_ = !raised_;
  if (raised_) {
    cause_ = bets[std::ranges::max_element(wealth_) - wealth_.begin()].cause;
    return Change::raised;
  }
  wealth_ = {};
  return Change::cleared;
}

}  // namespace durcast
