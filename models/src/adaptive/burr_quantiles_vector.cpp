// Quantiles of Burr mixtures, with one mixture in each lane. Floats come close, from a guess that
// follows from the mixture's moments, and a step of Halley's method in doubles finishes. A lane
// that is done stands still, so no result depends on its neighbours.

#include <limits>

#include "adaptive/burr_mixture.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "adaptive/burr_quantiles_vector.cpp"
#include <hwy/foreach_target.h>

#include "numeric/lanes_inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace durcast::detail::HWY_NAMESPACE {
namespace {

using Floats = hn::CappedTag<float, 16>;
using Doubles = hn::CappedTag<double, 8>;
constexpr std::size_t width = hn::MaxLanes(Floats{});

template <class Number>
using Row = std::array<Number, width>;

/// By component, and then by mixture. The weights add up to 1.
template <class Number>
struct Components {
  std::array<Row<Number>, Mixture::size> weights;
  std::array<Row<Number>, Mixture::size> locations;
  /// In powers of two, for each unit of u.
  std::array<Row<Number>, Mixture::size> rates;
};

struct Mixtures {
  Components<float> rough;
  Components<double> exact;
  std::array<Row<float>, Mixture::size> scales;
  Row<float> mean;
  Row<float> deviation;
  Row<double> highest_rate;
};

/// The survival, the density, the density's slope over it, and the mean square of the rates of the
/// components that make it up, which bounds how fast it can bend.
template <class Tag>
struct Point {
  hn::Vec<Tag> upper;
  hn::Vec<Tag> density;
  hn::Vec<Tag> bend;
  hn::Vec<Tag> sharpness;
};

template <int Degree, class Tag>
HWY_INLINE Point<Tag> point_at(Tag tag, const Components<hn::TFromD<Tag>>& from, std::size_t lane,
                               hn::Vec<Tag> u) {
  using Number = hn::TFromD<Tag>;
  const auto all = [tag](double x) HWY_ATTR { return hn::Set(tag, static_cast<Number>(x)); };
  // Short loops let the processor overlap the components' long chains of arithmetic.
  hn::Vec<Tag> roots[Mixture::size];
  for (std::size_t k = 0; k < Mixture::size; ++k) {
    const auto y = hn::MulSub(u - hn::LoadU(tag, &from.locations[k][lane]),
                              hn::LoadU(tag, &from.rates[k][lane]), all(2));
    roots[k] =
        power_of_two<Degree>(tag, hn::Clamp(y, all(-60), all(sizeof(Number) == 4 ? 12 : 60)));
  }
  for (auto& root : roots) root = all(1) / (all(1) + root);
  auto upper = hn::Zero(tag);
  auto density = upper;
  auto slope = upper;
  auto square = upper;
  for (std::size_t k = 0; k < Mixture::size; ++k) {
    const auto rate = hn::LoadU(tag, &from.rates[k][lane]);
    const auto squared = roots[k] * roots[k];
    const auto own_upper = hn::LoadU(tag, &from.weights[k][lane]) * (squared * squared);
    const auto own_density = own_upper * hn::NegMulAdd(roots[k], rate, rate);
    upper = upper + own_upper;
    density = density + own_density;
    slope = hn::MulAdd(own_density * rate, roots[k] - all(0.8), slope);
    square = hn::MulAdd(own_density * rate, rate, square);
  }
  constexpr double ln2 = std::numbers::ln2;
  const auto per_density = all(1) / density;
  return {upper, all(4 * ln2) * density, all(5 * ln2) * slope * per_density,
          all(ln2 * ln2) * square * per_density};
}

// The mean and the variance of the standard component: ln 4 + ψ(1) − ψ(4), and ψ′(1) + ψ′(4).
constexpr float standard_mean = -0.447039F;
constexpr float standard_variance = 1.928757F;

HWY_INLINE void find_moments(Mixtures& mixtures) {
  constexpr Floats tag;
  auto total = hn::Zero(tag);
  auto mean = total;
  auto square = total;
  for (std::size_t k = 0; k < Mixture::size; ++k) {
    const auto weight = hn::LoadU(tag, mixtures.rough.weights[k].data());
    const auto scale = hn::LoadU(tag, mixtures.scales[k].data());
    const auto own = hn::MulAdd(scale, hn::Set(tag, standard_mean),
                                hn::LoadU(tag, mixtures.rough.locations[k].data()));
    total = total + weight;
    mean = hn::MulAdd(weight, own, mean);
    square = hn::MulAdd(
        weight, hn::MulAdd(scale * scale, hn::Set(tag, standard_variance), own * own), square);
  }
  mean = mean / total;
  hn::StoreU(mean, tag, mixtures.mean.data());
  hn::StoreU(hn::Sqrt(hn::Abs(hn::NegMulAdd(mean, mean, square / total))), tag,
             mixtures.deviation.data());
}

/// Lanes beyond the states repeat the last.
HWY_INLINE void load_mixtures(std::span<const ShapeState* const> states, Mixtures& mixtures) {
  for (std::size_t lane = 0; lane < width; ++lane) {
    const Mixture& mixture = states[std::min(lane, states.size() - 1)]->mixture;
    for (std::size_t k = 0; k < Mixture::size; ++k) {
      mixtures.rough.weights[k][lane] = mixture.weights[k];
      mixtures.rough.locations[k][lane] = mixture.locations[k];
      mixtures.scales[k][lane] = mixture.scales[k];
    }
  }
  find_moments(mixtures);
  constexpr Doubles tag;
  constexpr hn::Rebind<float, Doubles> narrow;
  const auto widened = [&](const float& first)
                           HWY_ATTR { return hn::PromoteTo(tag, hn::LoadU(narrow, &first)); };
  for (std::size_t lane = 0; lane < width; lane += hn::Lanes(tag)) {
    auto total = hn::Zero(tag);
    for (const Row<float>& weights : mixtures.rough.weights) total = total + widened(weights[lane]);
    const auto per_total = hn::Set(tag, 1) / total;
    auto highest = hn::Zero(tag);
    for (std::size_t k = 0; k < Mixture::size; ++k) {
      const auto weight = widened(mixtures.rough.weights[k][lane]) * per_total;
      const auto rate = hn::Set(tag, std::numbers::log2e) / widened(mixtures.scales[k][lane]);
      highest = hn::Max(highest, rate);
      hn::StoreU(weight, tag, &mixtures.exact.weights[k][lane]);
      hn::StoreU(rate, tag, &mixtures.exact.rates[k][lane]);
      hn::StoreU(widened(mixtures.rough.locations[k][lane]), tag,
                 &mixtures.exact.locations[k][lane]);
      hn::StoreU(hn::DemoteTo(narrow, weight), narrow, &mixtures.rough.weights[k][lane]);
      hn::StoreU(hn::DemoteTo(narrow, rate), narrow, &mixtures.rough.rates[k][lane]);
    }
    hn::StoreU(highest, tag, &mixtures.highest_rate[lane]);
  }
}

// Halley's method on the logit of the CDF, which is close to a straight line. Bisection keeps it
// between the components' own quantiles.
HWY_INLINE Row<float> come_close(const Mixtures& mixtures, float level, float standard) {
  constexpr Floats tag;
  const auto all = [tag](float x) HWY_ATTR { return hn::Set(tag, x); };
  auto low = all(1e9F);
  auto high = all(-1e9F);
  for (std::size_t k = 0; k < Mixture::size; ++k) {
    const auto own = hn::MulAdd(hn::LoadU(tag, mixtures.scales[k].data()), all(standard),
                                hn::LoadU(tag, mixtures.rough.locations[k].data()));
    low = hn::Min(low, own);
    high = hn::Max(high, own);
  }
  const auto guess = hn::MulAdd(hn::LoadU(tag, mixtures.deviation.data()),
                                all((standard - standard_mean) / std::sqrt(standard_variance)),
                                hn::LoadU(tag, mixtures.mean.data()));
  auto u = hn::Clamp(guess, low, high);
  auto last_step = high - low;
  auto done = low == high;
  for (int round = 0; round < 30 && !hn::AllTrue(tag, done); ++round) {
    const Point at = point_at<4>(tag, mixtures.rough, 0, u);
    const auto upper = hn::Clamp(at.upper, all(1e-20F), all(1 - 1e-7F));
    const auto lower = all(1) - upper;
    const auto excess = rough_log(tag, lower * all((1 - level) / level) / upper);
    const auto logit_slope = at.density / (lower * upper);
    const auto newton = hn::Neg(excess) / logit_slope;
    const auto bend = hn::NegMulAdd(logit_slope, upper - lower, at.bend);
    const auto step =
        newton / hn::Clamp(hn::MulAdd(all(0.5F) * newton, bend, all(1)), all(0.5F), all(2));
    const auto close =
        newton * newton * at.sharpness * hn::Max(hn::Abs(newton), all(0.05F)) < all(0.005F);

    const auto short_of_it = excess < all(0);
    low = hn::IfThenElse(short_of_it, u, low);
    high = hn::IfThenElse(short_of_it, high, u);
    const auto trusted =
        hn::And(hn::And(u + step > low, u + step < high), hn::Abs(step) < all(0.8F) * last_step);
    last_step = hn::IfThenElse(trusted, hn::Abs(step), high - low);
    u = hn::IfThenElse(done, u,
                       hn::IfThenElse(hn::Or(close, trusted), u + step, all(0.5F) * (low + high)));
    done = hn::Or(done, close);
  }
  Row<float> close;
  hn::StoreU(u, tag, close.data());
  return close;
}

/// Halley's error is about the cube of the step, times the sharpness.
HWY_INLINE hn::Vec<Doubles> finish(const Mixtures& mixtures, std::size_t lane, double level,
                                   const Row<float>& close) {
  constexpr Doubles tag;
  const auto all = [tag](double x) HWY_ATTR { return hn::Set(tag, x); };
  auto u = hn::PromoteTo(tag, hn::LoadU(hn::Rebind<float, Doubles>{}, &close[lane]));
  auto done = hn::FirstN(tag, 0);
  for (int round = 0; round < 4 && !hn::AllTrue(tag, done); ++round) {
    const Point at = point_at<8>(tag, mixtures.exact, lane, u);
    const auto newton = (at.upper - all(1 - level)) / at.density;
    const auto size = hn::Abs(newton);
    u = hn::IfThenElse(done, u, u + newton / hn::MulAdd(all(0.5) * newton, at.bend, all(1)));
    // A step as long as a narrow component could pass over it unseen.
    const auto sees_all = size * hn::LoadU(tag, &mixtures.highest_rate[lane]) < all(2);
    done = hn::Or(done, hn::And(sees_all, size * size * size * at.sharpness < all(3e-8)));
  }
  return hn::IfThenElse(done, u, all(std::numeric_limits<double>::quiet_NaN()));
}

void solve_lanes(std::span<const ShapeState* const> states, std::span<const double> levels,
                 double* const* rows) {
  HWY_ALIGN Mixtures mixtures;
  for (std::size_t first = 0; first < states.size(); first += width) {
    const std::size_t count = std::min(width, states.size() - first);
    load_mixtures(states.subspan(first, count), mixtures);
    for (std::size_t j = 0; j < levels.size(); ++j) {
      const double level = levels[j];
      Row<double> found;
      found.fill(std::numeric_limits<double>::quiet_NaN());
      if (std::min(level, 1 - level) >= 1e-4) {
        const Row<float> close = come_close(mixtures, static_cast<float>(level),
                                            static_cast<float>(standard_burr_quantile(level)));
        for (std::size_t lane = 0; lane < count; lane += hn::Lanes(Doubles{}))
          hn::StoreU(finish(mixtures, lane, level, close), Doubles{}, &found[lane]);
      }
      for (std::size_t lane = 0; lane < count; ++lane) rows[first + lane][j] = found[lane];
    }
  }
}

}  // namespace
}  // namespace durcast::detail::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace durcast::detail {

HWY_EXPORT(solve_lanes);

void solve_burr(std::span<const ShapeState* const> states, std::span<const double> levels,
                double* const* rows) {
  HWY_DYNAMIC_DISPATCH(solve_lanes)(states, levels, rows);
}

}  // namespace durcast::detail
#endif
