// The burst model's recursion, forecasts and guards.

#include "support/bursts.hpp"

#include <models/state_archive.hpp>

#include "support/catch.hpp"

using namespace durcast;

namespace {

/// The manual's equations for Weibull errors as they are written, without the guards.
class TextbookBursts {
 public:
  explicit TextbookBursts(ModelSpec spec) : p_(std::move(spec)), psi_(p_.initial) {}

  [[nodiscard]] double mean(double season) const {
    return weight(0) * ordinary_mean(season) + weight(1) * own(1, "mean") +
           weight(2) * own(2, "mean");
  }
  [[nodiscard]] double cdf(double d, double season) const {
    return part(0, d, season) + part(1, d, season) + part(2, d, season);
  }

  /// Returns the probability of the cell from `low` to `high`, in which the wait is d.
  double observe(double low, double d, double high, double season) {
    const double mass = cdf(high, season) - cdf(low, season);
    const double x = d / season;
    const auto share = [&](int j) {
      return std::exp(-x / p_.scale) * (part(j, high, season) - part(j, low, season)) / mass;
    };
    last_ = {share(1), share(2)};
    const double r = last_[0] + last_[1];
    const double plain_x = x * std::exp(-p_["burst_speedup"] * b_);
    if (p_.name.starts_with("acd")) {
      psi_ = p_["omega"] + p_["alpha"] * ((1 - r) * plain_x + r * psi_) + p_["beta"] * psi_;
    } else {
      const double usual =
          p_["omega"] + p_["alpha"] * std::log(plain_x) + p_["beta"] * std::log(psi_);
      psi_ = std::exp((1 - r) * usual + r * std::log(psi_));
    }
    b_ = p_["burst_memory"] * b_ + (1 - p_["burst_memory"]) * r;
    return mass;
  }

 private:
  [[nodiscard]] double own(int j, const std::string& name) const {
    return p_["burst" + std::to_string(j) + '_' + name];
  }
  [[nodiscard]] double odds(int j) const {
    if (j == 0) return 1;
    return std::exp(own(j, "odds") + own(j, "after1") * last_[0] + own(j, "after2") * last_[1] +
                    p_["burst_feedback"] * b_);
  }
  [[nodiscard]] double weight(int j) const { return odds(j) / (odds(0) + odds(1) + odds(2)); }
  [[nodiscard]] double ordinary_mean(double season) const {
    return season * psi_ * std::exp(p_["burst_speedup"] * b_);
  }
  /// One component's part of the CDF.
  [[nodiscard]] double part(int j, double d, double season) const {
    if (j == 0) {
      const double unit = ordinary_mean(season) / std::tgamma(1 + 1 / p_["gamma"]);
      return -weight(0) * std::expm1(-std::pow(d / unit, p_["gamma"]));
    }
    const double v = own(j, "sigma");
    const double z = (std::log(d / own(j, "mean")) + v * v / 2) / v;
    return weight(j) * std::erfc(-z / std::numbers::sqrt2) / 2;
  }

  ModelSpec p_;
  double psi_;
  double b_ = 0;
  std::array<double, 2> last_{};
};

/// A model with a long memory and long runs of bursts, as stocks have.
ModelSpec bursty_market() {
  return test::model_with("acd+bursts/burr", {{"omega", 0.03},
                                              {"alpha", 0.03},
                                              {"beta", 0.96},
                                              {"kappa", 0.8},
                                              {"sigma2", 0.02},
                                              {"burst2_mean", 0.2},
                                              {"burst2_sigma", 1.5},
                                              {"burst2_odds", -1.5},
                                              {"burst_feedback", 2}});
}

/// Quantiles at each level, for each forecast, as a writer finds them.
std::vector<double> batch_quantiles(std::span<const Distribution> forecasts,
                                    std::span<const double> levels) {
  std::vector<const Distribution*> pointers;
  for (const Distribution& forecast : forecasts) pointers.push_back(&forecast);
  std::vector<double> quantiles(forecasts.size() * levels.size() + 8);
  detail::Blocks::find_quantiles(pointers, levels, quantiles.data());
  return quantiles;
}

}  // namespace

TEST_CASE("burst models follow their equations") {
  const ModelSpec spec = example_model(GENERATE("acd+bursts/weibull", "log1+bursts/weibull"), 3);
  const double tick = GENERATE(1e-3, 3e-2, 1.0);
  Forecaster forecaster{Model(spec)};
  TextbookBursts textbook(spec);
  Simulator simulator(spec, 7, tick);
  // So few spells cannot wake the pace guard.
  for (int i = 0; i < 30; ++i) {
    const double season = 1 + 0.5 * std::sin(i);
    const Context context{.log_season = std::log(season)};
    const double d = simulator.next(context);
    const double low = d < 1.5 * tick ? 0 : d - tick / 2;
    CAPTURE(spec.name, tick, i, d);
    REQUIRE(forecaster.forecast(context).mean().value_or(0) ==
            relative(textbook.mean(season), 1e-7));
    const double below = textbook.cdf(low, season);
    const double mass = textbook.observe(low, d, d + tick / 2, season);
    const Score score = forecaster.observe({d, tick}, context, 0.25);
    REQUIRE(score.log_score == within(std::log(mass / tick), 1e-7));
    REQUIRE(score.pit == within(below + mass / 4, 1e-8));
  }
}

