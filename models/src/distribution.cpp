#include <durcast/models/distribution.hpp>

#include "numeric/in_lanes.hpp"
#include "shape.hpp"

namespace durcast {
namespace {

using detail::infinity;

/// The density at 0 is evaluated at this time, which gives its limit: 0, a finite number, or a huge
/// one.
constexpr double shortest = 1e-300;
constexpr double longest = 1e300;

double log_time(double seconds) { return std::log(std::clamp(seconds, shortest, longest)); }

}  // namespace

double Distribution::log_pdf(double seconds) const {
  if (seconds < 0) return -infinity;
  const double at = log_time(waited_ + seconds);
  return shape_->at(state_, at - state_[0]).density - at - log_survival_waited_;
}

double Distribution::log_survival(double seconds) const {
  if (seconds <= 0) return 0;
  const double upper = shape_->at(state_, log_time(waited_ + seconds) - state_[0]).upper;
  return std::min(0.0, upper - log_survival_waited_);
}

double Distribution::pdf(double seconds) const { return std::exp(log_pdf(seconds)); }
double Distribution::cdf(double seconds) const { return 0 - std::expm1(log_survival(seconds)); }
double Distribution::survival(double seconds) const { return std::exp(log_survival(seconds)); }

double Distribution::hazard(double seconds) const {
  if (seconds < 0) return 0;
  const double at = log_time(waited_ + seconds);
  const detail::LogPoint point = shape_->at(state_, at - state_[0]);
  if (point.upper > -1e6) return std::exp(point.density - point.upper - at);
  // The two logs are too large to subtract; out here the log density's slope is the hazard.
  constexpr double step = 1e-6;
  const double fall = shape_->at(state_, at - state_[0] - step).density -
                      shape_->at(state_, at - state_[0] + step).density;
  return fall / (2 * step) * std::exp(-at);
}

double Distribution::quantile(double level) const {
  if (!(level > 0)) return 0;
  if (level >= 1) return infinity;
  if (waited_ == 0) return std::exp(state_[0] + shape_->quantile(state_, level));
  const double fall = -std::log1p(-level);
  // If the remaining wait is tiny beside the time waited, the hazard over it is taken as constant.
  if (const double rest = fall / hazard(0); rest < 1e-6 * waited_) return rest;
  const double now = std::log(waited_) - state_[0];
  const double u = shape_->solve(state_, detail::Shape::Tail::upper, log_survival_waited_ - fall,
                                 std::max(now, 0.0));
  return waited_ * std::expm1(std::max(0.0, u - now));
}

// Batches the forecasts by Shape. Each fitted model has its own Shape; all mixtures share a few.
void detail::Blocks::find_quantiles(std::span<const Distribution* const> forecasts,
                                    std::span<const double> levels, double* quantiles) {
  constexpr std::size_t most = 64;
  struct Group {
    const Shape* shape = nullptr;
    std::size_t count = 0;
    std::array<const ShapeState*, most> states;
    std::array<double*, most> rows;
  };
  std::array<Group, 4> groups;
  const auto solve = [levels](Group& group) {
    if (group.count > 0)
      group.shape->quantiles({group.states.data(), group.count}, levels, group.rows.data());
    group.count = 0;
  };
  for (std::size_t i = 0; i < forecasts.size(); ++i) {
    const Shape* const shape = forecasts[i]->shape_;
    const auto takes_it = [shape](const Group& group) {
      return group.shape == shape || group.count == 0;
    };
    Group& group = *std::find_if(groups.begin(), groups.end() - 1, takes_it);
    if (group.shape != shape || group.count == most) solve(group);
    group.shape = shape;
    group.states[group.count] = &forecasts[i]->state_;
    group.rows[group.count++] = quantiles + i * levels.size();
  }
  for (Group& group : groups) solve(group);
  for (std::size_t i = 0; i < forecasts.size(); ++i) {
    for (std::size_t j = 0; j < levels.size(); ++j)
      quantiles[i * levels.size() + j] += forecasts[i]->state_[0];
  }
  take_exps(quantiles, forecasts.size() * levels.size());
}

Distribution Distribution::after(double seconds) const {
  Distribution rest = *this;
  if (seconds > 0) {
    rest.waited_ += seconds;
    rest.log_survival_waited_ = shape_->at(state_, log_time(rest.waited_) - state_[0]).upper;
  }
  return rest;
}

// Integrates the survival function of the remaining wait r, by Gauss–Legendre panels in ln r.
double Distribution::remaining_mean() const {
  constexpr double panel = 0.5;
  const double median = quantile(0.5);
  if (median < 1e-6 * waited_) return median / std::numbers::ln2;
  double from = std::log(median) - 24;
  double total = std::exp(from);
  for (int panels = 0; panels < 1200; ++panels, from += panel) {
    double part = 0;
    for (std::size_t j = 0; j < detail::node_count; ++j) {
      const double rest = std::exp(from + panel * (1 + detail::legendre_nodes[j]) / 2);
      part += detail::legendre_weights[j] * panel / 2 * rest * survival(rest);
    }
    total += part;
    if (part < 1e-12 * total) break;
  }
  return total;
}

}  // namespace durcast
