#include <cmath>
#include <numbers>

#include <durcast/models/seasonal.hpp>
#include <models/random.hpp>

#include "support/catch.hpp"

using namespace durcast;

namespace {

constexpr double hour = 3600;

/// Fits a curve to durations without noise, at random times on five weekdays.
template <class Truth>
Seasonality fitted(const Truth& truth, double hours, const SeasonalOptions& options,
                   int count = 200'000) {
  std::vector<ClockPoint> starts;
  std::vector<double> seconds;
  for (int i = 0; i < count; ++i) {
    const double second = options.day_start + hours * hour * detail::uniform_draw(1, i);
    seconds.push_back(truth(starts.emplace_back(ClockPoint{std::fmod(second, 24 * hour), i % 5})));
  }
  return Seasonality(fit_seasonality(starts, seconds, options));
}

double wave(ClockPoint at) {
  return 10 + 6 * std::sin(at.second_of_day / (12 * hour) * std::numbers::pi);
}

}  // namespace

TEST_CASE("the seasonal curve follows the day in any session") {
  const auto [open, hours] =
      GENERATE(std::pair{9.5, 6.5}, std::pair{18.0, 23.0}, std::pair{0.0, 24.0});
  const SeasonalKind kind = GENERATE(SeasonalKind::spline, SeasonalKind::linear);
  const Seasonality curve = fitted(wave, hours, {.kind = kind, .day_start = open * hour});
  for (int step = 0; step <= 100; ++step) {
    const ClockPoint at{std::fmod((open + hours * step / 100) * hour, 24 * hour), 0};
    CAPTURE(open, to_string(kind), at.second_of_day);
    REQUIRE(std::exp(curve.log_factor(at)) == relative(wave(at), 0.015));
  }
}

TEST_CASE("the spline passes through its knots and is level outside the session") {
  const Seasonality curve({SeasonalKind::spline, 10 * hour, 1800, {{5, 0.01, 40, 3}}});
  CHECK(std::exp(curve.log_factor({10.5 * hour})) == relative(0.01, 1e-9));
  CHECK(std::exp(curve.log_factor({11.5 * hour})) == relative(3, 1e-9));
  CHECK(curve.log_factor({3 * hour}) == curve.log_factor({9.75 * hour}));
  CHECK(curve.log_factor({20 * hour}) == curve.log_factor({11.75 * hour}));
}

TEST_CASE("weekdays get their own level or their own curve") {
  const auto levels = [](ClockPoint at) { return wave(at) * (1 + at.weekday); };
  const auto shapes = [](ClockPoint at) { return at.weekday == 2 ? 30 - wave(at) : wave(at); };
  const Seasonality by_level = fitted(levels, 6, {.weekday_factor = true, .day_start = 10 * hour});
  const Seasonality by_curve = fitted(shapes, 6, {.by_weekday = true, .day_start = 10 * hour});
  for (const ClockPoint at : {ClockPoint{11 * hour, 0}, {15 * hour, 2}, {12 * hour, 4}}) {
    CHECK(std::exp(by_level.log_factor(at)) == relative(levels(at), 0.01));
    CHECK(std::exp(by_curve.log_factor(at)) == relative(shapes(at), 0.01));
  }
  CHECK(std::isfinite(by_level.log_factor({12 * hour, 6}) + by_curve.log_factor({12 * hour, 6})));
}

TEST_CASE("a handful of spells still gives a usable curve") {
  const int count = GENERATE(1, 3, 25);
  const SeasonalKind kind = GENERATE(SeasonalKind::spline, SeasonalKind::linear);
  const Seasonality curve = fitted(wave, 20, {.kind = kind}, count);
  for (int h = 0; h < 24; ++h) CHECK(std::exp(curve.log_factor({h * hour})) == within(10, 8));
}
