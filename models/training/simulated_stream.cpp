// The markets that the starter network is trained on. It can only be as good as these are varied:
// it learns what the first waits of any of them say about the next.

#include "simulated_stream.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

#include <models/random.hpp>

namespace durcast::training {
namespace {

class Draws {
 public:
  explicit Draws(std::uint64_t key) : key_(key) {}
  double uniform() { return detail::uniform_draw(key_, count_++); }
  double between(double low, double high) { return low + (high - low) * uniform(); }
  double log_between(double low, double high) { return low * std::pow(high / low, uniform()); }
  double normal() { return detail::normal_draw(key_, count_++); }
  double exponential() { return -std::log(uniform()); }
  bool chance(double probability) { return uniform() < probability; }

 private:
  std::uint64_t key_;
  std::uint64_t count_ = 0;
};

/// A Gaussian AR(1) process, with a spread and a memory that are drawn from these ranges.
class Drift {
 public:
  Drift(Draws& draws, double most_spread, double least_memory, double most_memory)
      : spread_(draws.between(0, most_spread)),
        kept_(std::exp(-1 / draws.log_between(least_memory, most_memory))),
        value_(spread_ * draws.normal()) {}
  double next(Draws& draws) {
    return value_ = kept_ * value_ + spread_ * std::sqrt(1 - kept_ * kept_) * draws.normal();
  }

 private:
  double spread_;
  double kept_;
  double value_;
};

/// The log of the time between one order and the next: it drifts, and at times it jumps.
class Pace {
 public:
  /// `span` is about the number of trades in a spell, which sets how long the drifts last.
  Pace(Draws& draws, double log_mean, double span)
      : log_mean_(log_mean),
        calm_(draws.chance(0.1) ? 0 : 1),
        fast_(draws, 0.9, 1.5, 15 * span),
        slow_(draws, 1, 30 * span, 500 * span),
        jump_chance_(draws.chance(0.25) ? draws.log_between(0.001, 0.02) / span : 0),
        opening_kept_(std::exp(-1 / (span * draws.log_between(5, 200)))) {
    // Trading is often fast at the open and then slows, and thin hours may come before that.
    if (draws.chance(0.35)) opening_ = -draws.between(0, 2.5);
    if (draws.chance(0.15)) early_trades_ = span * draws.log_between(2, 300);
    early_slowness_ = draws.between(1, 6);
  }

  double next(Draws& draws) {
    if (draws.chance(jump_chance_)) jump_ = 1.5 * draws.normal();
    const double phase = --early_trades_ > 0 ? early_slowness_ : opening_ *= opening_kept_;
    const double fast = fast_.next(draws);
    return log_mean_ + phase + jump_ + calm_ * (fast + slow_.next(draws));
  }

 private:
  double log_mean_;
  double calm_;
  Drift fast_;
  Drift slow_;
  double jump_chance_;
  double jump_ = 0;
  double opening_kept_;
  double opening_ = 0;
  double early_trades_ = 0;
  double early_slowness_;
};

/// Waits that the market's machinery sets, whatever the pace: the fills of one order, or the
/// reactions to it. They come in runs.
struct Burst {
  Burst(Draws& draws, double presence, double shortest, double longest, double most_spread)
      : entry(draws.chance(presence) ? draws.between(0.02, 0.55) : 0),
        stay(entry > 0 ? std::min(entry + draws.between(0, 0.45), 0.85) : 0),
        median(draws.log_between(shortest, longest)),
        spread(most_spread * draws.between(0.1, 1)) {}

  /// The chance of entering this kind of burst from another kind of wait, and of staying in it.
  double entry;
  double stay;
  double median;
  double spread;
};

/// The part of a Hawkes process by which trades set off more trades. Its kernel is a sum of
/// exponentials, which is close to a power law from the fastest reaction to the slowest.
class Excitation {
 public:
  Excitation(Draws& draws, double mean) {
    if (!draws.chance(0.45)) return;
    const double fastest = std::min(draws.log_between(1e-5, 0.1), mean / 10);
    const double slowest = mean * draws.log_between(0.1, 30);
    double total = 0;
    for (std::size_t i = 0; i < terms; ++i) {
      decays_[i] =
          1 / (fastest * std::pow(slowest / fastest, static_cast<double>(i) / (terms - 1)));
      total += offspring_[i] = draws.exponential();
    }
    branching_ratio_ = draws.between(0.2, 0.95);
    for (double& offspring : offspring_) offspring *= branching_ratio_ / total;
  }

  /// The wait to the next trade of any origin, given the `wait` to the next exogenous trade.
  double shortened(double wait, Draws& draws) {
    if (branching_ratio_ == 0) return wait;
    wait /= 1 - branching_ratio_;
    for (std::size_t i = 0; i < terms; ++i) {
      expected_[i] += offspring_[i];
      const double share = draws.exponential() / expected_[i];
      if (share < 1) wait = std::min(wait, -std::log1p(-share) / decays_[i]);
    }
    for (std::size_t i = 0; i < terms; ++i) expected_[i] *= std::exp(-decays_[i] * wait);
    return wait;
  }

