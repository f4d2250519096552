#include <numeric>
#include <stdexcept>

#include <fmt/format.h>

#include "latent/svd.hpp"

namespace durcast::detail {
namespace {

constexpr std::size_t lags = 7;
/// Standard errors use batch sums over this many stretches of the sample, which allows for
/// dependence.
constexpr std::size_t stretches = 30;
using Autocorrelations = std::array<double, 2 * lags>;
using Lambdas = std::array<double, 2>;

/// S(x) = (1 + a x / b)^(−b), over the spells' cells.
Evaluation pareto_loglik(const Training& training, const Values& point, bool with_outer_product) {
  const std::vector<Dual> logs = seeded(point, 0);
  const Dual b = exp(logs[1]);
  Evaluation result{0, Values(2), Values(with_outer_product ? 4 : 0)};
  const std::size_t count = training.spells.size();
  for (std::size_t stretch = 0; stretch < stretches; ++stretch) {
    Dual sum = 0;
    for (std::size_t t = stretch * count / stretches; t < (stretch + 1) * count / stretches; ++t) {
      const Wait& wait = training.spells[t].wait;
      const Dual log_rate = logs[0] - log(training.scale) - training.spells[t].context.log_season;
      const auto fall = [&](double log_seconds) {
        return log1p(exp(log_seconds + log_rate - logs[1]));
      };
      const Dual low = wait.log_low == -infinity ? Dual(0) : fall(wait.log_low);
      sum += wait.log_span == 0
                 ? log_rate - (b + 1) * low
                 : log_complement(b * (low - fall(wait.log_high))) - b * low - wait.log_unit;
    }
    result.value += sum.value;
    for (std::size_t i = 0; i < 2; ++i) result.gradient[i] += sum.slope[i];
    for (std::size_t i = 0; i < result.outer_product.size(); ++i) {
      result.outer_product[i] += sum.slope[i / 2] * sum.slope[i % 2];
    }
  }
  return std::isfinite(result.value) ? result : Evaluation{};
}

/// Each stretch's additive contribution to the autocorrelations of x and x².
std::array<Autocorrelations, stretches> autocorrelation_shares(const Values& x) {
  std::array<Autocorrelations, stretches> shares{};
  Values y = x;
  for (const std::size_t offset : {std::size_t{0}, lags}) {
    if (offset > 0) std::ranges::transform(x, y.begin(), square<double>);
    const double mean = std::reduce(y.begin(), y.end()) / static_cast<double>(y.size());
    for (double& value : y) value -= mean;
    const double variation = std::transform_reduce(y.begin(), y.end(), y.begin(), 1e-300);
    for (std::size_t stretch = 0; stretch < stretches; ++stretch) {
      const double* const from = &y[stretch * (y.size() - lags) / stretches];
      const double* const to = &y[(stretch + 1) * (y.size() - lags) / stretches];
      for (std::size_t lag = 1; lag <= lags; ++lag) {
        shares[stretch][offset + lag - 1] =
            std::transform_reduce(from, to, from + lag, 0.0) / variation;
      }
    }
  }
  return shares;
}

Autocorrelations autocorrelations(const Values& x) {
  Autocorrelations total{};
  for (const Autocorrelations& share : autocorrelation_shares(x)) {
    std::ranges::transform(total, share, total.begin(), std::plus{});
  }
  return total;
}

/// Matches the autocorrelations of x and x² to those of one long simulated sample. Both are capped
/// at the marginal's 99th percentile, since for b ≤ 4 the uncapped ones do not exist.
class SimulatedMoments {
 public:
  SimulatedMoments(Values x, double a, double b)
      : log_rate_(b),
        cap_(b * expm1(log(100) / b)),
        observed_(std::move(x)),
        shocks_(simulated_count) {
    for (double& value : observed_) value = std::min(a * value, cap_);
    target_ = autocorrelations(observed_);
    for (std::size_t t = 0; t < shocks_.size(); ++t)
      shocks_[t] = {normal_draw(1, t), normal_draw(2, t)};
  }

  [[nodiscard]] double distance(Lambdas lambdas) const {
    const Autocorrelations found = simulate(lambdas);
    return std::transform_reduce(found.begin(), found.end(), target_.begin(), 0.0, std::plus{},
                                 [](double one, double other) { return square(one - other); });
  }

