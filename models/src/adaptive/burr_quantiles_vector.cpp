// Quantiles of Burr mixtures. A search in floats starts from a guess based on the mixture's
// moments, and Halley's method in doubles finishes. Sums use one SIMD lane per component, and steps
// use one lane per quantile. A converged quantile is frozen, so no result depends on the other
// lanes.

#include <bit>
#include <limits>

#include "adaptive/burr_mixture.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "adaptive/burr_quantiles_vector.cpp"
#include <hwy/foreach_target.h>

#include "adaptive/row_inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace durcast::detail::HWY_NAMESPACE {
namespace {

/// The most mixtures and levels that are solved together. Each (level, mixture) pair is a "place",
/// and a Set has one bit for each place.
constexpr std::size_t most_mixtures = 16;
constexpr std::size_t most_levels = 4;
constexpr std::size_t places = most_mixtures * most_levels;
using Set = std::uint64_t;

// The mean and the variance of the standard component: ln 4 + ψ(1) − ψ(4), and ψ′(1) + ψ′(4).
constexpr float standard_mean = -0.447039F;
constexpr float standard_variance = 1.928757F;

struct Level {
  static Level at(double level) {
    return {level, static_cast<float>((1 - level) / level),
            static_cast<float>(standard_burr_quantile(level))};
  }
  [[nodiscard]] bool is_in_reach() const { return std::min(level, 1 - level) >= 1e-4; }

  double level;
  float odds_against;
  /// The standard component's quantile.
  float standard;
};

/// A component's odds are a quarter of 2^(rate u − offset).
template <class Number>
struct Components {
  HWY_INLINE void set(const Mixture& mixture) {
    const auto own_rates = std::numbers::log2e / Row<Number>(mixture.scales);
    own_rates.store(rates);
    (own_rates * Row<Number>(mixture.locations)).store(offsets);
    Row<Number>(mixture.weights).store(weights);
  }

  std::array<Number, Mixture::size> weights;
  std::array<Number, Mixture::size> rates;
  std::array<Number, Mixture::size> offsets;
};

/// The state of the search in one precision. Unused lanes are computed too, so they must be
/// initialised with harmless numbers.
template <class Number>
struct Search {
  std::array<Components<Number>, most_mixtures> components;
  std::array<Number, most_mixtures> total_weights;
  /// By level, and then by mixture.
  std::array<Number, places> u;
  /// Four sums for each place, from which a Point is computed.
  std::array<Number, 4 * places> sums;
};

/// Computes one place's four sums, where `roots` are 1 / (1 + odds). It works one vector at a time,
/// so that everything stays in registers.
template <class Number>
HWY_INLINE void add_up(const Components<Number>& own, const Number* roots, Number* sums) {
  constexpr TagOf<Number> tag;
  auto uppers = hn::Zero(tag);
  auto densities = uppers;
  auto slopes = uppers;
  auto squares = uppers;
#pragma GCC unroll 4
  for (std::size_t k = 0; k < Mixture::size; k += hn::MaxLanes(tag)) {
    const auto root = hn::LoadU(tag, roots + k);
    const auto rate = hn::LoadU(tag, &own.rates[k]);
    const auto square = root * root;
    const auto upper = (hn::LoadU(tag, &own.weights[k]) * square) * square;
    const auto hazard = hn::NegMulAdd(root, rate, rate);
    const auto steep = upper * (hazard * rate);
    uppers = k == 0 ? upper : uppers + upper;
    densities = hn::MulAdd(upper, hazard, densities);
    slopes = hn::MulAdd(steep, root - hn::Set(tag, static_cast<Number>(0.8)), slopes);
    squares = hn::MulAdd(steep, rate, squares);
  }
  store_totals(uppers, densities, slopes, squares, sums);
}

template <std::size_t Degree, class Number>
HWY_INLINE void sum_at(Search<Number>& search, Set wanted) {
  constexpr int highest = std::is_same_v<Number, float> ? 14 : 60;
  std::array<std::uint8_t, places> list;
  alignas(32) std::array<std::array<Number, Mixture::size>, places> rows;
  std::size_t count = 0;
  for (; wanted != 0; wanted &= wanted - 1, ++count) {
    const std::size_t place = std::countr_zero(wanted);
    const Components<Number>& own = search.components[place % most_mixtures];
    const auto y = mul_sub(Row(own.rates), search.u[place], Row(own.offsets));
    (1 + two_to<Degree, -2>(within(y, -60, highest))).store(rows[count]);
    list[count] = static_cast<std::uint8_t>(place);
  }
  // The divisions run ahead, so that the sums never wait for them.
  constexpr std::size_t lead = 2;
  for (std::size_t i = 0; i < count + lead; ++i) {
    if (i < count) (1 / Row(rows[i])).store(rows[i]);
    if (i < lead) continue;
    const std::size_t place = list[i - lead];
    add_up(search.components[place % most_mixtures], rows[i - lead].data(),
           &search.sums[4 * place]);
  }
}

/// The survival; the density; `bend`, the density's slope over the density; and `sharpness`, the
/// density-weighted mean square of the components' rates, which bounds the curvature.
template <class Number>
struct Point {
  using Tag = TagOf<Number>;

