#include <nlohmann/json.hpp>

#include <engine/core/model_file.hpp>
#include <feeds/files.hpp>

#include "support/catch.hpp"
#include "support/files.hpp"
#include "support/models.hpp"
#include "support/ticks.hpp"

using namespace durcast;

namespace {

std::vector<double> scores(const ModelSet& models, std::span<const Event> events) {
  std::vector<double> values;
  Engine(models, {[&](const Forecast& f) {
           values.insert(values.end(), {f.pit, f.log_score, f.relative_move});
         }})
      .push(events);
  return values;
}

/// Whether a file that is written of a sample's models has all that the sample has. Format 3 adds
/// the checksums.
bool is_whole(const ModelSet& models, const std::string& sample) {
  auto written = nlohmann::json::parse(detail::model_file_text(models, -1));
  auto stored = nlohmann::json::parse(detail::read_file(test::sample(sample)));
  if (std::exchange(stored["format"], ModelSet::format) < 3) {
    for (auto& stream : written["streams"]) {
      for (auto& model : stream["models"]) model.erase("checksum");
    }
  }
  return written == stored;
}

}  // namespace

TEST_CASE("a model file gives back the same forecasts to the bit") {
  const test::Folder folder;
  ModelSet models = test::model_set({"", "Ü \"1\""}, {"trade", "price:2bp"}, test::all_models());
  models.streams[1].rms_move = 3e-4;
  models.streams[1].stream.trade_prices = true;
  models.streams[2].daily_restart = true;
  models.streams[2].seasonal.weekday_factors = {1, 2, 3, 4, 5, 6, 7};
  models.save(folder.path("models.json"));
  const std::vector<Event> events = test::ticks_of(models, 3000);
  const bool same =
      scores(ModelSet::load(folder.path("models.json")), events) == scores(models, events);
  CHECK(same);
  // It is written an entry at a time, and must still be laid out for people to edit.
  const std::string text = folder.read("models.json");
  CHECK((text == nlohmann::ordered_json::parse(text).dump(2) + '\n'));
}

TEST_CASE("the sample of model file format 1 opens whole") {
  const ModelSet models = ModelSet::load(test::sample("models-format-1.json"));
  CHECK(models.market.session == "09:30-16:00");
  REQUIRE(models.streams.size() == 2);
  CHECK(models.streams[0].fits.back().spec.learnt.size() == 1227);
  CHECK(models.streams[1].stream.name() == "price:0.02");
  CHECK(models.streams[0].resolution == std::chrono::milliseconds{1});
  CHECK(is_whole(models, "models-format-1.json"));
}

TEST_CASE("the sample of model file format 2 opens whole") {
  const ModelSet models = ModelSet::load(test::sample("models-format-2.json"));
  CHECK(models.market.opening_window == "09:50-10:00");
  REQUIRE(models.streams.size() == 1);
  CHECK(models.streams[0].stream.at_quotes);
  CHECK(models.streams[0].seasonal.kind == SeasonalKind::regression);
  // It was fitted on waits with a mean of 30 s.
  const Forecaster learner{Model(models.streams[0].fits.back().spec)};
  CHECK_FALSE(learner.warming_up());
  CHECK(learner.forecast({.log_season = std::log(30)}).mean().value_or(0) == relative(30, 0.3));
  CHECK(is_whole(models, "models-format-2.json"));
}

TEST_CASE("the sample of model file format 3 opens whole") {
  const ModelSet models = ModelSet::load(test::sample("models-format-3.json"));
  CHECK(models.market.calendar.size() == 2);
  CHECK(is_whole(models, "models-format-3.json"));
  std::vector<HorizonForecast> rows;
  Engine(models, {.on_horizon = [&](const HorizonForecast& row) { rows.push_back(row); }},
         {.horizons = {std::chrono::seconds{2}}})
      .push(test::read_events({test::sample("journal-format-1")}));
  REQUIRE(!rows.empty());
  CHECK((rows[0].volatility && !rows[0].warmup));
}

TEST_CASE("an adaptive in a model file of format 1 is adaptive-linear under its old name") {
  const ModelSet models = ModelSet::load(test::sample("models-format-1.json"));
  ModelSet renamed = models;
  CHECK(std::exchange(renamed.streams[0].fits.back().spec.name, "adaptive-linear") == "adaptive");
  const std::vector<Event> events = test::ticks_of(models, 500);
  CHECK((scores(models, events) == scores(renamed, events)));
}

TEST_CASE("a damaged model file is refused with its line and the cause") {
  test::Folder folder;
  test::model_set({"A"}, {"trade"}, {"acd/weibull"}).save(folder.path("good.json"));
  const std::string good = folder.read("good.json");
  const auto refused = [&](const std::string& from, const std::string& to,
                           const std::string& cause) {
    const auto at = good.find(from);
    REQUIRE(at != std::string::npos);
    const auto line = 1 + std::ranges::count(good.substr(0, at), '\n');
    CHECK_THROWS_WITH(
        ModelSet::load(folder.write("bad.json", std::string(good).replace(at, from.size(), to))),
        has_text("bad.json, line " + std::to_string(line) + ":") && has_text(cause));
  };
  refused("\"format\": 3", "\"format\": 4", "newer");
  refused("\"format\": 3", "\"format\" 3", "damaged");
  refused("America/New_York", "Atlantis/Capital", "zone");
  refused("acd/weibull", "acd/normal", "unknown distribution");
  refused("\"alpha\": 0.08", R"("alpha": "x")", "params.alpha: it must be a number");
  refused("\"alpha\": 0.08", R"("alpha": 0.08, "alpha": 0.1)", "appears twice");
  refused("\"params\": {", R"("params": {"rho": 1,)", "no parameter 'rho'");
  refused("\"resolution\": 0.1", "\"resolution\": -1", "must be from 0");
  for (std::size_t length = 0; length + 2 < good.size(); length += 13) {
    CHECK_THROWS_WITH(ModelSet::load(folder.write("cut.json", good.substr(0, length))),
                      has_text("cut.json"));
  }
  CHECK_THROWS_WITH(ModelSet::load(folder.write("ticks.csv", "time,price\n")),
                    has_text("not a model file"));
}
