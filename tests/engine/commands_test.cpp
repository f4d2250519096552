// The commands as library functions.

#include <fmt/format.h>

#include <durcast/engine/backtest.hpp>

#include "support/catch.hpp"
#include "support/files.hpp"
#include "support/models.hpp"

using namespace durcast;

TEST_CASE("a life table has the true hazard, and shows where a model misses it") {
  const double tick = GENERATE(0.0, 0.01);
  test::Folder folder;
  const ModelSpec truth = test::model_with("constant/weibull", {{"gamma", 0.5}});
  const std::string path = folder.write(
      "d.csv", fmt::format("duration\n{}\n",
                           fmt::join(test::simulate(truth, 40'000, 1, tick).seconds, "\n")));
  StreamFitRequest request;
  request.input.paths = {path};
  request.training.models = {"constant/weibull", "constant/exponential"};
  request.training.resolution = Duration{std::llround(tick * 1e9)};
  const StreamFit stream = fit(request).streams.at(0);
  const std::vector<HazardBin> right = stream.hazards(0);
  const std::vector<HazardBin> wrong = stream.hazards(1);
  REQUIRE(right.size() > 15);
  for (std::size_t i = 0; i < right.size(); ++i) {
    // With a mean of 1, the cumulative hazard is √(2x).
    const auto [from, until, observed, expected] = right[i];
    const double hazard = (std::sqrt(2 * until) - std::sqrt(2 * from)) / (until - from);
    CAPTURE(tick, from);
    CHECK(observed == relative(hazard, 0.3));
    CHECK(expected == relative(hazard, 0.06));
    CHECK(wrong[i].expected == relative(wrong[0].expected, 1e-3));
  }
}

TEST_CASE("a function gives its notes with their severity, and can be stopped") {
  test::Folder folder;
  StreamFitRequest request;
  request.input.paths = {folder.write("d.csv", "duration\n1\n2\n")};
  std::vector<Note> heard;
  const FitResult result =
      fit(request, {.on_note = [&](const Note& note) { heard.push_back(note); }});
  REQUIRE(result.notes == heard);
  CHECK(heard.at(0).severity == Note::Severity::error);
  CHECK_THAT(heard.at(0).text, has_text("too few spells"));

  const std::stop_source stop;
  stop.request_stop();
  CHECK_THROWS_AS(fit(request, {.stop = stop.get_token()}), std::runtime_error);
}
