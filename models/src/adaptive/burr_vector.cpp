#include "adaptive/burr_mixture.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "adaptive/burr_vector.cpp"
#include <hwy/foreach_target.h>

#include <hwy/contrib/math/math-inl.h>

#include "numeric/lanes_inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace durcast::detail::HWY_NAMESPACE {
namespace {

using Tag = hn::CappedTag<double, Mixture::size>;
using Narrow = hn::Rebind<float, Tag>;
using Vector = hn::Vec<Tag>;
using Column = std::array<double, Mixture::size>;
constexpr std::size_t lanes = hn::MaxLanes(Tag{});

HWY_INLINE Vector all(double x) { return hn::Set(Tag{}, x); }
HWY_INLINE Vector load(const Column& from, std::size_t k) { return hn::LoadU(Tag{}, &from[k]); }
HWY_INLINE void store(Vector x, Column& to, std::size_t k) { hn::StoreU(x, Tag{}, &to[k]); }
HWY_INLINE Vector load(const PerComponent& from, std::size_t k) {
  return hn::PromoteTo(Tag{}, hn::LoadU(Narrow{}, &from[k]));
}
HWY_INLINE void store(Vector x, PerComponent& to, std::size_t k) {
  hn::StoreU(hn::DemoteTo(Narrow{}, x), Narrow{}, &to[k]);
}

// Within these limits on z, no product overflows or falls to a denormal.
constexpr double lowest_z = -200;
constexpr double highest_z = 120;

/// e^z / 4.
HWY_INLINE Vector odds_at(Vector z) {
  return power_of_two<11>(Tag{}, hn::MulSub(z, all(std::numbers::log2e), all(2)));
}

/// The standard component, whose survival is root^4, where root = 1 / (1 + odds).
struct Burr {
  HWY_INLINE Burr(Vector its_odds, Vector its_root)
      : odds(its_odds), root(its_root), square(root * root) {}
  [[nodiscard]] HWY_INLINE Vector survival() const { return square * square; }
  /// In factors, so that nothing cancels.
  [[nodiscard]] HWY_INLINE Vector cdf() const {
    return odds * root * (all(1) + root) * (all(1) + square);
  }
  /// A quarter of the density.
  [[nodiscard]] HWY_INLINE Vector quarter_pdf() const { return (odds * root) * survival(); }