  HWY_INLINE Point(const Search<Number>& search, std::size_t place) {
    const auto all = [](double x) HWY_ATTR { return hn::Set(Tag{}, static_cast<Number>(x)); };
    constexpr double ln2 = std::numbers::ln2;
    hn::LoadInterleaved4(Tag{}, &search.sums[4 * place], upper, density, bend, sharpness);
    const auto per_density = all(1) / density;
    const auto per_weight = all(1) / hn::LoadU(Tag{}, &search.total_weights[place % most_mixtures]);
    upper = upper * per_weight;
    density = all(4 * ln2) * density * per_weight;
    bend = all(5 * ln2) * bend * per_density;
    sharpness = all(ln2 * ln2) * sharpness * per_density;
  }

  hn::Vec<Tag> upper;
  hn::Vec<Tag> density;
  hn::Vec<Tag> bend;
  hn::Vec<Tag> sharpness;
};

/// Calls `step` with the first place and the mask of each vector that has wanted lanes. `step`
/// returns the lanes that have converged, and this function returns the places still wanted.
template <class Tag, class Step>
HWY_INLINE Set step_each(Tag tag, Set wanted, const Step& step) {
  constexpr std::size_t lanes = hn::MaxLanes(Tag{});
  constexpr Set all_lanes = (Set{1} << lanes) - 1;
  for (Set rest = wanted; rest != 0;) {
    const std::size_t place = std::countr_zero(rest) / lanes * lanes;
    std::array<std::uint8_t, 8> bits{static_cast<std::uint8_t>(rest >> place & all_lanes)};
    hn::StoreMaskBits(tag, step(place, hn::LoadMaskBits(tag, bits.data())), bits.data());
    wanted &= ~(Set{bits[0]} << place);
    rest &= ~(all_lanes << place);
  }
  return wanted;
}

class Solver {
 public:
  HWY_INLINE explicit Solver(std::span<const ShapeState* const> states) : count_(states.size()) {
    for (std::size_t i = 0; i < count_; ++i) take(states[i]->mixture, i);
    for (std::size_t i = count_; i < padded_count(); ++i) {
      std::fill_n(&moments_[4 * i], 4, 1);
      exact_.total_weights[i] = 1;
      for (std::size_t place = i; place < places; place += most_mixtures) {
        std::fill_n(&rough_.sums[4 * place], 4, 1);
        std::fill_n(&exact_.sums[4 * place], 4, 1);
      }
    }
    for (std::size_t i = 0; i < count_; i += lanes) find_moments(i);
  }

  /// Writes each mixture's quantile at each level to its row, from this column on.
  HWY_INLINE void solve(std::span<const Level> levels, double* const* rows, std::size_t column) {
    Set wanted = 0;
    for (std::size_t j = 0; j < levels.size(); ++j) {
      if (!levels[j].is_in_reach()) continue;
      guess(levels[j], j * most_mixtures);
      wanted |= ((Set{1} << count_) - 1) << j * most_mixtures;
    }
    search_in_floats(levels, wanted);
    const Set found = wanted & ~finish(levels, wanted);
    for (std::size_t j = 0; j < levels.size(); ++j) {
      for (std::size_t i = 0, place = j * most_mixtures; i < count_; ++i, ++place) {
        rows[i][column + j] =
            (found >> place & 1) != 0 ? exact_.u[place] : std::numeric_limits<double>::quiet_NaN();
      }
    }
  }

