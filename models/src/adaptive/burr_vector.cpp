#include "adaptive/burr_mixture.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "adaptive/burr_vector.cpp"
#include <hwy/foreach_target.h>

#include "adaptive/row_inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace durcast::detail::HWY_NAMESPACE {
namespace {

using Doubles = Row<double>;
using Column = std::array<double, Mixture::size>;

constexpr double ln2 = std::numbers::ln2;

// Here y is z / ln 2. Within these limits on it, no product overflows or falls to a denormal.
constexpr double lowest_y = -200 / ln2;
constexpr double highest_y = 120 / ln2;

/// e^z / 4. A cell's mass is a difference of two of these, and so needs all their digits.
HWY_INLINE Doubles odds_at(const Doubles& y) { return two_to<9, -2>(y); }

/// The standard component, whose survival is root^4, where root = 1 / (1 + odds).
struct Burr {
  HWY_INLINE Burr(const Doubles& odds, const Doubles& its_root)
      : root(its_root), rest(odds * root), square(root * root) {}
  [[nodiscard]] HWY_INLINE Doubles survival() const { return square * square; }
  /// In factors, so that nothing cancels.
  [[nodiscard]] HWY_INLINE Doubles cdf() const {
    const Doubles part = mul_add(rest, root, rest);
    return mul_add(part, square, part);
  }
  /// A quarter of the density.
  [[nodiscard]] HWY_INLINE Doubles quarter_pdf() const { return rest * survival(); }

  Doubles root;
  /// 1 − root.
  Doubles rest;
  Doubles square;
};

/// One mixture's components at one end of its cell.
struct End {
  HWY_INLINE void place(const Doubles& at) {
    at.store(y);
    odds_at(at).store(odds);
  }
  HWY_INLINE void find_roots() { (1 / (1 + Doubles(odds))).store(roots); }
  [[nodiscard]] HWY_INLINE Burr burr() const { return {Doubles(odds), Doubles(roots)}; }