  Vector odds;
  Vector root;
  Vector square;
};

/// One mixture's components at the two ends of its cell. Filling these in short loops, for several
/// mixtures in turn, lets the processor overlap the long chains of arithmetic.
struct Ends {
  Column high;
  Column low;
  Column high_odds;
  Column low_odds;
  Column high_roots;
  Column low_roots;
  Column masses;
  Column cdfs;
};

HWY_INLINE void find_odds(const BurrScales& scales, const Mixture& mixture, Cell cell, Ends& ends) {
  for (std::size_t k = 0; k < Mixture::size; k += lanes) {
    const Vector rate = load(scales.rates, k);
    const Vector z = (all(cell.high) - load(mixture.locations, k)) * rate;
    const Vector high = hn::Clamp(z, all(lowest_z), all(highest_z));
    store(high, ends.high, k);
    store(odds_at(high), ends.high_odds, k);
    if (cell.span == 0) continue;
    const Vector low = hn::Clamp(hn::NegMulAdd(all(std::min(cell.span, 1e6)), rate, z),
                                 all(lowest_z - 1), all(highest_z - 1));
    store(low, ends.low, k);
    store(odds_at(low), ends.low_odds, k);
  }
}

HWY_INLINE void weigh_point(const BurrScales& scales, Ends& ends, MixtureScore& score) {
  for (std::size_t k = 0; k < Mixture::size; k += lanes) {
    const Burr at(load(ends.high_odds, k), all(1) / (all(1) + load(ends.high_odds, k)));
    const Vector pull = hn::MulSub(all(5), at.odds * at.root, all(1));
    store(all(4) * load(scales.rates, k) * at.quarter_pdf(), ends.masses, k);
    store(at.cdf(), ends.cdfs, k);
    store(pull, score.by_location, k);
    store(hn::MulSub(load(ends.high, k), pull, all(1)), score.by_log_scale, k);
  }
}

HWY_INLINE void weigh_cell(Ends& ends, MixtureScore& score) {
  for (std::size_t k = 0; k < Mixture::size; k += lanes) {
    store(all(1) / (all(1) + load(ends.low_odds, k)), ends.low_roots, k);
    store(all(1) / (all(1) + load(ends.high_odds, k)), ends.high_roots, k);
  }
  for (std::size_t k = 0; k < Mixture::size; k += lanes) {
    const Burr a(load(ends.low_odds, k), load(ends.low_roots, k));
    const Burr b(load(ends.high_odds, k), load(ends.high_roots, k));
    const Vector cell =
        (b.odds - a.odds) * (a.root * b.root) * ((a.root + b.root) * (a.square + b.square));
    const Vector per_cell = all(4) / hn::Max(cell, all(1e-290));
    store(cell, ends.masses, k);
    store(a.cdf(), ends.cdfs, k);
    store((a.quarter_pdf() - b.quarter_pdf()) * per_cell, score.by_location, k);
    store(hn::MulSub(load(ends.low, k), a.quarter_pdf(), load(ends.high, k) * b.quarter_pdf()) *
              per_cell,
          score.by_log_scale, k);
  }
}

HWY_INLINE void add_up(const Mixture& mixture, Cell cell, Ends& ends, MixtureScore& score) {
  Vector weight_sum = all(0);
  Vector mass_sum = all(0);
  Vector cdf_sum = all(0);
  for (std::size_t k = 0; k < Mixture::size; k += lanes) {
    const Vector weight = load(mixture.weights, k);
    store(weight * load(ends.masses, k), ends.masses, k);
    weight_sum = weight_sum + weight;
    mass_sum = mass_sum + load(ends.masses, k);
    cdf_sum = hn::MulAdd(weight, load(ends.cdfs, k), cdf_sum);
  }
  const double mass = std::max(sum_of_lanes(Tag{}, mass_sum), 1e-290);
  for (std::size_t k = 0; k < Mixture::size; k += lanes) {
    // The floor keeps the squares of gradients clear of denormal floats, which are slow.
    store(hn::Max(load(ends.masses, k) * all(1 / mass), all(1e-8)), score.responsibility, k);
  }
  const double norm = 1 / sum_of_lanes(Tag{}, weight_sum);
  score.scored = {mass * norm, sum_of_lanes(Tag{}, cdf_sum) * norm,
                  cell.span == 0 ? 0 : mass * norm};
}

void weigh_cells(const BurrScales& scales, std::span<const Mixture* const> mixtures,
                 const Cell* cells, MixtureScore* scores) {
  HWY_ALIGN std::array<Ends, most_burr_scores> ends;
  for (std::size_t i = 0; i < mixtures.size(); ++i)
    find_odds(scales, *mixtures[i], cells[i], ends[i]);
  for (std::size_t i = 0; i < mixtures.size(); ++i)
    cells[i].span == 0 ? weigh_point(scales, ends[i], scores[i]) : weigh_cell(ends[i], scores[i]);
  for (std::size_t i = 0; i < mixtures.size(); ++i)
    add_up(*mixtures[i], cells[i], ends[i], scores[i]);
}

std::array<double, 3> sum_burr_at(const Mixture& mixture, double u) {
  Column rates;
  Column odds;
  for (std::size_t k = 0; k < Mixture::size; k += lanes) {
    store(all(1) / load(mixture.scales, k), rates, k);
    const Vector z = (all(u) - load(mixture.locations, k)) * load(rates, k);
    store(odds_at(hn::Clamp(z, all(lowest_z), all(highest_z))), odds, k);
  }
  Vector weight_sum = all(0);
  Vector density = all(0);
  Vector lower = all(0);
  Vector upper = all(0);
  for (std::size_t k = 0; k < Mixture::size; k += lanes) {
    const Vector weight = load(mixture.weights, k);
    const Burr at(load(odds, k), all(1) / (all(1) + load(odds, k)));
    weight_sum = weight_sum + weight;
    density = hn::MulAdd(weight * load(rates, k), at.quarter_pdf(), density);
    lower = hn::MulAdd(weight, at.cdf(), lower);
    upper = hn::MulAdd(weight, at.survival(), upper);
  }
  const double norm = 1 / sum_of_lanes(Tag{}, weight_sum);
  return {4 * sum_of_lanes(Tag{}, density) * norm, sum_of_lanes(Tag{}, lower) * norm,
          sum_of_lanes(Tag{}, upper) * norm};
}

// A component's mean is e^location · 4^s · (π s / sin π s) (1 − s) (1 − s/2) (1 − s/3).
void follow_scales(BurrScales& terms) {
  for (std::size_t k = 0; k < Mixture::size; k += lanes) {
    const Vector s = load(terms.scales, k);
    const Vector angle = all(std::numbers::pi) * s;
    const Vector cubic = (all(1) - s) * (all(2) - s) * (all(3) - s);
    store(all(1) / s, terms.rates, k);
    store(power_of_two<11>(Tag{}, s + s) * cubic * angle / (all(6) * hn::Sin(Tag{}, angle)),
          terms.mean_factors, k);
  }
}

void means_of(const BurrScales& scales, std::span<const Mixture* const> mixtures, double* means) {
  for (const Mixture* const mixture : mixtures) {
    Vector weight_sum = all(0);
    Vector sum = all(0);
    for (std::size_t k = 0; k < Mixture::size; k += lanes) {
      const Vector weight = load(mixture->weights, k);
      weight_sum = weight_sum + weight;
      sum = hn::MulAdd(weight * load(scales.mean_factors, k),
                       power_of_e<8>(Tag{}, load(mixture->locations, k)), sum);
    }
    *means++ = sum_of_lanes(Tag{}, sum) / sum_of_lanes(Tag{}, weight_sum);
  }
}

}  // namespace
}  // namespace durcast::detail::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace durcast::detail {

HWY_EXPORT(weigh_cells);
HWY_EXPORT(sum_burr_at);
HWY_EXPORT(follow_scales);
HWY_EXPORT(means_of);

BurrScales::BurrScales(const PerComponent& given) : scales(given) {
  HWY_DYNAMIC_DISPATCH(follow_scales)(*this);
}

void weigh_burr(const BurrScales& scales, std::span<const Mixture* const> mixtures,
                const Cell* cells, MixtureScore* scores) {
  HWY_DYNAMIC_DISPATCH(weigh_cells)(scales, mixtures, cells, scores);
}

std::array<double, 3> sum_burr(const Mixture& mixture, double u) {
  return HWY_DYNAMIC_DISPATCH(sum_burr_at)(mixture, u);
}

void burr_means(const BurrScales& scales, std::span<const Mixture* const> mixtures, double* means) {
  HWY_DYNAMIC_DISPATCH(means_of)(scales, mixtures, means);
}

}  // namespace durcast::detail
#endif
