#include <hwy/targets.h>

#include "adaptive_linear/logistic_mixture.hpp"
#include "support/catch.hpp"
#include "support/learners.hpp"

using namespace durcast;

namespace {

long double textbook_log_mass(const detail::Mixture& mixture, const Wait& wait) {
  long double mass = 0;
  long double weights = 0;
  for (std::size_t k = 0; k < mixture.weights.size(); ++k) {
    const long double scale = mixture.scales[k];
    const long double high = (wait.log_high - mixture.locations[k]) / scale;
    const long double low = (wait.log_low - mixture.locations[k]) / scale;
    const auto cdf = [](long double z) { return 1 / (1 + std::exp(-z)); };
    weights += mixture.weights[k];
    mass += mixture.weights[k] * (wait.log_span == 0 ? cdf(high) * cdf(-high) / scale
                                  : high > 0         ? cdf(-low) - cdf(-high)
                                                     : cdf(high) - cdf(low));
  }
  return std::log(mass / weights);
}

}  // namespace

TEST_CASE("logistic mixture scores and gradients match the textbook on every instruction set") {
  for (const auto target : hwy::SupportedAndGeneratedTargets()) {
    hwy::SetSupportedTargetsForTest(target);
    for (std::uint64_t i = 0; i < 300; ++i) {
      const detail::Mixture mixture = test::random_mixture(detail::random_bits(1, i));
      const Wait wait(std::exp((i % 10 == 0 ? 200 : 3) * detail::normal_draw(2, i)),
                      std::array{0.0, 1e-3, 1.0}[i % 3]);
      const detail::MixtureScore score = detail::score_mixture(mixture, wait, 0);
      CAPTURE(hwy::TargetName(target), i);
      REQUIRE(score.scored.log_mass ==
              within(static_cast<double>(textbook_log_mass(mixture, wait)), 1e-9));
      if (i % 10 == 0) continue;
      const auto k = static_cast<std::size_t>(std::ranges::max_element(score.responsibility) -
                                              score.responsibility.begin());
      detail::Mixture moved = mixture;
      moved.locations[k] += 1e-5F;
      const auto slope =
          static_cast<double>((textbook_log_mass(moved, wait) - textbook_log_mass(mixture, wait)) /
                              (moved.locations[k] - mixture.locations[k]));
      REQUIRE(score.responsibility[k] * score.by_location[k] ==
              within(slope, 0.02 + 0.01 * std::abs(slope)));
    }
    Forecaster learner{Model(example_model("adaptive-linear"))};
    test::regret(learner, example_model("acd/weibull", 5), 3000, 1);
    CHECK(test::regret(learner, example_model("acd/weibull", 5), 3000, 2) < 0.04);
  }
  hwy::SetSupportedTargetsForTest(0);
}
