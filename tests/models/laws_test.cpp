// One harness for all distributions. Each supplies its textbook tails, in long double.

#include <set>

#include <boost/math/special_functions/beta.hpp>
#include <boost/math/special_functions/gamma.hpp>

#include "support/catch.hpp"
#include "support/models.hpp"

using namespace durcast;

namespace {

using Real = long double;
struct Tails {
  Real lower;
  Real upper;
};

struct Case {
  std::string law;
  std::vector<Parameter> shapes;
  std::function<Tails(Real)> textbook;

  [[nodiscard]] Model model() const { return Model(test::model_with("constant/" + law, shapes)); }
};

std::function<Tails(Real)> generalized_gamma(Real kappa, Real gamma) {
  const Real log_c = std::lgamma(kappa) - std::lgamma(kappa + 1 / gamma);
  return [=](Real x) {
    const Real z = std::exp(gamma * (std::log(x) - log_c));
    return Tails{boost::math::gamma_p(kappa, z), boost::math::gamma_q(kappa, z)};
  };
}

std::function<Tails(Real)> burr(Real kappa, Real sigma2) {
  const Real c =
      std::pow(sigma2, 1 + 1 / kappa) / boost::math::beta(1 + 1 / kappa, 1 / sigma2 - 1 / kappa);
  return [=](Real x) {
    const Real log_survival = -std::log1p(sigma2 * std::pow(x / c, kappa)) / sigma2;
    return Tails{-std::expm1(log_survival), std::exp(log_survival)};
  };
}

Real normal_cdf(Real z) { return std::erfc(-z / std::numbers::sqrt2_v<Real>) / 2; }

std::function<Tails(Real)> log_normal(Real sigma) {
  return [=](Real x) {
    const Real z = std::log(x) / sigma + sigma / 2;
    return Tails{normal_cdf(z), normal_cdf(-z)};
  };
}

std::function<Tails(Real)> generalized_f(Real a, Real m, Real eta) {
  const Real mean = boost::math::beta(m + 1 / a, eta - 1 / a) / boost::math::beta(m, eta);
  return [=](Real x) {
    const Real odds = std::pow(x * mean, a);
    if (odds < 1)
      return Tails{boost::math::ibeta(m, eta, odds / (1 + odds)),
                   boost::math::ibetac(m, eta, odds / (1 + odds))};
    return Tails{boost::math::ibetac(eta, m, 1 / (1 + odds)),
                 boost::math::ibeta(eta, m, 1 / (1 + odds))};
  };
}

/// The second component is distributed as the reciprocal of the first.
std::function<Tails(Real)> inverse_gaussian_mixture(Real lambda, Real p) {
  return [=](Real x) {
    const Real y = x * (1 + p / lambda);
    const Real root = std::sqrt(lambda / y);
    const Real reflected = (1 - 2 * p) * std::exp(2 * lambda) * normal_cdf(-root * (y + 1));
    return Tails{normal_cdf(root * (y - 1)) + reflected, normal_cdf(-root * (y - 1)) - reflected};
  };
}

std::function<Tails(Real)> exponential_mixture(Real p, Real first) {
  const Real second = (1 - p * first) / (1 - p);
  return [=](Real x) {
    return Tails{-p * std::expm1(-x / first) - (1 - p) * std::expm1(-x / second),
                 p * std::exp(-x / first) + (1 - p) * std::exp(-x / second)};
  };
}

Tails lomax_of_three(Real x) {
  return {-std::expm1(-4 * std::log1p(x / 3)), std::pow(3 / (3 + x), 4)};
}

std::vector<Case> cases() {
  return {{"exponential", {}, generalized_gamma(1, 1)},
          {"weibull", {{"gamma", 0.3}}, generalized_gamma(1, 0.3)},
          {"weibull", {{"gamma", 4}}, generalized_gamma(1, 4)},
          {"gamma", {{"kappa", 0.15}}, generalized_gamma(0.15, 1)},
          {"gamma", {{"kappa", 30}}, generalized_gamma(30, 1)},
          {"gengamma", {{"kappa", 4}, {"gamma", 0.4}}, generalized_gamma(4, 0.4)},
          {"gengamma", {{"kappa", 0.05}, {"gamma", 6}}, generalized_gamma(0.05, 6)},
          {"gengamma", {{"kappa", 1500}, {"gamma", 0.02}}, generalized_gamma(1500, 0.02)},
          {"burr", {{"kappa", 1.2}, {"sigma2", 0.6}}, burr(1.2, 0.6)},
          {"burr", {{"kappa", 0.6}, {"sigma2", 1e-4}}, burr(0.6, 1e-4)},
          {"lognormal", {{"sigma", 1.3}}, log_normal(1.3)},
          {"genf", {{"a", 2.7}, {"m", 0.4}, {"eta", 1.9}}, generalized_f(2.7, 0.4, 1.9)},
          {"genf", {{"a", 0.42}, {"m", 900}, {"eta", 5}}, generalized_f(0.42, 900, 5)},
          {"invgauss", {{"lambda", 0.27}}, inverse_gaussian_mixture(0.27, 0)},
          {"figm", {{"lambda", 0.38}, {"p", 0.8}}, inverse_gaussian_mixture(0.38, 0.8)},
          {"figm", {{"lambda", 1e-4}, {"p", 0.4}}, inverse_gaussian_mixture(1e-4, 0.4)},
          {"expmix", {{"p", 0.28}, {"lambda1", 0.3}}, exponential_mixture(0.28, 0.3)},
          {"expmix", {{"p", 0.3}, {"lambda1", 1e-6}}, exponential_mixture(0.3, 1e-6)},
          {"lomax", {{"theta", 3}}, lomax_of_three}};
}

}  // namespace

