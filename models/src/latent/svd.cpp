#include "latent/svd.hpp"

#include <boost/math/special_functions/gamma.hpp>

#include "numeric/math_policy.hpp"
#include "registry.hpp"

namespace durcast::detail {

LogGammaOfNormal::LogGammaOfNormal(double shape) {
  for (int knot = 0; knot <= 2 * reach * knots_per_unit + 1; ++knot) {
    const double normal = knot / knots_per_unit - reach;
    const double tail = exp(log_normal_cdf(-std::abs(normal)));
    const double quantile = normal < 0 ? boost::math::gamma_p_inv(shape, tail, MathPolicy{})
                                       : boost::math::gamma_q_inv(shape, tail, MathPolicy{});
    const double log_density = shape * log(quantile) - quantile - log_gamma(shape);
    knots_.emplace_back(log(quantile / shape),
                        exp(-square(normal) / 2 - log_sqrt_two_pi - log_density) / knots_per_unit);
  }
}

namespace {

/// The F₁ at which H(1, F₁) is e^y, and the log of its derivative.
std::pair<double, double> first_factor(double y) {
  const double exponential = capped_exp(y);
  double factor = 0;
  if (y < -600 || exponential > 600) {
    const double log_tail = y < 0 ? y : -exponential;
    factor = sqrt(-2 * log_tail);
    for (int i = 0; i < 4; ++i)
      factor = sqrt(-2 * (log_tail + log(factor) + log_sqrt_two_pi + log1p(1 / square(factor))));
    return {std::copysign(factor, y), y < 0 ? -log(factor) : log(exponential / factor)};
  }
  factor = exponential < std::numbers::ln2 ? normal_quantile(-expm1(-exponential))
                                           : -normal_quantile(exp(-exponential));
  return {factor, y - exponential + square(factor) / 2 + log_sqrt_two_pi};
}

/// The joint normal law of the two factors, with F₁ written as a regression on F₂'s nodes.
/// As a forecast's state it is {log scale, mean₂, spread₂, mean₁, tilt, spread of F₁ given F₂}.
struct Factors {
  double mean2 = 0;
  double spread2 = 1;
  double mean1 = 0;
  double tilt = 0;
  double spread1 = 1;
};

/// A mixture over Gauss–Hermite nodes of F₂. Given the node, the duration fixes F₁.
class SvdShape final : public Shape {
 public:
  explicit SvdShape(double b) : log_rate_(b) {}

  struct Node {
    LogPoint point;
    double factor;
    /// The factor, standardised within its node.
    double z;
  };

  [[nodiscard]] Node node(const Factors& f, std::size_t j, double u) const {
    const auto [factor, log_slope] = first_factor(u + log_rate(f, j));
    const double z = (factor - f.mean1 - f.tilt * hermite_nodes[j]) / f.spread1;
    const double small = log_normal_cdf(-std::abs(z));
    const double large = log_complement(small);
    return {{log_slope - square(z) / 2 - log_sqrt_two_pi - log(f.spread1), z < 0 ? small : large,
             z < 0 ? large : small},
            factor,
            z};
  }

  [[nodiscard]] LogPoint at(const ShapeState& state, double u) const override {
    const Factors f{state[1], state[2], state[3], state[4], state[5]};
    LogMixture mixture;
    for (std::size_t j = 0; j < node_count; ++j)
      mixture.add(log(hermite_weights[j]), node(f, j, u).point);
    return mixture.total();
  }

  [[nodiscard]] double mean(const Factors& f) const {
    double sum = 0;
    for (std::size_t j = 0; j < node_count; ++j) {
      double exponential = 0;
      // The trapezoid rule, which converges faster here than Gauss–Hermite.
      constexpr double step = 0.8;
      for (int k = -8; k <= 8; ++k) {
        exponential -=
            step * exp(-square(k * step) / 2 - log_sqrt_two_pi) *
            log_normal_cdf(-(f.mean1 + f.tilt * hermite_nodes[j] + f.spread1 * k * step));
      }
      sum += hermite_weights[j] * exponential * exp(-log_rate(f, j));
    }
    return sum;
  }

 private:
  [[nodiscard]] double log_rate(const Factors& f, std::size_t j) const {
    return log_rate_(f.mean2 + f.spread2 * hermite_nodes[j]);
  }

  LogGammaOfNormal log_rate_;
};

/// An assumed-density filter that keeps the factors' five moments.
class Svd {
 public:
  Svd(std::span<const double> p, const Setup& setup)
      : shape_(std::make_shared<SvdShape>(p[1])),
        log_scale_(setup.log_scale - log(p[0])),
        lambda1_(p[2]),
        lambda2_(p[3]) {}

  void restart() { factors_ = {}; }
  void transfer(StateArchive& archive) {
    archive(factors_.mean2, factors_.spread2, factors_.mean1, factors_.tilt, factors_.spread1);
  }
  static std::uint64_t clamps() { return 0; }

  [[nodiscard]] Distribution forecast(const Context& context) const {
    const double location = log_scale_ + context.log_season;
    const Factors& f = factors_;
    return {*shape_,
            {location, f.mean2, f.spread2, f.mean1, f.tilt, f.spread1},
            exp(location) * shape_->mean(f)};
  }

