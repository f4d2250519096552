#include <set>

#include <durcast/engine/engine.hpp>
#include <feeds/files.hpp>

#include "service/state/handover_records.hpp"
#include "support/catch.hpp"
#include "support/files.hpp"
#include "support/ticks.hpp"

using namespace durcast;
using namespace std::chrono_literals;

namespace {

/// Keeps every number that an engine gives out.
struct RecordingEngine {
  explicit RecordingEngine(const ModelSet& models)
      : engine(
            models,
            {.on_forecast =
                 [this](const Forecast& one) {
                   keep({one.pit, std::exp(one.log_score), one.next.quantile(0.9),
                         one.relative_move, one.variance_scale.spell, one.variance_scale.instant});
                 },
             .on_diagnostics =
                 [this](const SeriesDiagnostics& one) {
                   for (const auto& report : {one.snapshot.rolling(), one.snapshot.cumulative()}) {
                     keep({report.uniformity.statistic, report.level.ljung_box.statistic,
                           std::exp(report.mean_log_score),
                           report.errors.value_or(MeanErrors{}).rmse, one.forecast_variance,
                           one.on_clock.forecast_variance, one.on_clock.seconds});
                   }
                 },
             .on_alarm = [this](const Alarm& one) { keep({static_cast<double>(one.spell)}); },
             .on_waiting =
                 [this](const Waiting& one) { keep({one.hazard(), one.volatility().value_or(0)}); },
             .on_horizon =
                 [this](const HorizonForecast& one) {
                   horizon_volatilities.push_back(one.volatility.value_or(0));
                   keep({one.trades.value_or(0), one.volume.value_or(0)});
                 }},
            {.window = 100,
             .diagnostics_every = 70,
             .waiting_every = 20s,
             .horizons = {20s, 90s}}) {}

  void keep(std::initializer_list<double> more) { numbers.insert(numbers.end(), more); }

  void clear() { numbers = horizon_volatilities = {}; }

  std::vector<double> numbers;
  std::vector<double> horizon_volatilities;
  Engine engine;
};

}  // namespace

TEST_CASE("a snapshot taken while the engine goes on restores every model exactly") {
  const ModelSet models = test::model_set(
      {"A", "B", "C"}, {"trade", "price:2bp", "both-volume:700"},
      {"log1/gengamma", "acd:2,2/weibull", "bc+dynamic/burr", "constant/gamma", "gv-acd/lognormal",
       "tacd/weibull", "scd-leverage/weibull", "svd", "adaptive", "adaptive-linear",
       "acd+bursts/burr", "exacd/weibull", "amacd/weibull", "aacd/weibull", "sniacd/weibull"});
  const std::vector<Event> ticks = test::ticks_of(models, 600);
  const std::size_t moment = GENERATE(1, 777, 2900);
  const auto later = std::span(ticks).subspan(moment);
  RecordingEngine original(models);
  original.engine.push(std::span(ticks).first(moment));
  original.clear();
  original.engine.begin_snapshot();
  for (const Event& event : later) original.engine.push(event);
  const std::optional<EngineSnapshot> snapshot = original.engine.continue_snapshot(3);
  REQUIRE(snapshot);
  RecordingEngine restored(models);
  restored.engine.restore(
      EngineSnapshot::from_bytes(snapshot.value_or(EngineSnapshot{}).to_bytes()));
  restored.engine.push(later);
  CHECK(original.numbers.size() > 10'000);
  CHECK((restored.numbers == original.numbers));
  CHECK((restored.horizon_volatilities == original.horizon_volatilities));
  CHECK(restored.engine.counts().read() == ticks.size());
}

TEST_CASE("a damaged snapshot, or an engine that has had events, is refused") {
  const ModelSet models = test::model_set({"A"}, {"trade"}, {"acd/weibull"});
  Engine engine(models, {});
  engine.push(test::ticks_of(models, 10));
  std::string bytes = engine.snapshot().to_bytes();
  CHECK_THROWS_AS(engine.restore(EngineSnapshot::from_bytes(bytes)), std::invalid_argument);
  CHECK_THROWS_AS(engine.continue_snapshot(1), std::invalid_argument);
  bytes.back() ^= 1;
  CHECK_THROWS_WITH(EngineSnapshot::from_bytes(bytes), has_text("checksum"));
  bytes[8] = 99;
  CHECK_THROWS_WITH(EngineSnapshot::from_bytes(bytes), has_text("version 99"));
  CHECK_THROWS_WITH(EngineSnapshot::from_bytes("time,price\n"), has_text("not a durcast snapshot"));
}

TEST_CASE("the snapshot of each format goes on as the engine that made it would have") {
  const int format = GENERATE(1, 2);
  const ModelSet models = ModelSet::load(test::sample("state-format-1/models.json"));
  const std::vector<Event> events = test::read_events({test::sample("journal-format-1")});
  const auto later = std::span(events).subspan(100);
  RecordingEngine whole(models);
  whole.engine.push(std::span(events).first(100));
  whole.clear();
  whole.engine.push(later);
  RecordingEngine restored(models);
  restored.engine.restore(EngineSnapshot::from_bytes(
      detail::read_file(test::sample("snapshot-format-" + std::to_string(format)))));
  restored.engine.push(later);
  REQUIRE(restored.numbers.size() == whole.numbers.size());
  CHECK(whole.numbers.size() > 500);
  // The sample may come from a processor that rounds differently.
  for (std::size_t i = 0; i < whole.numbers.size(); ++i)
    CHECK(restored.numbers[i] == relative(whole.numbers[i], 1e-3).margin(1e-9));
  // Format 1 had not learnt the ratio that takes the bounce out of a horizon's variance.
  REQUIRE(restored.horizon_volatilities.size() == whole.horizon_volatilities.size());
  for (std::size_t i = 0; i < whole.horizon_volatilities.size(); ++i) {
    CHECK(restored.horizon_volatilities[i] ==
          relative(whole.horizon_volatilities[i], format == 1 ? 0.1 : 1e-3));
  }
}

TEST_CASE("the samples of handover format 1 open whole") {
  const test::Folder folder;
  const std::string claim_bytes = folder.read(test::sample("handover-format-1/claim"));
  const auto claim = detail::read_handover<detail::GroupClaim>("claim", claim_bytes);
  CHECK((claim.lease.generation == 1 && claim.shares == 1 && claim.released && !claim.inherited));
  CHECK(detail::handover_bytes(claim) == claim_bytes);

  const auto state = detail::read_handover<detail::GroupState>(
      "state", folder.read(test::sample("handover-format-1/state")));
  // Its places in the stream, and among the sender's 41 trades with their quotes.
  std::set<std::uint64_t> sequences;
  for (const auto& [origin, sequence] : state.positions.all()) sequences.insert(sequence);
  CHECK(sequences == std::set<std::uint64_t>{6, 82});
  Engine engine(test::model_set({"A"}, {"trade"}, {"acd/exponential"}), {});
  engine.restore(state.engine);
  CHECK(engine.symbols() == std::vector{Symbol("A")});
}
