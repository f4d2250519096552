#include "adaptive/burr_mixture.hpp"
#include "adaptive/lattice.hpp"

namespace durcast::detail {
namespace {

constexpr auto bin_count = static_cast<double>(LatticeMixture::bins);
/// Beyond so many seconds a double cannot tell the lattice's bins apart, and the warp is left out.
constexpr double longest_warped = 1e9;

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
    return unwarp(state, burr_shape().quantile(state, level));
  }

  void quantiles(std::span<const ShapeState* const> states, std::span<const double> levels,
                 double* const* rows) const override {
    burr_shape().quantiles(states, levels, rows);
    for (std::size_t i = 0; i < states.size(); ++i) {
      for (std::size_t j = 0; j < levels.size(); ++j) rows[i][j] = unwarp(*states[i], rows[i][j]);
    }
  }

 private:
  static double unwarp(const ShapeState& state, double u) {
    const double time = exp(u + state[0]);
    if (!(time > 1e-290 && time < longest_warped)) return u;
    return log(LatticeWarp(state).unwarped(time)) - state[0];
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
  std::size_t bin = 0;
  for (std::size_t i = 1; i < LatticeMixture::bins; ++i) bin += edge(i) <= periods - whole ? 1 : 0;
  const double within = (periods - whole - edge(bin)) / (edge(bin + 1) - edge(bin));
  return half + (whole + (static_cast<double>(bin) + within) / bin_count - origin_) / rate_;
}

double LatticeWarp::slope(double seconds) const {
  if (seconds <= tick_ / 2) return first_slope_;
  const double periods = origin_ + (seconds - tick_ / 2) * rate_;
  const std::size_t bin = static_cast<std::size_t>(periods * bin_count) % LatticeMixture::bins;
  return bin_count * (edge(bin + 1) - edge(bin));
}

// The mixture's mean, and the mean of how far the clock is ahead of warped time. That lead repeats
// with each period, so its plain average will do wherever the density is nearly level over one.
double LatticeWarp::mean(const Mixture& mixture, double log_scale, double warped_mean) const {
  double mean_edge = 0.5 / bin_count;
  for (std::size_t bin = 1; bin < LatticeMixture::bins; ++bin) mean_edge += edge(bin) / bin_count;
  const double usual_lead =
      (0.5 - mean_edge + warped_origin_ - origin_) / rate_ + (1 - first_slope_) * tick_ / 2;
  if (warped_mean * rate_ > 100) return warped_mean + usual_lead;

  double lead = 0;
  double from = 0;
  double below = 0;
  for (const double periods : {0.01, 0.04, 0.1, 0.2, 0.35, 0.5, 0.75, 1.0}) {
    const double to = periods / rate_;
    const double cdf = sum_burr(mixture, log(to) - log_scale)[1];
    const double middle = (from + to) / 2;
    lead += (cdf - std::exchange(below, cdf)) * (unwarped(middle) - middle);
    from = to;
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
