#include <hwy/targets.h>

#include "adaptive/burr_mixture.hpp"
#include "support/catch.hpp"
#include "support/instructions.hpp"
#include "support/learners.hpp"

using namespace durcast;

namespace {

Forecaster cold_adaptive() { return Forecaster(Model(example_model("adaptive"))); }

double exponential_draw(std::uint64_t key, std::uint64_t i) {
  return -std::log(detail::uniform_draw(key, i));
}

long double textbook_burr_log_mass(const detail::Mixture& mixture, const Wait& wait) {
  long double mass = 0;
  long double weights = 0;
  for (std::size_t k = 0; k < mixture.weights.size(); ++k) {
    const long double scale = mixture.scales[k];
    const long double high = (wait.log_high - mixture.locations[k]) / scale;
    const long double low = (wait.log_low - mixture.locations[k]) / scale;
    const auto log_survival = [](long double z) { return -4 * std::log1p(std::exp(z) / 4); };
    weights += mixture.weights[k];
    mass += mixture.weights[k] * (wait.log_span == 0
                                      ? std::exp(high + 1.25L * log_survival(high)) / scale
                                      : -std::exp(log_survival(low)) *
                                            std::expm1(log_survival(high) - log_survival(low)));
  }
  return std::log(mass / weights);
}

/// Poisson arrivals with a mean wait of 80 ms. Nine stamps in ten are put off to the next multiple
/// of `step` milliseconds.
class LatticeFeed {
 public:
  [[nodiscard]] Context context() const {
    return {.marks = {.nanosecond = static_cast<std::int32_t>(now_ % 1000 * 1'000'000)}};
  }
  Wait next(std::int64_t step) {
    std::int64_t end = now_ + 1 + static_cast<std::int64_t>(80 * exponential_draw(1, ++count_));
    if (detail::uniform_draw(2, count_) < 0.9) end += (step - end % step) % step;
    return {1e-3 * static_cast<double>(end - std::exchange(now_, end)), 1e-3};
  }

 private:
  std::int64_t now_ = 0;
  std::uint64_t count_ = 0;
};

/// The mean log score of so many spells.
double feed_to(Forecaster& learner, LatticeFeed& feed, std::int64_t step, int spells) {
  double sum = 0;
  for (int i = 0; i < spells; ++i) {
    const Context context = feed.context();
    sum += learner.observe(feed.next(step), context).log_score;
  }
  return sum / spells;
}

}  // namespace

TEST_CASE("Burr mixture scores and gradients match the textbook on every instruction set") {
  for (const auto target : hwy::SupportedAndGeneratedTargets()) {
    hwy::SetSupportedTargetsForTest(target);
    for (std::uint64_t i = 0; i < 300; ++i) {
      const detail::Mixture mixture = test::random_mixture(detail::random_bits(1, i));
      const Wait wait(std::exp((i % 10 == 0 ? 25 : 3) * detail::normal_draw(2, i)),
                      std::array{0.0, 1e-3, 1.0}[i % 3]);
      const detail::MixtureScore score = detail::score_burr(mixture, wait.log_high, wait.log_span);
      const long double exact = textbook_burr_log_mass(mixture, wait);
      CAPTURE(hwy::TargetName(target), i);
      REQUIRE(score.scored.log_mass == within(static_cast<double>(exact), 1e-9));
      if (i % 10 == 0) continue;
      const auto k = static_cast<std::size_t>(std::ranges::max_element(score.responsibility) -
                                              score.responsibility.begin());
      const auto slope_by = [&](detail::PerComponent detail::Mixture::* part) {
        detail::Mixture moved = mixture;
        (moved.*part)[k] += 1e-5F;
        return static_cast<double>((textbook_burr_log_mass(moved, wait) - exact) *
                                   mixture.scales[k] / ((moved.*part)[k] - (mixture.*part)[k]));
      };
      REQUIRE(score.responsibility[k] * score.by_location[k] ==
              relative(slope_by(&detail::Mixture::locations), 0.01).margin(0.01));
      REQUIRE(score.responsibility[k] * score.by_log_scale[k] ==
              relative(slope_by(&detail::Mixture::scales), 0.01).margin(0.01));
    }
    Forecaster learner = cold_adaptive();
    test::regret(learner, example_model("acd/weibull", 5), 3000, 1);
    CHECK(test::regret(learner, example_model("acd/weibull", 5), 3000, 2) < 0.04);
  }
  hwy::SetSupportedTargetsForTest(0);
}