 private:
  using Floats = TagOf<float>;
  using Doubles = TagOf<double>;
  static constexpr std::size_t lanes = hn::MaxLanes(Floats{});

  HWY_INLINE static hn::Vec<Floats> all(float x) { return hn::Set(Floats{}, x); }
  HWY_INLINE static hn::Vec<Floats> at(const float& first) { return hn::LoadU(Floats{}, &first); }
  HWY_INLINE static void put(hn::Vec<Floats> x, float& first) { hn::StoreU(x, Floats{}, &first); }
  [[nodiscard]] std::size_t padded_count() const { return (count_ + lanes - 1) / lanes * lanes; }

  HWY_INLINE void take(const Mixture& mixture, std::size_t i) {
    const Row weight(mixture.weights);
    const Row scale(mixture.scales);
    const auto mean = mul_add(scale, standard_mean, Row(mixture.locations));
    const auto square = mul_add(scale * scale, standard_variance, mean * mean);
    exact_.total_weights[i] = Row<double>(mixture.weights).total();
    exact_.components[i].set(mixture);
    rough_.components[i].set(mixture);
    store_totals(weight.folded(), weight.folded_with(mean), weight.folded_with(square),
                 Row(rough_.components[i].rates).folded(), &moments_[4 * i]);
  }

  HWY_INLINE void find_moments(std::size_t i) {
    hn::Vec<Floats> total;
    hn::Vec<Floats> sum;
    hn::Vec<Floats> squares;
    hn::Vec<Floats> rates;
    hn::LoadInterleaved4(Floats{}, &moments_[4 * i], total, sum, squares, rates);
    const auto mean = sum / total;
    put(total, rough_.total_weights[i]);
    put(mean, means_[i]);
    put(hn::Sqrt(hn::Abs(hn::NegMulAdd(mean, mean, squares / total))), deviations_[i]);
    put(rates, total_rates_[i]);
  }

  HWY_INLINE void guess(const Level& level, std::size_t first) {
    const float deviations = (level.standard - standard_mean) / std::sqrt(standard_variance);
    const float reach = std::sqrt(level.odds_against);
    for (std::size_t i = 0, place = first; i < count_; i += lanes, place += lanes) {
      // The bounds are Cantelli's, with room for what the variance has lost by cancellation.
      const auto deviation = at(deviations_[i]) + all(0.05F);
      put(hn::MulAdd(at(deviations_[i]), all(deviations), at(means_[i])), rough_.u[place]);
      put(hn::MulAdd(deviation, all(-reach), at(means_[i])), low_[place]);
      put(hn::MulAdd(deviation, all(1 / reach), at(means_[i])), high_[place]);
      put(deviation * all(reach + 1 / reach), last_step_[place]);
    }
  }

  // Halley's method on the logit of the CDF, which is close to a straight line. Bisection keeps it
  // within its bounds.
  HWY_INLINE void search_in_floats(std::span<const Level> levels, Set wanted) {
    const auto step_from = [&](std::size_t place, hn::Mask<Floats> live) HWY_ATTR {
      const Point point(rough_, place);
      const auto u = at(rough_.u[place]);
      const auto upper = hn::Clamp(point.upper, all(1e-20F), all(1 - 1e-7F));
      const auto lower = all(1) - upper;
      const auto excess =
          rough_log(Floats{}, lower * all(levels[place / most_mixtures].odds_against) / upper);
      const auto logit_slope = point.density / (lower * upper);
      const auto newton = hn::Neg(excess) * (lower * upper / point.density);
      const auto bend = hn::NegMulAdd(logit_slope, upper - lower, point.bend);
      const auto step =
          newton / hn::Clamp(hn::MulAdd(all(0.5F) * newton, bend, all(1)), all(0.5F), all(2));
      const auto close =
          newton * newton * point.sharpness * hn::Max(hn::Abs(newton), all(0.05F)) < all(0.05F);

      const auto short_of_it = excess < all(0);
      const auto low = hn::IfThenElse(short_of_it, u, at(low_[place]));
      const auto high = hn::IfThenElse(short_of_it, at(high_[place]), u);
      const auto trusted = hn::And(hn::And(u + step > low, u + step < high),
                                   hn::Abs(step) < all(0.8F) * at(last_step_[place]));
      const auto next = hn::IfThenElse(hn::Or(close, trusted), u + step, all(0.5F) * (low + high));
      put(low, low_[place]);
      put(high, high_[place]);
      put(hn::IfThenElse(trusted, hn::Abs(step), high - low), last_step_[place]);
      put(hn::IfThenElse(live, next, u), rough_.u[place]);
      return close;
    };
    for (int round = 0; round < 30 && wanted != 0; ++round) {
      sum_at<3>(rough_, wanted);
      wanted = step_each(Floats{}, wanted, step_from);
    }
  }