 private:
  static constexpr std::size_t terms = 6;
  double branching_ratio_ = 0;
  /// For each term: its decay rate, the expected offspring of one trade, and those still due from
  /// all trades.
  std::array<double, terms> decays_{};
  std::array<double, terms> offspring_{};
  std::array<double, terms> expected_{};
};

class Trades {
 public:
  Trades(Draws& draws, double mean, double span)
      : pace_(draws, std::log(mean), span),
        excitation_(draws, mean),
        burstiness_(draws, 0.6, 5, 200 * span),
        weibull_power_(draws.chance(0.4) ? 1 : draws.log_between(0.7, 1.8)),
        bursts_{Burst(draws, 0.6, std::min(3e-6, mean / 1000), std::min(5e-3, mean / 30), 1.8),
                Burst(draws, 0.3, std::min(3e-4, mean / 300), mean / 5, 2.5),
                Burst(draws, 0.2, mean / 1e4, mean, 0.6)} {
    // The last kind is a program that now and then trades at a steady pace for a long run.
    bursts_.back().entry *= 0.1;
    bursts_.back().stay = 1 - draws.log_between(0.01, 0.3);
    if (draws.chance(0.05)) weibull_power_ = draws.log_between(0.05, 0.7);
    // An auction prints its trades all at once, and continuous trading may begin only much later.
    if (!draws.chance(0.15)) return;
    auction_trades_ = static_cast<int>(draws.log_between(1, 15));
    pause_ = draws.chance(0.7) ? draws.log_between(10, 3000) : 0;
  }

  double next_wait(Draws& draws) {
    if (auction_trades_ > 0) {
      return --auction_trades_ > 0 ? wait_in(bursts_[0], draws) : pause_ + ordinary_wait(draws);
    }
    const double burstiness = std::exp(burstiness_.next(draws));
    for (std::size_t kind = 0; kind < bursts_.size(); ++kind) {
      const double usual = kind == last_kind_ ? bursts_[kind].stay : bursts_[kind].entry;
      if (!draws.chance(usual * burstiness / (1 - usual + usual * burstiness))) continue;
      last_kind_ = kind;
      return wait_in(bursts_[kind], draws);
    }
    last_kind_ = bursts_.size();
    return ordinary_wait(draws);
  }

 private:
  static double wait_in(const Burst& burst, Draws& draws) {
    return burst.median * std::exp(burst.spread * draws.normal());
  }
  double ordinary_wait(Draws& draws) {
    const double log_mean = pace_.next(draws);
    const double wait = std::exp(log_mean + weibull_power_ * std::log(draws.exponential()));
    return excitation_.shortened(wait, draws);
  }

  Pace pace_;
  Excitation excitation_;
  Drift burstiness_;
  double weibull_power_;
  std::array<Burst, 3> bursts_;
  std::size_t last_kind_ = bursts_.size();
  int auction_trades_ = 0;
  double pause_ = 0;
};

/// Says which trades end a spell: all of them, or those that complete a volume or a price move.
class Thinning {
 public:
  explicit Thinning(Draws& draws)
      : span_(draws.chance(0.6) ? 1 : draws.log_between(1.5, 40)),
        by_price_(draws.chance(0.5)),
        size_spread_(draws.between(0.3, 1.8)) {}

  /// About how many trades a spell holds.
  [[nodiscard]] double span() const { return span_; }
  bool ends_spell(Draws& draws) {
    if (span_ == 1) return true;
    const double size = std::exp(size_spread_ * (draws.normal() - size_spread_ / 2));
    sum_ += by_price_ ? std::sqrt(size) * draws.normal() : size;
    if ((by_price_ ? sum_ * sum_ : sum_) < span_) return false;
    sum_ = 0;
    return true;
  }

 private:
  double span_;
  bool by_price_;
  double size_spread_;
  double sum_ = 0;
};

/// Stamps trades. Some feeds hold them back for the next beat of a timer.
class FeedClock {
 public:
  FeedClock(Draws& draws, double mean_spell) {
    constexpr std::array ticks = {1e-9, 1e-9, 1e-6, 1e-6, 1e-6, 1e-3, 1e-3,
                                  1e-3, 1e-3, 1e-2, 0.1,  1.0,  1.0,  1.0};
    do {
      tick_ = ticks[static_cast<std::size_t>(draws.uniform() * ticks.size())];
    } while (tick_ > 5 * mean_spell);
    if (!draws.chance(0.12)) return;
    period_ = std::min(mean_spell * draws.log_between(0.02, 5), 60.0);
    jitter_ = period_ * draws.log_between(1e-4, 0.2);
  }

  [[nodiscard]] double tick() const { return tick_; }
  /// In whole ticks. Trades of one beat share a stamp.
  double stamp(double time, Draws& draws) {
    if (period_ == 0) return std::floor(time / tick_);
    const double beat = std::ceil(time / period_);
    if (std::exchange(beat_, beat) != beat) delay_ = jitter_ * draws.exponential();
    return std::floor((beat * period_ + delay_) / tick_);
  }

 private:
  double tick_;
  double period_ = 0;
  double jitter_ = 0;
  double beat_ = -1;
  double delay_ = 0;
};

}  // namespace

SimulatedStream simulate_stream(std::uint64_t key, std::size_t most_spells) {
  Draws draws(key);
  // Most streams have a spell every 0.1 s to 10 minutes, and a few lie anywhere.
  const double mean_spell =
      draws.chance(0.15) ? draws.log_between(1e-6, 3e4) : 8 * std::exp(2.6 * draws.normal());
  Thinning thinning(draws);
  Trades trades(draws, mean_spell / thinning.span(), thinning.span());
  FeedClock clock(draws, mean_spell);
  // A wait that the close cuts short is never a spell.
  const double close = draws.chance(0.8) ? draws.log_between(3600, 86'400) : 1e7;

  SimulatedStream stream{.tick = clock.tick()};
  double start = clock.stamp(0, draws);
  for (double time = 0; stream.waits.size() < most_spells;) {
    time += trades.next_wait(draws);
    if (time > close) break;
    if (!thinning.ends_spell(draws)) continue;
    // Trades that share a stamp are one event.
    const double end = clock.stamp(time, draws);
    if (end > start) stream.waits.push_back((end - std::exchange(start, end)) * clock.tick());
  }
  return stream;
}

}  // namespace durcast::training