TEST_CASE("quantiles that are found together have seven digits, and do not depend on each other") {
  const std::vector<double> levels = {1e-6, 0.001, 0.05, 0.5, 0.95, 0.9999};
  for (const auto target : hwy::SupportedAndGeneratedTargets()) {
    hwy::SetSupportedTargetsForTest(target);
    std::vector<detail::Mixture> mixtures;
    std::vector<Distribution> forecasts;
    for (std::uint64_t i = 0; i < 101; ++i) {
      mixtures.push_back(test::random_mixture(detail::random_bits(3, i)));
      forecasts.emplace_back(detail::burr_shape(), 0, mixtures.back(), 1);
    }
    std::vector<const Distribution*> all(forecasts.size());
    std::ranges::transform(forecasts, all.begin(), [](const Distribution& one) { return &one; });
    std::vector<double> together(all.size() * levels.size() + 8);
    detail::Blocks::find_quantiles(all, levels, together.data());
    for (std::size_t i = 0; i < all.size() * levels.size(); ++i) {
      const std::size_t forecast = i / levels.size();
      const double level = levels[i % levels.size()];
      const auto textbook_cdf = [&](double seconds) {
        Wait from_zero(seconds, 0);
        from_zero.log_low = from_zero.log_high - 1e4;
        from_zero.log_span = 1e4;
        return std::exp(textbook_burr_log_mass(mixtures[forecast], from_zero));
      };
      CAPTURE(hwy::TargetName(target), forecast, level);
      REQUIRE(textbook_cdf(together[i] * (1 - 1e-7)) < level);
      REQUIRE(textbook_cdf(together[i] * (1 + 1e-7)) > level);
      std::array<double, 9> alone{};
      detail::Blocks::find_quantiles({&all[forecast], 1}, {&level, 1}, alone.data());
      REQUIRE(alone[0] == together[i]);
    }
  }
  hwy::SetSupportedTargetsForTest(0);
}

TEST_CASE("the mean of a Burr mixture has six digits") {
  test::with_each_instruction_set([] {
    for (std::uint64_t i = 0; i < 300; ++i) {
      detail::Mixture mixture = test::random_mixture(detail::random_bits(4, i));
      if (i % 2 == 0) mixture.scales.fill(0.001F + 0.95F * static_cast<float>(i) / 298);
      double sum = 0;
      double weights = 0;
      for (std::size_t k = 0; k < detail::Mixture::size; ++k) {
        const double scale = mixture.scales[k];
        weights += mixture.weights[k];
        sum += mixture.weights[k] * std::exp(double{mixture.locations[k]}) * std::pow(4, scale) *
               std::tgamma(1 + scale) * std::tgamma(4 - scale) / 6;
      }
      const detail::Mixture* const only = &mixture;
      double mean = 0;
      detail::burr_means(detail::BurrScales(mixture.scales), {&only, 1}, &mean);
      REQUIRE(mean == relative(sum / weights, 1e-6));
    }
  });
}