TEST_CASE("a burst model's quantiles are right for any parameters and in any batch") {
  const std::vector<double> levels = {1e-6, 0.001, 0.05, 0.3, 0.5, 0.95, 0.999};
  std::uint64_t key = 0;
  for (const std::string& name : test::with_burst_models()) {
    auto draw = [&, draws = std::uint64_t{}](double low, double high) mutable {
      return low + (high - low) * detail::uniform_draw(key, draws++);
    };
    ++key;
    ModelSpec spec = example_model(name);
    for (const std::string kind : {"burst1_", "burst2_"}) {
      spec[kind + "mean"] = std::exp(draw(-16, 0));
      spec[kind + "sigma"] = std::exp(draw(std::log(0.1), std::log(3)));
      spec[kind + "odds"] = draw(-4, 1);
    }
    Forecaster forecaster{Model(spec)};
    std::vector<Distribution> forecasts;
    for (const double seconds : test::simulate(spec, 70, key).seconds) {
      forecaster.observe({seconds, 0});
      forecasts.push_back(forecaster.forecast({.log_season = draw(-4, 4)}));
    }
    const std::vector<double> together = batch_quantiles(forecasts, levels);
    for (std::size_t i = 0; i < forecasts.size() * levels.size(); ++i) {
      const Distribution& forecast = forecasts[i / levels.size()];
      const double level = levels[i % levels.size()];
      CAPTURE(name, i, level);
      REQUIRE(forecast.cdf(together[i]) == within(level, 1e-7 * std::min(level, 1 - level)));
      REQUIRE(batch_quantiles({&forecast, 1}, {&level, 1})[0] == together[i]);
    }
  }
}

TEST_CASE("a wait that no component explains is scored by its true density") {
  const ModelSpec spec =
      test::model_with("acd+bursts/exponential", {{"burst1_sigma", 0.1}, {"burst2_sigma", 0.25}});
  for (const double tick : {0.0, 0.1}) {
    Forecaster forecaster{Model(spec)};
    const double expected = forecaster.forecast().log_pdf(5000);
    REQUIRE(expected < -700);
    CHECK(forecaster.observe({5000, tick}).log_score == within(expected, 1e-4));
  }
}

TEST_CASE("a halt does not spoil a burst model's means for long") {
  const ModelSpec spec = bursty_market();
  const Sample usual = test::simulate(spec, 2000, GENERATE(1, 2, 3));
  Sample halted = usual;
  halted.seconds[999] = GENERATE(1e3, 1e6);
  CHECK(test::stream(spec, halted, 1000).means < 1.3 * test::stream(spec, usual, 1000).means);
  CHECK(test::stream(spec, halted, 1500).means < 1.05 * test::stream(spec, usual, 1500).means);
}

TEST_CASE("a burst model's means follow a sudden and lasting speed-up") {
  const ModelSpec spec = bursty_market();
  const double factor = GENERATE(0.01, 0.1);
  Sample sample = test::simulate(spec, 5000, GENERATE(1, 2, 3));
  for (double& seconds : std::span(sample.seconds).subspan(1000)) seconds *= factor;
  const test::StreamedTotals later = test::stream(spec, sample, 1500);
  CAPTURE(factor);
  CHECK(later.means / later.seconds == within(1, 0.35));
}

TEST_CASE("a burst model does not take a sudden slow-down for bursts") {
  const ModelSpec spec = bursty_market();
  Sample sample = test::simulate(spec, 5000, GENERATE(1, 2, 3));
  for (double& seconds : std::span(sample.seconds).subspan(1000)) seconds *= 100;
  const test::StreamedTotals later = test::stream(spec, sample, 1500);
  // This model reverts to its old mean, and so follows only α/(1 − β) = ¾ of a lasting change. It
  // also still expects a fifth of the waits to be bursts. A locked filter would give 0.01.
  CHECK(later.means / later.seconds == within(0.6, 0.1));
}

TEST_CASE("a burst model that is saved while it follows a change of pace goes on exactly") {
  const Model model(bursty_market());
  Sample sample = test::simulate(model.spec(), 500, 1);
  for (double& seconds : sample.seconds) seconds /= 100;
  Forecaster original(model);
  for (const double seconds : std::span(sample.seconds).first(400)) original.observe({seconds, 0});
  std::string bytes;
  detail::StateArchive::saving_to(bytes)(original);
  Forecaster restored(model);
  detail::StateArchive::loading_from(bytes)(restored);
  for (const double seconds : std::span(sample.seconds).subspan(400)) {
    // The shortened forecast is still the one that is scored.
    const Distribution next = restored.forecast();
    const Score score = original.observe({seconds, 0});
    REQUIRE(score.log_score == within(next.log_pdf(seconds), 1e-8));
    REQUIRE(score.pit == within(next.cdf(seconds), 1e-9));
    REQUIRE(next.quantile(score.pit) == relative(seconds, 1e-6));
    REQUIRE(restored.observe({seconds, 0}).log_score == score.log_score);
  }
  original.restart();
  CHECK(original.forecast().mean() == Forecaster(model).forecast().mean());
}

TEST_CASE("bursts are refused where they do not go") {
  CHECK(canonical_model_name("acd:1,1+bursts/burr") == "acd+bursts/burr");
  CHECK_THROWS_WITH(example_model("bc+bursts/burr"), has_text("acd and log1 only"));
  CHECK_THROWS_WITH(example_model("adaptive+bursts"), has_text("acd and log1 only"));
  CHECK_THROWS_WITH(example_model("acd:2,1+bursts/burr"), has_text("takes no orders"));
  CHECK_THROWS_WITH(example_model("acd+static+bursts/burr"), has_text("one of the three"));
  CHECK_THROWS_WITH(example_model("acd+bursts"), has_text("names no distribution"));
  CHECK_THROWS_WITH(Model(test::model_with("acd+bursts/burr", {{"burst2_mean", -1}})),
                    has_text("burst2_mean = -1"));
}
