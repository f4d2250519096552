#include <algorithm>
#include <cmath>
#include <limits>
#include <stdexcept>

#include <durcast/models/alarm.hpp>
#include <models/blocks.hpp>
#include <models/instruction_set.hpp>
#include <models/state_archive.hpp>

#include "diagnostics/bets.hpp"

namespace durcast {
namespace {

using enum AlarmCause;

struct Bet {
  AlarmCause cause;
  /// The factor on the rate of arrivals, or on the spread of the PIT's log-odds.
  double factor;
  /// This bet's share of each spell's stake. The shares add up to 1.
  double stake;
};

constexpr std::size_t fixed_bets = 10;
constexpr std::array<Bet, 16> bets = {{{faster, 1.4, 0.08},
                                       {faster, 2, 0.2},
                                       {faster, 5, 0.06},
                                       {slower, 1 / 1.4, 0.08},
                                       {slower, 1 / 2.0, 0.2},
                                       {slower, 1 / 5.0, 0.06},
                                       {wider, 1.3, 0.04},
                                       {wider, 2, 0.04},
                                       {narrower, 1 / 1.3, 0.04},
                                       {narrower, 1 / 2.0, 0.04},
                                       {},
                                       {},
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
// NOLINTNEXTLINE(bugprone-throwing-static-initialization): it is arithmetic alone.
const auto payoffs = []() noexcept {
  std::array<std::array<double, detail::fixed_places>, betting_bins> table{};
  for (std::size_t bin = 0; bin < betting_bins; ++bin) {
    const double from = static_cast<double>(bin) / betting_bins;
    for (std::size_t i = 0; i < fixed_bets; ++i) {
      table[bin][i] = betting_bins * (cdf_if_right(bets[i], from + 1.0 / betting_bins) -
                                      cdf_if_right(bets[i], from));
    }
  }
  return table;
}();

constexpr detail::PerBet stakes_of(double share) {
  detail::PerBet stakes{};
  for (std::size_t i = 0; i < bets.size(); ++i) stakes[i] = share * bets[i].stake;
  return stakes;
}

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
  for (std::size_t i = 0; i < bets.size(); ++i) {
    if (bets[i].stake > 0) archive(wealth_[i]);
  }
  archive(last_level_, recent_level_, recent_spread_, raised_, cause_);
  archive.require(cause_ <= clustering);
}

ChangeDetector::Change ChangeDetector::add(double pit) noexcept {
  detail::AlarmChange result;
  detail::Blocks::add(*this, {&pit, 1}, &result);
  return result.change;
}

bool detail::Blocks::add(ChangeDetector& detector, std::span<const double> pits,
                         AlarmChange* changes) {
  SpellBlock::Column<Payoffs> paid;
  with_best_instructions([&] {
    double last_level = detector.last_level_;
    double recent_level = detector.recent_level_;
    double recent_spread = detector.recent_spread_;
    for (std::size_t i = 0; i < pits.size(); ++i) {
      const double z = std::min(std::max(0.0, pits[i]), 1 - 1e-9);
      // Both average 0 under the model, so any stake on them that is set beforehand is fair.
      const double level = 2 * z - 1;
      const double spread = 2 * std::abs(level) - 1;
      paid[i] = {payoffs[static_cast<int>(z * betting_bins)].data(),
                 {1 + 0.8 * last_level * level, 1 + within(2 * recent_level, 0.8) * level,
                  1 - 0.8 * last_level * level, 1 + within(1.4 * recent_spread, 0.9) * spread}};
      last_level = level;
      recent_level += 0.15 * (level - recent_level);
      recent_spread += 0.5 * (spread - recent_spread);
    }
    detector.last_level_ = last_level;
    detector.recent_level_ = recent_level;
    detector.recent_spread_ = recent_spread;
  });
  // The ceiling on wealth lets an alarm clear soon after a long-lasting change. While an alarm is
  // raised almost nothing is staked, so the wealth drains away once the forecasts are right again.
  constexpr PerBet full_stakes = stakes_of(1);
  constexpr PerBet token_stakes = stakes_of(1e-9);
  constexpr double never = std::numeric_limits<double>::infinity();
  const double ceiling = 10 * detector.threshold_;
  bool changed = false;
  for (std::size_t i = 0;; ++i) {
    const BettingRound round =
        detector.raised_ ? BettingRound{token_stakes, ceiling, detector.all_clear_, never}
                         : BettingRound{full_stakes, ceiling, -never, detector.threshold_};
    i += settle_bets(detector.wealth_, round, paid.data() + i, pits.size() - i);
    if (i == pits.size()) return changed;
    if (!changed) std::fill_n(changes, pits.size(), AlarmChange{});
    changed = true;
    detector.raised_ = !detector.raised_;
    if (detector.raised_) {
      detector.cause_ =
          bets[std::ranges::max_element(detector.wealth_) - detector.wealth_.begin()].cause;
    } else {
      detector.wealth_ = {};
    }
    changes[i] = {
        detector.raised_ ? ChangeDetector::Change::raised : ChangeDetector::Change::cleared,
        detector.cause_};
  }
}

}  // namespace durcast