TEST_CASE("adaptive learns from each kind of mark") {
  const auto [low, high] =
      GENERATE(table<Marks, Marks>({{{.size = 1e-8F}, {.size = 1e-7F}},
                                    {{.size = 1e11F}, {.size = 1e10F}},
                                    {{.side = -1}, {.side = 1}},
                                    {{.events = 1}, {.events = 1, .price_change = -2}},
                                    {{.spread = 1}, {.spread = 3}},
                                    {{.spread = 1}, {.spread = 1, .distance_from_mid = 1}},
                                    {{.other_age = 0.001F}, {.other_age = 2}},
                                    {{.size = 1}, {.size = 1, .round_lot = true}},
                                    {{.events = 1}, {.events = 1, .sub_penny = true}}}));
  Forecaster learner = cold_adaptive();
  for (std::uint64_t i = 0; i < 6000; ++i) {
    const bool slow = detail::uniform_draw(1, i) < 0.5;
    learner.observe({(slow ? 5 : 1) * exponential_draw(2, i), 0}, {.marks = slow ? high : low});
  }
  const auto median_after = [&](const Marks& marks) {
    return learner.forecast({.marks = marks}).quantile(0.5);
  };
  CHECK(median_after(high) / median_after(low) == relative(5, 0.3));
}

TEST_CASE("adaptive finds a lattice of stamps, and lets go of it when the feed does") {
  const std::int64_t step = GENERATE(10, 20, 50);
  Forecaster learner = cold_adaptive();
  LatticeFeed feed;
  const double without = -1 - std::log(0.08);
  feed_to(learner, feed, step, 5000);
  Diagnostics diagnostics(100);
  for (std::uint64_t i = 0; i < 10'000; ++i) {
    const Context context = feed.context();
    diagnostics.add(learner.observe(feed.next(step), context, detail::uniform_draw(3, i)), 1, {});
  }
  const DiagnosticsReport report = diagnostics.snapshot().cumulative();
  CHECK(report.uniformity.p > 0.001);
  // Knowing a lattice of 10 ticks that holds 91% of the stamps is worth 1.8.
  CHECK(report.mean_log_score > without + 1.6);
  feed_to(learner, feed, 1, 1000);
  CHECK(feed_to(learner, feed, 1, 5000) == within(without, 0.05));
}

TEST_CASE("a forecast on a lattice agrees with itself, and a copy stays as it was") {
  std::optional<Forecaster> learner = cold_adaptive();
  LatticeFeed feed;
  feed_to(*learner, feed, 10, 5000);
  for (int i = 0; i < 20; ++i) {
    const Context context = feed.context();
    const Distribution next = learner->forecast(context);
    double mass = 0;
    double mean = 0;
    // The density jumps only at whole half ticks, so a midpoint rule with these steps is close.
    constexpr double step = 1e-3 / 16;
    for (int j = 0; j < 48'000; ++j) {
      const double t = (j + 0.5) * step;
      mean += step * next.survival(t);
      if (t > 0.004 && t < 0.1) mass += step * next.pdf(t);
    }
    CHECK(mass == relative(next.cdf(0.1) - next.cdf(0.004), 1e-3));
    CHECK(next.mean().value_or(0) == relative(mean, 0.005));
    for (const double level : {1e-6, 0.05, 0.5, 0.999, 0.999999}) {
      CHECK(next.cdf(next.quantile(level)) == relative(level, 1e-6));
      CHECK(next.after(0.033).cdf(next.after(0.033).quantile(level)) == relative(level, 1e-3));
    }
    CHECK(next.hazard(0.0333) == relative(next.pdf(0.0333) / next.survival(0.0333), 1e-9));

    const Wait wait = feed.next(10);
    const double below = wait.seconds > 0.0015 ? next.cdf(wait.seconds - 0.0005) : 0;
    const double cell = next.cdf(wait.seconds + 0.0005) - below;
    const Score score = learner->observe(wait, context, 0.25);
    CHECK(score.log_score == within(std::log(cell / 0.001), 1e-6));
    CHECK(score.pit == within(below + cell / 4, 1e-9));
  }
  const Distribution copy = learner->forecast(feed.context());
  const auto values = [&] { return std::tuple(copy.pdf(0.0202), copy.quantile(0.3), copy.mean()); };
  const auto before = values();
  feed_to(*learner, feed, 50, 5000);
  learner.reset();
  CHECK(values() == before);
}

