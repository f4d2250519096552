#include "adaptive/lattice.hpp"

namespace durcast::detail {
namespace {

/// In seconds. A shorter wait ends near its start whatever the lattice, so it is not counted.
constexpr double shortest_counted = 0.02;
constexpr float coarsest_tick = 1e8F;
constexpr float choice_interval = 64;
constexpr float count_memory = 8000;

}  // namespace

LatticeShares LatticeLearner::shares() const {
  LatticeShares shares{};
  std::ranges::transform(shares_, shares.begin(),
                         [](float share) { return static_cast<std::uint16_t>(share); });
  return shares;
}

double LatticeLearner::start_nanosecond(const Marks& marks) const {
  if (marks.nanosecond > 0 && marks.nanosecond < 1'000'000'000) return marks.nanosecond;
  return 1e6 * end_millisecond_ + end_rest_;
}

LatticeWarp LatticeLearner::warp(const LatticeShares& shares, const Marks& marks) const {
  const double periods = (start_nanosecond(marks) + tick_) * rate_ / 1e9;
  return {shares, rate_, periods - std::floor(periods), tick_ / 1e9};
}

void LatticeLearner::learn(const Wait& wait, const Marks& marks, double log_stretch, double draw) {
  if (const auto log_tick = static_cast<float>(wait.log_unit);
      wait.log_span != 0 && (log_tick != log_tick_ || tick_ == 0)) {
    log_tick_ = log_tick;
    tick_ = static_cast<float>(std::clamp(std::round(1e9 * exp(wait.log_unit)), 1.0, 1e12));
    if (tick_ >= coarsest_tick) rate_ = 0;
  }
  if (found()) {
    // A lattice that costs this much log score per spell no longer describes the feed.
    constexpr float least_gain = -0.1F;
    gain_ += (static_cast<float>(log_stretch) - gain_) / 32;
    // The lattice now lowers the score, so the feed's clock has changed: start again.
    if (gain_ < least_gain) {
      counts_ = {};
      rate_ = 0;
    }
  }
  if (tick_ == 0 || tick_ >= coarsest_tick || wait.seconds < shortest_counted || wait.seconds > 1e6)
    return;
  // `draw` spreads the stamp over its tick. `phase` is the end's fraction of a second, in 32 bits.
  const double end = (start_nanosecond(marks) + draw * tick_) / 1e9 + wait.seconds;
  const auto phase = static_cast<std::uint32_t>(static_cast<std::uint64_t>(end * 0x1p32));
  for (std::size_t i = 0; i < rates.size(); ++i) {
    const std::uint32_t in_period = phase * rates[i];
    counts_[i][std::uint64_t{in_period} * bins >> 32] += 1;
  }
  if (++since_choice_ >= choice_interval) choose();
}

// Chooses the lattice by its log likelihood ratio against uniform counts. The ratio must exceed
// what chance gives, plus the smallest gain that is worth a warp.
void LatticeLearner::choose() {
  since_choice_ = 0;
  const float count = std::accumulate(counts_[0].begin(), counts_[0].end(), 0.0F);
  const float even = count / bins;
  const float needed = 1.5F * bins + 0.004F * count;
  float best = needed;
  std::size_t chosen = rates.size();
  for (std::size_t i = 0; i < rates.size(); ++i) {
    // The χ² statistic bounds the ratio from above, so most feeds skip the logarithms.
    float ratio = 0;
    for (const float n : counts_[i]) ratio += (n - even) * (n - even);
    if (ratio <= best * even) continue;
    ratio = 0;
    for (const float n : counts_[i]) ratio += n > 1e-6F ? n * std::log(n / even) : 0;
    if (ratio <= best) continue;
    // A longer period holds the shorter one's pattern too, and so must be clearly better.
    best = 1.02F * ratio + bins / 2.0F;
    chosen = i;
  }
  if (chosen == rates.size()) {
    rate_ = 0;
  } else {
    if (!found()) gain_ = best / count;
    rate_ = static_cast<float>(rates[chosen]);
    const float floor = 1 + 0.02F * even;
    float before = 0;
    for (std::size_t bin = 0; bin < bins; ++bin) {
      shares_[bin] = std::floor(65'536 * before / (count + bins * floor));
      before += counts_[chosen][bin] + floor;
    }
  }
  for (auto& counts : counts_) {
    for (float& n : counts) n = n * (1 - choice_interval / count_memory) + 1e-9F;
  }
}

void LatticeLearner::advance(const Wait& wait, const Marks& marks) {
  if (tick_ == 0 || tick_ >= coarsest_tick || !(wait.seconds < 1e6)) return;
  const auto end =
      static_cast<std::uint64_t>(std::rint(start_nanosecond(marks) + 1e9 * wait.seconds)) %
      1'000'000'000;
  const std::uint64_t millisecond = end / 1'000'000;
  end_millisecond_ = static_cast<float>(millisecond);
  end_rest_ = static_cast<float>(end % 1'000'000);
}

bool LatticeLearner::is_possible() const {
  const auto within = [](float value, float limit) { return value >= 0 && value <= limit; };
  const auto counts_hold = [&](const std::array<float, bins>& counts) {
    const auto sum = [](const auto& all) { return std::accumulate(all.begin(), all.end(), 0.0F); };
    return std::ranges::all_of(counts, [&](float n) { return within(n, 1e5F); }) &&
           std::abs(sum(counts) - sum(counts_[0])) <= 0.001F * sum(counts) + 0.01F;
  };
  const auto close = [](float share, float next) { return next - share < 1; };
  const bool lattice_holds = within(rate_ - 1, 999) && within(tick_ - 1, coarsest_tick) &&
                             shares_[0] == 0 && shares_.back() <= 65'535 &&
                             std::ranges::adjacent_find(shares_, close) == shares_.end();
  return std::ranges::all_of(counts_, counts_hold) && within(end_millisecond_, 999) &&
         within(end_rest_, 1e6F) && (tick_ == 0 || tick_ >= 1) && (rate_ == 0 || lattice_holds);
}

}  // namespace durcast::detail