  Column y;
  Column odds;
  Column roots;
};

struct Weighing {
  End high;
  End low;
  /// Each component's probability of the cell, times its weight.
  Column masses;
  /// The totals of the weights, the masses and the CDFs at the low end.
  std::array<double, 4> totals;
};

HWY_INLINE void find_odds(const BurrScales& scales, const Mixture& mixture, Cell cell,
                          Weighing& weighing) {
  const Doubles rate(scales.rates);
  const Doubles y = (cell.high - Doubles(mixture.locations)) * rate;
  weighing.high.place(within(y, lowest_y, highest_y));
  if (cell.span == 0) return;
  weighing.low.place(
      within(neg_mul_add(std::min(cell.span, 1e6), rate, y), lowest_y - 1, highest_y - 1));
}

HWY_INLINE void add_up(const Mixture& mixture, const Doubles& mass, const Doubles& cdf,
                       Weighing& weighing) {
  const Doubles weight(mixture.weights);
  const Doubles weighted = weight * mass;
  weighted.store(weighing.masses);
  const auto cdfs = weight.folded_with(cdf);
  store_totals(weight.folded(), weighted.folded(), cdfs, cdfs, weighing.totals.data());
}

HWY_INLINE void weigh_point(const BurrScales& scales, const Mixture& mixture, Weighing& weighing,
                            MixtureScore& score) {
  const Burr at = weighing.high.burr();
  const Doubles pull = mul_sub(5, at.rest, 1);
  pull.store(score.by_location);
  mul_sub(ln2 * Doubles(weighing.high.y), pull, 1).store(score.by_log_scale);
  add_up(mixture, 4 * ln2 * Doubles(scales.rates) * at.quarter_pdf(), at.cdf(), weighing);
}

HWY_INLINE void weigh_cell(const Mixture& mixture, Weighing& weighing, MixtureScore& score) {
  const Burr a = weighing.low.burr();
  const Burr b = weighing.high.burr();
  const Doubles cell = (Doubles(weighing.high.odds) - Doubles(weighing.low.odds)) *
                       (a.root * b.root) * ((a.root + b.root) * (a.square + b.square));
  const Doubles per_cell = 4 / greater(cell, 1e-290);
  add_up(mixture, cell, a.cdf(), weighing);
  ((a.quarter_pdf() - b.quarter_pdf()) * per_cell).store(score.by_location);
  (mul_sub(Doubles(weighing.low.y), a.quarter_pdf(), Doubles(weighing.high.y) * b.quarter_pdf()) *
   (ln2 * per_cell))
      .store(score.by_log_scale);
}

// Each stage loops over the mixtures, so that the latencies of different mixtures overlap.
void weigh_cells(const BurrScales& scales, std::span<const Mixture* const> mixtures,
                 const Cell* cells, MixtureScore* scores) {
  alignas(32) std::array<Weighing, most_burr_scores> weighings;
  // Software pipelining: each mixture's divisions overlap with the next one's multiplications.
  for (std::size_t i = 0; i <= mixtures.size(); ++i) {
    if (i > 0) {
      weighings[i - 1].high.find_roots();
      if (cells[i - 1].span != 0) weighings[i - 1].low.find_roots();
    }
    if (i < mixtures.size()) find_odds(scales, *mixtures[i], cells[i], weighings[i]);
  }
  for (std::size_t i = 0; i < mixtures.size(); ++i) {
    cells[i].span == 0 ? weigh_point(scales, *mixtures[i], weighings[i], scores[i])
                       : weigh_cell(*mixtures[i], weighings[i], scores[i]);
  }
  for (std::size_t i = 0; i < mixtures.size(); ++i) {
    const auto& totals = weighings[i].totals;
    const double norm = 1 / totals[0];
    const double mass = std::max(totals[1], 1e-290);
    // The floor keeps the squares of gradients clear of denormal floats, which are slow.
    greater(Doubles(weighings[i].masses) * (1 / mass), 1e-8).store(scores[i].responsibility);
    scores[i].scored = {mass * norm, totals[2] * norm, cells[i].span == 0 ? 0 : mass * norm};
  }
}

std::array<double, 3> sum_burr_at(const Mixture& mixture, double u) {
  const Doubles weight(mixture.weights);
  const Doubles rate = std::numbers::log2e / Doubles(mixture.scales);
  const Doubles odds =
      odds_at(within((u - Doubles(mixture.locations)) * rate, lowest_y, highest_y));
  const Burr at(odds, 1 / (1 + odds));
  std::array<double, 4> totals;
  store_totals(weight.folded(), (weight * rate).folded_with(at.quarter_pdf()),
               weight.folded_with(at.cdf()), weight.folded_with(at.survival()), totals.data());
  const double norm = 1 / totals[0];
  return {4 * ln2 * totals[1] * norm, totals[2] * norm, totals[3] * norm};
}

void cdfs_at(const Mixture& mixture, const RoughPoints& points, RoughPoints& cdfs) {
  const Row weight(mixture.weights);
  const auto rate = std::numbers::log2e / Row(mixture.scales);
  const auto upper_at = [&](std::size_t i) HWY_ATTR {
    const auto y = within((points[i] - Row(mixture.locations)) * rate, -60, 14);
    const auto root = 1 / (1 + two_to<4, -2>(y));
    const auto square = root * root;
    return (weight * square).folded_with(square);
  };
  for (std::size_t i = 0; i < points.size(); i += 4)
    store_totals(upper_at(i), upper_at(i + 1), upper_at(i + 2), upper_at(i + 3), &cdfs[i]);
  const float total = weight.total();
  for (float& cdf : cdfs) cdf = 1 - cdf / total;
}

// A component's mean is e^location · 4^s Γ(1 + s) Γ(4 − s) / 6.
void derive_scale_terms(BurrScales& terms) {
  // A polynomial in s for (1 + s) · 4^s Γ(1 + s) Γ(4 − s) / 6, fitted at Chebyshev nodes on (0, 1).
  constexpr std::array series = {1.00000004,   0.552954749,  0.617427179,   0.229282382, 0.18360451,
                                 0.0223233343, 0.0696812574, -0.0258520173, 0.0172451779};
  const Row s(terms.scales);
  (polynomial(s, series) / (1 + s)).store(terms.mean_factors);
  (std::numbers::log2e / Doubles(terms.scales)).store(terms.rates);
}

void means_of(const BurrScales& scales, std::span<const Mixture* const> mixtures, double* means) {
  for (const Mixture* const mixture : mixtures) {
    const Row weight(mixture->weights);
    const auto sum =
        (weight * Row(scales.mean_factors)).folded_with(e_to<5>(Row(mixture->locations)));
    std::array<float, 4> totals;
    store_totals(sum, weight.folded(), sum, weight.folded(), totals.data());
    *means++ = double{totals[0]} / totals[1];
  }
}

}  // namespace
}  // namespace durcast::detail::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace durcast::detail {

HWY_EXPORT(weigh_cells);
HWY_EXPORT(sum_burr_at);
HWY_EXPORT(cdfs_at);
HWY_EXPORT(derive_scale_terms);
HWY_EXPORT(means_of);

BurrScales::BurrScales(const PerComponent& given) : scales(given) {
  HWY_DYNAMIC_DISPATCH(derive_scale_terms)(*this);
}

void weigh_burr(const BurrScales& scales, std::span<const Mixture* const> mixtures,
                const Cell* cells, MixtureScore* scores) {
  HWY_DYNAMIC_DISPATCH(weigh_cells)(scales, mixtures, cells, scores);
}

std::array<double, 3> sum_burr(const Mixture& mixture, double u) {
  return HWY_DYNAMIC_DISPATCH(sum_burr_at)(mixture, u);
}

RoughPoints rough_burr_cdfs(const Mixture& mixture, const RoughPoints& points) {
  RoughPoints cdfs;
  HWY_DYNAMIC_DISPATCH(cdfs_at)(mixture, points, cdfs);
  return cdfs;
}

void burr_means(const BurrScales& scales, std::span<const Mixture* const> mixtures, double* means) {
  HWY_DYNAMIC_DISPATCH(means_of)(scales, mixtures, means);
}

}  // namespace durcast::detail
#endif