  /// Refines in doubles, and returns the places that failed to converge. Halley's error is about
  /// the cube of the step times the sharpness.
  HWY_INLINE Set finish(std::span<const Level> levels, Set wanted) {
    constexpr Doubles tag;
    const auto exactly = [tag](double x) HWY_ATTR { return hn::Set(tag, x); };
    const auto widened = [tag](const float& first) HWY_ATTR {
      return hn::PromoteTo(tag, hn::LoadU(hn::Rebind<float, Doubles>{}, &first));
    };
    step_each(tag, wanted, [&](std::size_t place, hn::Mask<Doubles> live) HWY_ATTR {
      hn::StoreU(widened(rough_.u[place]), tag, &exact_.u[place]);
      return live;
    });
    const auto step_from = [&](std::size_t place, hn::Mask<Doubles> live) HWY_ATTR {
      const Point point(exact_, place);
      const auto u = hn::LoadU(tag, &exact_.u[place]);
      const auto newton =
          (point.upper - exactly(1 - levels[place / most_mixtures].level)) / point.density;
      const auto step = newton / hn::MulAdd(exactly(0.5) * newton, point.bend, exactly(1));
      hn::StoreU(hn::IfThenElse(live, u + step, u), tag, &exact_.u[place]);
      // A step as long as a narrow component could pass over it unseen.
      const auto size = hn::Abs(newton);
      const auto sees_all = size * widened(total_rates_[place % most_mixtures]) < exactly(2);
      return hn::And(sees_all, size * size * size * point.sharpness < exactly(3e-8));
    };
    for (int round = 0; round < 4 && wanted != 0; ++round) {
      sum_at<6>(exact_, wanted);
      wanted = step_each(tag, wanted, step_from);
    }
    return wanted;
  }

  alignas(32) Search<float> rough_;
  Search<double> exact_;
  /// Four for each mixture: its total weight, its first two moments times that, and its total rate.
  std::array<float, 4 * most_mixtures> moments_;
  std::array<float, most_mixtures> means_;
  std::array<float, most_mixtures> deviations_;
  /// The sum of each mixture's rates, as an upper bound on any one component's rate.
  std::array<float, most_mixtures> total_rates_;
  /// The bracket and the last step size of each search in floats.
  std::array<float, places> low_;
  std::array<float, places> high_;
  std::array<float, places> last_step_;
  std::size_t count_;
};

void solve_mixtures(std::span<const ShapeState* const> states, std::span<const double> levels,
                    double* const* rows) {
  for (std::size_t column = 0; column < levels.size(); column += most_levels) {
    std::array<Level, most_levels> some;
    const std::size_t count = std::min(most_levels, levels.size() - column);
    for (std::size_t j = 0; j < count; ++j) some[j] = Level::at(levels[column + j]);
    for (std::size_t first = 0; first < states.size(); first += most_mixtures) {
      Solver solver(states.subspan(first, std::min(most_mixtures, states.size() - first)));
      solver.solve({some.data(), count}, rows + first, column);
    }
  }
}

}  // namespace
}  // namespace durcast::detail::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace durcast::detail {

HWY_EXPORT(solve_mixtures);

void solve_burr(std::span<const ShapeState* const> states, std::span<const double> levels,
                double* const* rows) {
  HWY_DYNAMIC_DISPATCH(solve_mixtures)(states, levels, rows);
}

}  // namespace durcast::detail
#endif