TEST_CASE("opening a spell changes no number, and the learnt state is all that adaptive has") {
  Forecaster plain = cold_adaptive();
  Forecaster opened = cold_adaptive();
  LatticeFeed feed;
  for (int i = 0; i < 3000; ++i) {
    if (i % 701 == 0) {
      ModelSpec spec = example_model("adaptive");
      spec.learnt = opened.learnt();
      opened = Forecaster(Model(spec));
    }
    Context context = feed.context();
    if (i % 3 == 0) opened.open(context);
    context.marks.size = static_cast<float>(1 + i % 7);
    if (i % 2 == 0) REQUIRE(opened.open(context).mean() == plain.forecast(context).mean());
    const Wait wait = feed.next(10);
    REQUIRE(opened.observe(wait, context).log_score == plain.observe(wait, context).log_score);
  }
  CHECK(plain.learnt().size() * sizeof(float) < 20'000);
}

TEST_CASE("adaptive's far tail is right") {
  const std::string truth =
      GENERATE(as<std::string>{}, "acd/burr", "acd/lognormal", "log1/gengamma");
  Forecaster learner = cold_adaptive();
  double beyond_thousandth = 0;
  double beyond_ten_thousandth = 0;
  for (const double x : test::simulate(example_model(truth), 400'000, 1).seconds) {
    const double pit = learner.observe({x, 0}).pit;
    beyond_thousandth += pit > 0.999 ? 1.0 / 400 : 0;
    beyond_ten_thousandth += pit > 0.9999 ? 1.0 / 40 : 0;
  }
  CHECK(beyond_thousandth == within(1, 0.4));
  CHECK(beyond_ten_thousandth > 0.5);
  CHECK(beyond_ten_thousandth < 2);
}

TEST_CASE("adaptive follows a tenfold change of rate at least as well as adaptive-linear") {
  const std::string truth =
      GENERATE(as<std::string>{}, "constant/exponential", "acd/weibull", "log1/gengamma");
  const double factor = GENERATE(0.1, 10.0);
  double gain = 0;
  for (std::uint64_t seed = 1; seed <= 4; ++seed) {
    Forecaster learner = cold_adaptive();
    Forecaster linear{Model(example_model("adaptive-linear"))};
    const Sample sample = test::simulate(example_model(truth), 8500, seed);
    for (std::size_t i = 0; i < sample.seconds.size(); ++i) {
      const Wait wait(sample.seconds[i] * (i < 8000 ? 1 : factor), 0);
      const double difference = learner.observe(wait).log_score - linear.observe(wait).log_score;
      if (i >= 8000) gain += difference;
    }
  }
  CHECK(gain > 0);
}

TEST_CASE("adaptive recovers from equal durations, a week's wait and wild sizes") {
  const ModelSpec truth = example_model("acd/weibull", 5);
  Forecaster learner = cold_adaptive();
  const auto observe = [&](double seconds, double resolution, float size) {
    const Context context{.marks = {size, 1}};
    const double score = learner.observe({seconds, resolution}, context).log_score;
    const Distribution next = learner.forecast(context);
    if (!std::isfinite(score + next.mean().value_or(NAN) + next.quantile(0.95))) FAIL(seconds);
    return next;
  };
  test::regret(learner, truth, 5000, 1);
  SECTION("equal") {
    const double resolution = GENERATE(0.0, 1e-3, 1.0);
    for (int i = 1; i < 50'000; ++i) observe(1, resolution, 100);
    CHECK(observe(1, resolution, 100).quantile(0.5) == within(1, 0.002 + resolution));
    test::regret(learner, truth, 3000, 2);
  }
  SECTION("a week") { observe(604'800, 1e-3, 100); }
  SECTION("sizes") {
    for (std::uint64_t i = 0; i < 5000; ++i)
      observe(5 * exponential_draw(1, i), 0, std::pow(10.0F, static_cast<float>(i % 20) - 8));
  }
  test::regret(learner, truth, 300, 3);
  CHECK(test::regret(learner, truth, 3000, 4) < 0.05);
}