  Scored<double> step(const Wait& wait, const Context& context) {
    const double location = log_scale_ + context.log_season;
    Scored<double> total{-infinity, 0, 0};
    Nodes log_weights;
    Nodes firsts;
    for (std::size_t j = 0; j < node_count; ++j) {
      const SvdShape::Node middle = shape_->node(factors_, j, wait.log_seconds - location);
      const Scored<double> scored =
          wait.log_span == 0 ? Scored<double>{middle.point.density, exp(middle.point.lower), 0}
                             : score_cell(j, wait, location);
      firsts[j] = std::clamp(middle.factor, -6.0, 6.0);
      log_weights[j] = log(hermite_weights[j]) + scored.log_mass;
      total = {log_add(total.log_mass, log_weights[j]),
               total.cdf_low + hermite_weights[j] * scored.cdf_low,
               total.cdf_span + hermite_weights[j] * scored.cdf_span};
    }
    advance(log_weights, firsts);
    return total;
  }

 private:
  [[nodiscard]] Scored<double> score_cell(std::size_t j, const Wait& wait, double location) const {
    const LogPoint high = shape_->node(factors_, j, wait.log_high - location).point;
    if (wait.log_low == -infinity) return {high.lower, 0, exp(high.lower)};
    const LogPoint low = shape_->node(factors_, j, wait.log_low - location).point;
    const auto [wide, narrow] =
        low.lower < low.upper ? std::pair(high.lower, low.lower) : std::pair(low.upper, high.upper);
    const double log_mass = narrow < wide ? wide + log_complement(narrow - wide) : wide;
    return {log_mass, exp(low.lower), exp(log_mass)};
  }

  void advance(Nodes weights, const Nodes& firsts) {
    const double largest = std::ranges::max(weights);
    double total = 0;
    for (double& weight : weights) total += weight = exp(weight - largest);
    const auto expect = [&](const Nodes& x, const Nodes& y) {
      double sum = 0;
      for (std::size_t j = 0; j < node_count; ++j) sum += weights[j] * x[j] * y[j];
      return sum / total;
    };
    constexpr Nodes ones = {1, 1, 1, 1, 1, 1, 1, 1};
    const double first = expect(firsts, ones);
    const double node = expect(hermite_nodes, ones);
    // The floor keeps an outlier that lands on one node from making the filter certain.
    const double node_variance =
        std::max(expect(hermite_nodes, hermite_nodes) - square(node), 0.02);
    const double covariance =
        lambda1_ * lambda2_ * factors_.spread2 * (expect(firsts, hermite_nodes) - first * node);
    const double variance1 = square(lambda1_) * (expect(firsts, firsts) - square(first) - 1) + 1;
    Factors& f = factors_;
    f.mean2 = std::clamp(lambda2_ * (f.mean2 + f.spread2 * node), -6.0, 6.0);
    f.spread2 = sqrt(square(lambda2_) * (square(f.spread2) * node_variance - 1) + 1);
    f.mean1 = lambda1_ * first;
    f.tilt = covariance / f.spread2;
    f.spread1 = sqrt(variance1 - square(f.tilt));
  }

  std::shared_ptr<const SvdShape> shape_;
  double log_scale_;
  double lambda1_;
  double lambda2_;
  Factors factors_;
};

class SvdGenerator final : public Generator {
 public:
  SvdGenerator(std::span<const double> p, const Setup& setup)
      : log_rate_(p[1]), log_scale_(setup.log_scale - log(p[0])), lambdas_{p[2], p[3]} {}

  double next(std::uint64_t key, const Context& context, double resolution) override {
    for (std::size_t i = 0; i < 2; ++i) {
      const double carry = started_ ? lambdas_[i] : 0;
      factors_[i] = carry * factors_[i] + sqrt(1 - square(carry)) * normal_draw(key, i);
    }
    started_ = true;
    const double scale = exp(log_scale_ + context.log_season - log_rate_(factors_[1]));
    return Wait(-log_normal_cdf(-factors_[0]) * scale, resolution).seconds;
  }

 private:
  LogGammaOfNormal log_rate_;
  double log_scale_;
  std::array<double, 2> lambdas_;
  std::array<double, 2> factors_{};
  bool started_ = false;
};

class SvdFamily final : public Family {
 public:
  explicit SvdFamily(const ModelName& name) : Family(name.with_law("")) {
    name.require_plain();
    // Exponentials with gamma rates make a Lomax, so either name is understood.
    if (!name.law.empty()) name.require_law({"exponential", "lomax"});
  }

  [[nodiscard]] std::vector<Axis> axes() const override {
    // Below b = 1 there is no mean, and the nodes lie too far apart to make a smooth forecast.
    return {log_axis("a", 1e-15, 1e15),
            log_axis("b", 1.01, 1e4),
            {"lambda1", -0.95, 0.95},
            {"lambda2", -0.999, 0.999}};
  }
  void to_parameters(std::span<Dual> point) const override { exponentiate(point.first(2)); }
  void to_point(std::span<double> parameters) const override { take_logs(parameters.first(2)); }
  void rescale(std::span<Dual> parameters, double log_factor) const override {
    parameters[0] = parameters[0] * exp(-log_factor);
  }
  [[nodiscard]] Values example() const override { return {1.25, 5, 0.1, 0.95}; }
  [[nodiscard]] bool stationary(std::span<const double> /*parameters*/) const override {
    return true;
  }

  [[nodiscard]] Optimum estimate(const Training& training, const std::vector<Values>& /*nested*/,
                                 const FitOptions& options) const override {
    return estimate_svd(training, axes(), options.max_iterations);
  }
  [[nodiscard]] std::unique_ptr<Filter> filter(std::span<const double> parameters,
                                               const Setup& setup) const override {
    return as_filter(Svd(parameters, setup));
  }
  [[nodiscard]] std::unique_ptr<Generator> generator(std::span<const double> parameters,
                                                     const Setup& setup) const override {
    return std::make_unique<SvdGenerator>(parameters, setup);
  }
};

}  // namespace

std::unique_ptr<Family> svd_family(const ModelName& name) {
  return std::make_unique<SvdFamily>(name);
}

}  // namespace durcast::detail