  /// The sandwich (GᵀG)⁻¹ Gᵀ Σ G (GᵀG)⁻¹, row by row, taking a and b as known.
  [[nodiscard]] std::array<double, 4> covariance(Lambdas lambdas) const {
    const Autocorrelations here = simulate(lambdas);
    std::array<Autocorrelations, 2> slopes{};
    for (std::size_t i = 0; i < 2; ++i) {
      Lambdas moved = lambdas;
      const double step = -std::copysign(0.005, moved[i]);
      moved[i] += step;
      std::ranges::transform(
          simulate(moved), here, slopes[i].begin(),
          [step](double there, double before) { return (there - before) / step; });
    }
    const auto dot = [](const Autocorrelations& x, const Autocorrelations& y) {
      return std::inner_product(x.begin(), x.end(), y.begin(), 0.0);
    };
    const double cross = dot(slopes[0], slopes[1]);
    const double determinant =
        dot(slopes[0], slopes[0]) * dot(slopes[1], slopes[1]) - square(cross);
    const double inflation = 1 + static_cast<double>(observed_.size()) / simulated_count;
    std::array<double, 4> result{};
    for (const Autocorrelations& share : autocorrelation_shares(observed_)) {
      const auto pull = [&](std::size_t i) {
        return dot(slopes[i], share) - dot(slopes[i], target_) / stretches;
      };
      const Lambdas effect = {dot(slopes[1], slopes[1]) * pull(0) - cross * pull(1),
                              dot(slopes[0], slopes[0]) * pull(1) - cross * pull(0)};
      for (std::size_t i = 0; i < 4; ++i)
        result[i] += inflation * effect[i / 2] * effect[i % 2] / square(determinant);
    }
    return result;
  }

 private:
  static constexpr std::size_t simulated_count = 100'000;

  [[nodiscard]] Autocorrelations simulate(Lambdas lambdas) const {
    const Lambdas noise = {sqrt(1 - square(lambdas[0])), sqrt(1 - square(lambdas[1]))};
    Lambdas factors = shocks_.back();
    Values x;
    x.reserve(shocks_.size());
    for (const Lambdas& shock : shocks_) {
      for (std::size_t i = 0; i < 2; ++i)
        factors[i] = lambdas[i] * factors[i] + noise[i] * shock[i];
      x.push_back(std::min(exp(log_exponential_(factors[0]) - log_rate_(factors[1])), cap_));
    }
    return autocorrelations(x);
  }

  LogGammaOfNormal log_exponential_{1};
  LogGammaOfNormal log_rate_;
  double cap_;
  Values observed_;
  Autocorrelations target_{};
  std::vector<Lambdas> shocks_;
};

/// A coarse grid, and then a compass search. False if the iterations ran out.
bool match_moments(const SimulatedMoments& moments, std::span<const Axis> box, int iterations,
                   const Training& training, Lambdas& best) {
  double least = infinity;
  const auto improves = [&](Lambdas trial) {
    training.check_stop();
    for (std::size_t i = 0; i < 2; ++i) trial[i] = std::clamp(trial[i], box[i].lower, box[i].upper);
    const double distance = trial == best ? least : moments.distance(trial);
    if (!(distance < least)) return false;
    least = distance;
    best = trial;
    return true;
  };
  for (const double first : {0.0, 0.2, 0.5, 0.8}) {
    for (const double second : {0.1, 0.5, 0.8, 0.95}) improves({first, second});
  }
  double step = 0.08;
  for (; step > 1e-3 && iterations > 0; --iterations) {
    if (!improves({best[0] + step, best[1]}) && !improves({best[0] - step, best[1]}) &&
        !improves({best[0], best[1] + step}) && !improves({best[0], best[1] - step})) {
      step /= 2;
    }
  }
  return step <= 1e-3;
}

}  // namespace

Optimum estimate_svd(const Training& training, const std::vector<Axis>& box, int max_iterations) {
  Values x;
  double mean_square = 0;
  for (const Observation& spell : training.spells) {
    x.push_back(spell.wait.seconds * exp(-spell.context.log_season) / training.scale);
    mean_square += square(x.back()) / static_cast<double>(training.spells.size());
  }
  // x has mean 1, and the model is always more dispersed than an exponential.
  constexpr int exponential_mean_square = 2;
  if (mean_square <= exponential_mean_square) {
    throw std::runtime_error(
        fmt::format("the durations are under-dispersed (their deviation is {:.3f} times their "
                    "mean), and svd needs more than 1",
                    sqrt(std::max(0.0, mean_square - 1))));
  }
  const Objective marginal{{box[0], box[1]}, [&](const Values& point, bool with_outer_product) {
                             return pareto_loglik(training, point, with_outer_product);
                           }};
  Optimum optimum = maximise(marginal, {{log(1.5), log(3)}}, max_iterations);
  if (optimum.point.empty()) return optimum;
  const Values first_step = robust_covariance(marginal, optimum.point);

  const SimulatedMoments moments(std::move(x), exp(optimum.point[0]), exp(optimum.point[1]));
  Lambdas lambdas{};
  optimum.converged &=
      match_moments(moments, std::span(box).last(2), max_iterations, training, lambdas);
  optimum.point = joined(optimum.point, lambdas);

  const auto second_step = moments.covariance(lambdas);
  Values& covariance = optimum.covariance.emplace(16);
  for (std::size_t i = 0; i < 4; ++i) {
    const std::size_t place = i / 2 * 4 + i % 2;
    if (!first_step.empty()) covariance[place] = first_step[i];
    if (std::isfinite(second_step[i])) covariance[place + 10] = second_step[i];
  }
  return optimum;
}

}  // namespace durcast::detail
