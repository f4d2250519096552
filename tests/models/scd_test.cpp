#include <boost/math/special_functions/digamma.hpp>
#include <boost/math/special_functions/trigamma.hpp>
#include <hwy/targets.h>

#include "latent/scd_update.hpp"
#include "support/catch.hpp"
#include "support/models.hpp"

using namespace durcast;

namespace {

/// The exact filter on a fine grid, straight from the model's equations.
std::vector<double> grid_scores(const ModelSpec& spec, const std::vector<double>& seconds) {
  const bool weibull = spec.name.ends_with("weibull");
  const double nu = spec["nu"];
  const double leverage = spec.name.starts_with("scd-") ? spec["gamma"] : 0;
  const auto noise_density = [&](double e) {
    const double y = weibull ? nu * e + boost::math::digamma(1.0) : e + boost::math::digamma(nu);
    return weibull ? nu * std::exp(y - std::exp(y))
                   : std::exp(nu * y - std::exp(y)) / std::tgamma(nu);
  };
  const double noise_variance =
      weibull ? boost::math::trigamma(1.0) / (nu * nu) : boost::math::trigamma(nu);
  constexpr int points = 121;
  const auto state = [](int i) { return (i - 60) * 0.05; };
  const auto normal = [](double x, double sd) {
    return 0.05 * std::exp(-x * x / (2 * sd * sd)) / (sd * std::sqrt(2 * std::numbers::pi));
  };
  const double mu = spec["mu"];
  const double beta = spec["beta"];
  const double sigma = spec["sigma"];
  const double first_sd =
      std::sqrt((sigma * sigma + leverage * leverage * noise_variance) / (1 - beta * beta));
  std::vector<double> prior(points);
  for (int i = 0; i < points; ++i) prior[i] = normal(state(i), first_sd);
  std::vector<double> scores;
  for (const double x : seconds) {
    std::vector<double> next(points);
    double total = 0;
    for (int i = 0; i < points; ++i) {
      const double e = std::log(x) - mu - state(i);
      const double weight = prior[i] * noise_density(e);
      total += weight;
      for (int j = 0; j < points; ++j)
        next[j] += weight * normal(state(j) - beta * state(i) - leverage * e, sigma);
    }
    for (int i = 0; i < points; ++i) prior[i] = next[i] / total;
    scores.push_back(std::log(total / x));
  }
  return scores;
}

}  // namespace

TEST_CASE("the SCD filter agrees with a brute-force grid filter") {
  const std::string name =
      GENERATE("scd/weibull", "scd/gamma", "scd-leverage/weibull", "scd-leverage/gamma");
  const ModelSpec spec = example_model(name);
  const Sample sample = test::simulate(spec, 1500, 7);
  const std::vector<double> exact = grid_scores(spec, sample.seconds);
  Forecaster forecaster{Model(spec)};
  double bias = 0;
  double error = 0;
  for (std::size_t i = 0; i < exact.size(); ++i) {
    const double difference = forecaster.observe({sample.seconds[i], 0}).log_score - exact[i];
    bias += difference / 1500;
    error += std::abs(difference) / 1500;
  }
  CAPTURE(name);
  CHECK(std::abs(bias) < 0.001);
  CHECK(error < 0.01);
}

TEST_CASE("the vector SCD update agrees with the scalar one on every instruction set") {
  const auto [kappa, gamma] =
      GENERATE(std::pair{1.0, 0.8}, std::pair{1.0, 1.0}, std::pair{0.7, 1.0});
  const detail::Values shapes = {kappa, gamma};
  const auto law = detail::find_law("gengamma").build(shapes);
  const detail::LogGammaDensity<double> density(kappa, gamma);
  for (const auto target : hwy::SupportedAndGeneratedTargets()) {
    hwy::SetSupportedTargetsForTest(target);
    for (std::uint64_t i = 0; i < 1000; ++i) {
      const double resolution = std::array{0.0, 1e-3, 1.0}[i % 3];
      const Wait wait(std::exp(4 * detail::normal_draw(1, i)), resolution);
      const double spread = 0.01 + detail::uniform_draw(2, i);
      const auto scalar = detail::scd_update_scalar(law, wait, 1.0, spread);
      const auto vector = detail::scd_update_vector(law, density, wait, 1.0, spread);
      CAPTURE(hwy::TargetName(target), kappa, gamma, wait.seconds, resolution);
      REQUIRE(vector.scored.log_mass == within(scalar.scored.log_mass, 1e-8));
      REQUIRE(vector.scored.cdf_low == within(scalar.scored.cdf_low, 1e-10));
      REQUIRE(vector.scored.cdf_span == within(scalar.scored.cdf_span, 1e-10));
      REQUIRE(vector.mean == within(scalar.mean, 1e-7));
      REQUIRE(vector.variance == within(scalar.variance, 1e-7));
    }
  }
  hwy::SetSupportedTargetsForTest(0);
}

TEST_CASE("the SCD filter forgets an outlier that puts all weight on one node") {
  const ModelSpec spec = example_model("scd/weibull");
  const Model model(spec);
  Forecaster calm(model);
  Forecaster shocked(model);
  shocked.observe({1e7, 0});
  for (const double seconds : test::simulate(spec, 100, 3).seconds) {
    calm.observe({seconds, 0});
    shocked.observe({seconds, 0});
  }
  CHECK(shocked.forecast().quantile(0.5) == relative(calm.forecast().quantile(0.5), 1e-3));
}