TEST_CASE("every registered distribution has a textbook case") {
  std::set<std::string> covered;
  for (const Case& one : cases()) covered.insert(one.law);
  const auto names = distribution_names();
  CHECK(covered == std::set<std::string>(names.begin(), names.end()));
}

TEST_CASE("CDFs match the textbook to 1e-10 and keep their digits in both tails") {
  for (const Case& one : cases()) {
    const Model model = one.model();
    Forecaster forecaster(model);
    const Distribution error = forecaster.forecast();
    for (int step = -3000; step < 1000; ++step) {
      const double x = std::exp(step * 0.01003);
      CAPTURE(one.law, x);
      const Tails exact = one.textbook(x);
      REQUIRE(forecaster.observe({x, 0}).pit == within(static_cast<double>(exact.lower), 1e-10));
      if (std::min(exact.lower, exact.upper) < 1e-290) continue;
      REQUIRE(error.cdf(x) == relative(static_cast<double>(exact.lower), 1e-8));
      REQUIRE(error.survival(x) == relative(static_cast<double>(exact.upper), 1e-8));
    }
  }
}

TEST_CASE("each density integrates to its CDF with mean 1 and its quantile inverts it") {
  for (const Case& one : cases()) {
    CAPTURE(one.law);
    const Model model = one.model();
    const Distribution error = Forecaster(model).forecast();
    CHECK(test::integrate([&](double x) { return x * error.pdf(x); }, 1e-30, 1e30) ==
          within(1, 1e-9));
    for (const double level : {1e-12, 1e-4, 0.05, 0.5, 0.95, 1 - 1e-9}) {
      const double x = error.quantile(level);
      CHECK(error.cdf(x) == relative(level, 1e-9));
      CHECK(error.survival(x) == relative(1 - level, 1e-8));
      CHECK(test::integrate([&](double t) { return error.pdf(t); }, x * 1e-80, x) ==
            relative(level, 1e-8));
      CHECK(error.hazard(x) == relative(error.pdf(x) / error.survival(x), 1e-10));
    }
  }
}

TEST_CASE("cell scores match the textbook from the first tick to the far tail") {
  for (const Case& one : cases()) {
    Forecaster forecaster(one.model());
    for (const double tick : {1e-9, 1e-5, 0.01, 0.7}) {
      for (const double k : {1, 2, 3, 40, 511, 512, 2000, 99'999, 100'001, 30'000'000}) {
        CAPTURE(one.law, tick, k);
        const Tails low = k == 1 ? Tails{0, 1} : one.textbook((k - 0.5L) * tick);
        const Tails high = one.textbook((k + 0.5L) * tick);
        const Real mass = low.lower < 0.5 ? high.lower - low.lower : low.upper - high.upper;
        const Score score = forecaster.observe({k * tick, tick}, {}, 0.25);
        REQUIRE(std::isfinite(score.log_score));
        if (mass < 1e-4000L) continue;
        const auto expected = static_cast<double>(std::log(mass / tick));
        CHECK(score.log_score == within(expected, 1e-7 * std::max(1.0, -expected)));
        CHECK(score.pit ==
              within(static_cast<double>(low.lower + mass / 4), k < 1e5 ? 1e-10 : 1e-5));
      }
    }
  }
}

TEST_CASE("log scores follow the closed form where any probability underflows") {
  Forecaster weibull{Model(test::model_with("constant/weibull", {{"gamma", 2}}))};
  const double scale = 1 / std::tgamma(1.5);
  for (const double k : {30.0, 1e3, 9e4}) {
    CHECK(weibull.observe({k, 1}).log_score == relative(-std::pow((k - 0.5) / scale, 2), 1e-9));
    CHECK(weibull.forecast().hazard(k) == relative(2 * k / scale / scale, 1e-6));
  }
  for (const Case& one : cases()) {
    Forecaster forecaster(one.model());
    for (const double x : {1e-300, 1e-30, 1e30, 1e300}) {
      const Score score = forecaster.observe({x, 0});
      CAPTURE(one.law, x);
      CHECK(std::isfinite(score.log_score));
      CHECK((score.pit > 0 && score.pit < 1));
    }
  }
}

TEST_CASE("the generalized gamma reaches the log-normal") {
  const double sigma = 1.5;
  const Model model(
      test::model_with("constant/gengamma", {{"kappa", 1e8}, {"gamma", 1e-4 / sigma}}));
  const Distribution error = Forecaster(model).forecast();
  for (const double z : {-3.0, 0.0, 2.0}) {
    CHECK(error.cdf(std::exp(sigma * z - sigma * sigma / 2)) ==
          within(std::erfc(-z / std::numbers::sqrt2) / 2, 1e-4));
  }
}
