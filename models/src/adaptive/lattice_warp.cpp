#include "adaptive/burr_mixture.hpp"
#include "adaptive/lattice.hpp"

namespace durcast::detail {
namespace {

constexpr auto bin_count = static_cast<double>(LatticeMixture::bins);
/// Beyond this many seconds a double cannot resolve the lattice's bins, so no warp is applied.
constexpr double longest_warped = 1e9;

/// The ends of eight stretches of a period, and their logs.
constexpr std::array ends = {0.01, 0.04, 0.1, 0.2, 0.35, 0.5, 0.75, 1.0};
const RoughPoints log_ends = []() noexcept {
  RoughPoints logs;
  for (std::size_t i = 0; i < ends.size(); ++i) logs[i] = static_cast<float>(std::log(ends[i]));
  return logs;
}();

class LatticeShape final : public Shape {
 public:
  [[nodiscard]] LogPoint at(const ShapeState& state, double u) const override {
    const double seconds = exp(u + state[0]);
    if (!(seconds > 1e-290 && seconds < longest_warped)) return burr_shape().at(state, u);
    const LatticeWarp warp(state);
    const double time = warp.warped(seconds);
    LogPoint point = burr_shape().at(state, log(time) - state[0]);
    point.density += log(warp.slope(seconds) * seconds / time);
    return point;
  }

  [[nodiscard]] double quantile(const ShapeState& state, double level) const override {
    return unwarp(LatticeWarp(state), state[0], burr_shape().quantile(state, level));
  }

  void quantiles(std::span<const ShapeState* const> states, std::span<const double> levels,
                 double* const* rows) const override {
    burr_shape().quantiles(states, levels, rows);
    for (std::size_t i = 0; i < states.size(); ++i) {
      const LatticeWarp warp(*states[i]);
      for (std::size_t j = 0; j < levels.size(); ++j)
        rows[i][j] = unwarp(warp, (*states[i])[0], rows[i][j]);
    }
  }

 private:
  static double unwarp(const LatticeWarp& warp, double log_scale, double u) {
    const double time = exp(u + log_scale);
    if (!(time > 1e-290 && time < longest_warped)) return u;
    return log(warp.unwarped(time)) - log_scale;
  }
};

}  // namespace

LatticeWarp::LatticeWarp(const LatticeShares& shares, double rate, double origin, double tick)
    : shares_(&shares),
      rate_(rate),
      origin_(origin),
      tick_(tick),
      warped_origin_(cumulative(origin)),
      first_slope_((cumulative(origin + tick * rate) - warped_origin_) / (tick * rate)) {}

double LatticeWarp::cumulative(double periods) const {
  const auto passed = static_cast<std::int64_t>(periods * bin_count);
  const std::size_t whole = passed / LatticeMixture::bins;
  const std::size_t bin = passed % LatticeMixture::bins;
  const double within = periods * bin_count - static_cast<double>(passed);
  return static_cast<double>(static_cast<std::int64_t>(whole)) + edge(bin) +
         within * (edge(bin + 1) - edge(bin));
}

double LatticeWarp::warped(double seconds) const {
  const double half = tick_ / 2;
  if (seconds <= half) return first_slope_ * seconds;
  return first_slope_ * half +
         (cumulative(origin_ + (seconds - half) * rate_) - warped_origin_) / rate_;
}

double LatticeWarp::unwarped(double time) const {
  const double half = tick_ / 2;
  if (time <= first_slope_ * half) return time / first_slope_;
  const double periods = warped_origin_ + (time - first_slope_ * half) * rate_;
  const double whole = std::floor(periods);
  // The first share is 0, and so is always counted.
  const auto place = static_cast<std::uint16_t>((periods - whole) * 0x1p16);
  int begun = 0;
  for (const std::uint16_t share : *shares_) begun += share <= place ? 1 : 0;
  const std::size_t bin = begun - 1;
  const double within = (periods - whole - edge(bin)) / (edge(bin + 1) - edge(bin));
  return half + (whole + (static_cast<double>(bin) + within) / bin_count - origin_) / rate_;
}

double LatticeWarp::slope(double seconds) const {
  if (seconds <= tick_ / 2) return first_slope_;
  const double periods = origin_ + (seconds - tick_ / 2) * rate_;
  const std::size_t bin = static_cast<std::size_t>(periods * bin_count) % LatticeMixture::bins;
  return bin_count * (edge(bin + 1) - edge(bin));
}

// The mean wait is the mean warped time plus the mean lead of clock time over warped time. The lead
// is periodic, so its plain average suffices wherever the density is nearly flat over a period.
double LatticeWarp::mean(const Mixture& mixture, double log_scale, double warped_mean) const {
  const double mean_edge =
      (0.5 + std::accumulate(shares_->begin(), shares_->end(), 0) * 0x1p-16) / bin_count;
  const double usual_lead =
      (0.5 - mean_edge + warped_origin_ - origin_) / rate_ + (1 - first_slope_) * tick_ / 2;
  // A wait of this many periods has a density that is nearly flat over each.
  constexpr int many_periods = 100;
  if (warped_mean * rate_ > many_periods) return warped_mean + usual_lead;

  RoughPoints points = log_ends;
  const auto log_unit = static_cast<float>(log(rate_) + log_scale);
  for (float& point : points) point -= log_unit;
  const RoughPoints cdfs = rough_burr_cdfs(mixture, points);
  const double half_period = 0.5 / rate_;
  double lead = 0;
  double from = 0;
  double below = 0;
  for (std::size_t i = 0; i < ends.size(); ++i) {
    const double middle = (std::exchange(from, ends[i]) + ends[i]) * half_period;
    lead += (cdfs[i] - std::exchange(below, cdfs[i])) * (unwarped(middle) - middle);
  }
  return std::max(warped_mean + lead + (1 - below) * usual_lead, warped_mean / bin_count);
}

Distribution LatticeWarp::forecast(const Mixture& mixture, double log_scale,
                                   double warped_mean) const {
  static const LatticeShape shape;
  return {shape,
          {log_scale, rate_, origin_, tick_},
          {mixture, *shares_},
          mean(mixture, log_scale, warped_mean)};
}

LatticeWarp::WarpedCell LatticeWarp::cell_of(const Wait& wait, double log_scale) const {
  const double high = exp(wait.log_high);
  if (!(high > 1e-290 && high < longest_warped))
    return {{wait.log_high - log_scale, wait.log_span}};
  const double warped_high = warped(high);
  const double u = log(warped_high) - log_scale;
  if (wait.log_span == 0) {
    const double log_stretch = log(slope(high));
    return {{u, 0}, log_stretch, log_stretch + log(high / warped_high)};
  }
  const double low = exp(wait.log_low);
  const double warped_low = warped(low);
  const double width = std::max(warped_high - warped_low, 1e-12 * warped_high);
  return {{u, low > 0 ? log1p(width / warped_low) : infinity}, log(width / (high - low))};
}

}  // namespace durcast::detail
