#include <durcast/models/alarm.hpp>

#include "support/catch.hpp"
#include "support/models.hpp"

using namespace durcast;
using Change = ChangeDetector::Change;

TEST_CASE("false alarms stay within their bound") {
  const double spells = GENERATE(100.0, 1000.0, 100'000.0);
  ChangeDetector detector(spells);
  const auto count = static_cast<std::uint64_t>(std::min(2e7, 2000 * spells));
  double alarms = 0;
  for (std::uint64_t i = 0; i < count; ++i)
    alarms += detector.add(detail::uniform_draw(1, i)) == Change::raised ? 1 : 0;
  CHECK(alarms * spells <= static_cast<double>(count));
  CHECK(alarms * spells >=
        0.2 * static_cast<double>(count));  // Nor is the bound kept by being deaf.
}

TEST_CASE("a true model on a coarse clock keeps the bound too") {
  const ModelSpec truth = example_model("log1/gengamma", 3);
  Forecaster forecaster{Model(truth)};
  ChangeDetector detector(1000);
  std::uint64_t spell = 0;
  int alarms = 0;
  for (const double x : test::simulate(truth, 200'000, 1, 1).seconds) {
    alarms += detector.add(forecaster.observe({x, 1}, {}, detail::uniform_draw(9, spell++)).pit) ==
                      Change::raised
                  ? 1
                  : 0;
  }
  CHECK(alarms <= 200);
}

TEST_CASE("a doubled Poisson rate is caught in a median of at most 80 spells") {
  std::vector<int> delays;
  for (std::uint64_t seed = 0; seed < 301; ++seed) {
    Forecaster forecaster{Model(example_model("constant/exponential"))};
    Simulator poisson(example_model("constant/exponential"), seed);
    ChangeDetector detector;
    for (int i = 0; i < 500; ++i) detector.add(forecaster.observe({poisson.next(), 0}).pit);
    int delay = 0;
    for (; !detector.raised(); ++delay)
      detector.add(forecaster.observe({poisson.next() / 2, 0}).pit);
    delays.push_back(delay);
  }
  std::ranges::sort(delays);
  CHECK(delays[150] <= 80);
}

TEST_CASE("an alarm names what changed and stays raised until that is over") {
  const auto normal_cdf = [](double z) { return std::erfc(-z / std::numbers::sqrt2) / 2; };
  const auto noise = [](std::uint64_t i) { return detail::normal_draw(1, i); };
  const std::pair<AlarmCause, std::function<double(std::uint64_t)>> changes[] = {
      {AlarmCause::faster, [&](auto i) { return noise(i) - 0.7; }},
      {AlarmCause::slower, [&](auto i) { return noise(i) + 0.7; }},
      {AlarmCause::wider, [&](auto i) { return noise(i) * 2; }},
      {AlarmCause::narrower, [&](auto i) { return noise(i) / 2; }},
      {AlarmCause::runs, [&](auto i) { return (noise(i) + noise(i + 1)) / std::numbers::sqrt2; }},
      {AlarmCause::alternation,
       [&](auto i) { return (noise(i) - noise(i + 1)) / std::numbers::sqrt2; }},
      // The size of a normal score lasts four spells, and its sign is fresh each time.
      {AlarmCause::clustering,
       [&](auto i) { return std::copysign(noise(i / 4), detail::normal_draw(3, i)); }}};
  for (const auto& [cause, normal_score] : changes) {
    CAPTURE(to_string(cause));
    ChangeDetector detector;
    int raised = 0;
    for (std::uint64_t i = 0; i < 3000; ++i)
      raised += detector.add(normal_cdf(normal_score(i))) == Change::raised ? 1 : 0;
    CHECK((raised == 1 && detector.raised()));
    CHECK(to_string(detector.cause()) == to_string(cause));
    for (std::uint64_t i = 0; i < 1000; ++i) detector.add(detail::uniform_draw(2, i));
    CHECK_FALSE(detector.raised());
  }
}
