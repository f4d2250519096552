#include "adaptive/burr_mixture.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "adaptive/burr_vector.cpp"
#include <hwy/foreach_target.h>

#include <hwy/contrib/math/math-inl.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace durcast::detail::HWY_NAMESPACE {
namespace {

namespace hn = hwy::HWY_NAMESPACE;
using Tag = hn::CappedTag<double, Mixture::size>;
using Narrow = hn::Rebind<float, Tag>;
using Vector = hn::Vec<Tag>;
constexpr std::size_t lanes = hn::MaxLanes(Tag{});

HWY_INLINE Vector all(double x) { return hn::Set(Tag{}, x); }
HWY_INLINE double total(Vector x) { return hn::GetLane(hn::SumOfLanes(Tag{}, x)); }
HWY_INLINE Vector between(Vector x, double low, double high) {
  return hn::Min(hn::Max(x, all(low)), all(high));
}
HWY_INLINE Vector load(const PerComponent& from, std::size_t k) {
  return hn::PromoteTo(Tag{}, hn::LoadU(Narrow{}, &from[k]));
}
HWY_INLINE void store(Vector x, PerComponent& to, std::size_t k) {
  hn::StoreU(hn::DemoteTo(Narrow{}, x), Narrow{}, &to[k]);
}

/// A value for each component. Filling these in short loops lets the processor overlap the
/// components' long chains of arithmetic.
struct Column {
  [[nodiscard]] HWY_INLINE Vector at(std::size_t k) const { return hn::Load(Tag{}, values + k); }
  HWY_INLINE void set(std::size_t k, Vector x) { hn::Store(x, Tag{}, values + k); }

  HWY_ALIGN double values[Mixture::size];
};

/// For each z, odds = e^z / 4 and root = 1 / (1 + odds).
struct Odds {
  HWY_INLINE explicit Odds(const Column& z) {
    for (std::size_t k = 0; k < Mixture::size; k += lanes)
      odds.set(k, hn::Exp(Tag{}, z.at(k)) * all(0.25));
    for (std::size_t k = 0; k < Mixture::size; k += lanes)
      roots.set(k, all(1) / (all(1) + odds.at(k)));
  }

  Column odds;
  Column roots;
};

/// The standard component, whose survival is root^4.
struct Burr {
  HWY_INLINE Burr(const Odds& from, std::size_t k)
      : odds(from.odds.at(k)), root(from.roots.at(k)), square(root * root) {}

  [[nodiscard]] HWY_INLINE Vector survival() const { return square * square; }
  /// In factors, so that nothing cancels.
  [[nodiscard]] HWY_INLINE Vector cdf() const {
    return odds * root * (all(1) + root) * (all(1) + square);
  }
  [[nodiscard]] HWY_INLINE Vector pdf() const { return all(4) * (odds * root) * survival(); }

  Vector odds;
  Vector root;
  Vector square;
};

// Within these limits on z, no product overflows or falls to a denormal.
constexpr double lowest_z = -200;
constexpr double highest_z = 120;

/// The components' 1 / scale, and their z at u and at a span before it.
struct Standardised {
  HWY_INLINE Standardised(const Mixture& mixture, double u, double span) {
    for (std::size_t k = 0; k < Mixture::size; k += lanes) {
      const Vector rate = all(1) / load(mixture.scales, k);
      const Vector z = (all(u) - load(mixture.locations, k)) * rate;
      rates.set(k, rate);
      high.set(k, between(z, lowest_z, highest_z));
      low.set(k, between(z - all(span) * rate, lowest_z - 1, highest_z - 1));
    }
  }

  Column rates;
  Column high;
  Column low;
};

MixtureScore weigh_cells(const Mixture& mixture, double high, double span) {
  MixtureScore score;
  const Standardised z(mixture, high, std::min(span, 1e6));
  const Odds high_odds(z.high);
  Column masses;
  Vector cdf_sum = all(0);
  if (span == 0) {
    for (std::size_t k = 0; k < Mixture::size; k += lanes) {
      const Burr at(high_odds, k);
      const Vector pull = all(5) * at.odds * at.root - all(1);
      masses.set(k, z.rates.at(k) * at.pdf());
      cdf_sum = hn::MulAdd(load(mixture.weights, k), at.cdf(), cdf_sum);
      store(pull, score.by_location, k);
      store(hn::MulSub(z.high.at(k), pull, all(1)), score.by_log_scale, k);
    }
  } else {
    const Odds low_odds(z.low);
    for (std::size_t k = 0; k < Mixture::size; k += lanes) {
      const Burr a(low_odds, k);
      const Burr b(high_odds, k);
      const Vector cell =
          (b.odds - a.odds) * (a.root * b.root) * ((a.root + b.root) * (a.square + b.square));
      const Vector per_cell = all(1) / hn::Max(cell, all(1e-290));
      masses.set(k, cell);
      cdf_sum = hn::MulAdd(load(mixture.weights, k), a.cdf(), cdf_sum);
      store((a.pdf() - b.pdf()) * per_cell, score.by_location, k);
      store((z.low.at(k) * a.pdf() - z.high.at(k) * b.pdf()) * per_cell, score.by_log_scale, k);
    }
  }
  Vector weight_sum = all(0);
  Vector mass_sum = all(0);
  for (std::size_t k = 0; k < Mixture::size; k += lanes) {
    masses.set(k, load(mixture.weights, k) * masses.at(k));
    weight_sum = weight_sum + load(mixture.weights, k);
    mass_sum = mass_sum + masses.at(k);
  }
  const double mass = std::max(total(mass_sum), 1e-290);
  for (std::size_t k = 0; k < Mixture::size; k += lanes) {
    // The floor keeps the squares of gradients clear of denormal floats, which are slow.
    store(hn::Max(masses.at(k) * all(1 / mass), all(1e-8)), score.responsibility, k);
  }
  const double norm = 1 / total(weight_sum);
  score.scored = {log(mass * norm), total(cdf_sum) * norm, span == 0 ? 0 : mass * norm};
  return score;
}

std::array<double, 3> sum_burr_at(const Mixture& mixture, double u) {
  const Standardised z(mixture, u, 0);
  const Odds odds(z.high);
  Vector weight_sum = all(0);
  Vector density = all(0);
  Vector lower = all(0);
  Vector upper = all(0);
  for (std::size_t k = 0; k < Mixture::size; k += lanes) {
    const Vector weight = load(mixture.weights, k);
    const Burr at(odds, k);
    weight_sum = weight_sum + weight;
    density = hn::MulAdd(weight * z.rates.at(k), at.pdf(), density);
    lower = hn::MulAdd(weight, at.cdf(), lower);
    upper = hn::MulAdd(weight, at.survival(), upper);
  }
  const double norm = 1 / total(weight_sum);
  return {total(density) * norm, total(lower) * norm, total(upper) * norm};
}

// Halley's method on the logit of the CDF, which is close to a straight line. Bisection keeps it
// between the components' own quantiles.
float rough_quantile_of(const Mixture& mixture, float level, float standard) {
  constexpr hn::CappedTag<float, 8> tag;
  constexpr std::size_t width = hn::MaxLanes(tag);
  const auto sum_of = [tag](auto x) HWY_ATTR { return hn::GetLane(hn::SumOfLanes(tag, x)); };
  const auto one = hn::Set(tag, 1);
  PerComponent rates;
  auto lows = hn::Set(tag, 1e9F);
  auto highs = hn::Neg(lows);
  auto weights = hn::Zero(tag);
  auto centres = weights;
  for (std::size_t k = 0; k < Mixture::size; k += width) {
    const auto scale = hn::LoadU(tag, &mixture.scales[k]);
    const auto own =
        hn::MulAdd(scale, hn::Set(tag, standard), hn::LoadU(tag, &mixture.locations[k]));
    hn::StoreU(one / scale, tag, &rates[k]);
    lows = hn::Min(lows, own);
    highs = hn::Max(highs, own);
    weights = weights + hn::LoadU(tag, &mixture.weights[k]);
    centres = hn::MulAdd(hn::LoadU(tag, &mixture.weights[k]), own, centres);
  }
  const float weight_sum = sum_of(weights);
  const float odds_against = (1 - level) / level;
  float low = hn::GetLane(hn::MinOfLanes(tag, lows));
  float high = hn::GetLane(hn::MaxOfLanes(tag, highs));
  float u = sum_of(centres) / weight_sum;
  float last_step = high - low;
  for (int round = 0; round < 30; ++round) {
    auto uppers = hn::Zero(tag);
    auto lowers = uppers;
    auto densities = uppers;
    auto slopes = uppers;
    for (std::size_t k = 0; k < Mixture::size; k += width) {
      const auto rate = hn::LoadU(tag, &rates[k]);
      const auto weight = hn::LoadU(tag, &mixture.weights[k]);
      const auto z = (hn::Set(tag, u) - hn::LoadU(tag, &mixture.locations[k])) * rate;
      const auto odds =
          hn::Exp(tag, hn::Clamp(z, hn::Set(tag, -30), hn::Set(tag, 9))) * hn::Set(tag, 0.25F);
      const auto root = one / (one + odds);
      const auto square = root * root;
      const auto upper = weight * square * square;
      const auto density = upper * odds * root * rate;
      uppers = uppers + upper;
      lowers = hn::MulAdd(weight * odds * root, (one + root) * (one + square), lowers);
      densities = densities + density;
      slopes =
          hn::MulAdd(density * rate, hn::MulSub(hn::Set(tag, 5), root, hn::Set(tag, 4)), slopes);
    }
    const float lower = sum_of(lowers);
    const float upper = sum_of(uppers);
    const float density = sum_of(densities);
    const float excess = std::log(lower * odds_against / upper);
    const float bend = sum_of(slopes) / density - 4 * density * (upper - lower) / (lower * upper);
    const float newton = -excess * lower * upper / (4 * density * weight_sum);
    const float step = newton / std::clamp(1 + 0.5F * newton * bend, 0.5F, 2.0F);
    if (std::abs(excess) < 0.02F && std::abs(newton * bend) < 0.02F) return u + step;
    (excess < 0 ? low : high) = u;
    const bool trusted = u + step > low && u + step < high && std::abs(step) < 0.8F * last_step;
    last_step = trusted ? std::abs(step) : high - low;
    u = trusted ? u + step : (low + high) / 2;
  }
  return u;
}

// A component's mean is e^location · 4^s · (π s / sin π s) (1 − s) (1 − s/2) (1 − s/3).
double burr_mean_of(const Mixture& mixture) {
  Vector weight_sum = all(0);
  Vector sum = all(0);
  for (std::size_t k = 0; k < Mixture::size; k += lanes) {
    const Vector weight = load(mixture.weights, k);
    const Vector s = load(mixture.scales, k);
    const Vector angle = all(std::numbers::pi) * s;
    const Vector level =
        hn::Exp(Tag{}, hn::MulAdd(s, all(2 * std::numbers::ln2), load(mixture.locations, k)));
    const Vector cubic = (all(1) - s) * (all(2) - s) * (all(3) - s);
    weight_sum = weight_sum + weight;
    sum = hn::MulAdd(weight * level * cubic, angle / hn::Sin(Tag{}, angle), sum);
  }
  return total(sum) / (6 * total(weight_sum));
}

}  // namespace
}  // namespace durcast::detail::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace durcast::detail {

HWY_EXPORT(weigh_cells);
HWY_EXPORT(sum_burr_at);
HWY_EXPORT(burr_mean_of);
HWY_EXPORT(rough_quantile_of);

MixtureScore weigh_burr(const Mixture& mixture, double high, double span) {
  return HWY_DYNAMIC_DISPATCH(weigh_cells)(mixture, high, span);
}

std::array<double, 3> sum_burr(const Mixture& mixture, double u) {
  return HWY_DYNAMIC_DISPATCH(sum_burr_at)(mixture, u);
}

float rough_burr_quantile(const Mixture& mixture, float level, float standard) {
  return HWY_DYNAMIC_DISPATCH(rough_quantile_of)(mixture, level, standard);
}

double burr_mean(const Mixture& mixture) { return HWY_DYNAMIC_DISPATCH(burr_mean_of)(mixture); }

}  // namespace durcast::detail
#endif
