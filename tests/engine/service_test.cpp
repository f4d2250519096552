#include <future>
#include <random>

#include "core/snapshot.hpp"
#include "service/overflow_queue.hpp"
#include "service/run.hpp"
#include "support/catch.hpp"
#include "support/files.hpp"
#include "support/net.hpp"
#include "support/ticks.hpp"

using namespace durcast;
using namespace std::chrono_literals;

namespace {

/// Keeps every number that an engine gives out.
struct Witness {
  explicit Witness(const ModelSet& models)
      : engine(
            models,
            {.on_forecast =
                 [this](const Forecast& one) {
                   keep({one.pit, one.log_score, one.next.quantile(0.9), one.relative_move});
                 },
             .on_diagnostics =
                 [this](const SeriesDiagnostics& one) {
                   for (const auto& report : {one.snapshot.rolling(), one.snapshot.cumulative()}) {
                     keep({report.uniformity.statistic, report.level.ljung_box.statistic,
                           report.mean_log_score, report.errors.value_or(MeanErrors{}).rmse,
                           one.forecast_variance});
                   }
                 },
             .on_alarm = [this](const Alarm& one) { keep({static_cast<double>(one.spell)}); },
             .on_waiting = [this](const Waiting& one) { keep({one.hazard()}); }},
            {.window = 100, .diagnostics_every = 70, .waiting_every = 20s}) {}

  void keep(std::initializer_list<double> more) { numbers.insert(numbers.end(), more); }

  std::vector<double> numbers;
  Engine engine;
};

}  // namespace

TEST_CASE("an image taken while the engine goes on restores every model exactly") {
  const ModelSet models = test::model_set(
      {"A", "B", "C"}, {"trade", "price:2bp", "both-volume:700"},
      {"log1/gengamma", "acd:2,2/weibull", "bc+dynamic/burr", "constant/gamma", "gv-acd/lognormal",
       "tacd/weibull", "scd-leverage/weibull", "svd", "adaptive"});
  const std::vector<Event> ticks = test::ticks_of(models, 600);
  const std::size_t moment = GENERATE(1, 777, 2900);
  const auto later = std::span(ticks).subspan(moment);
  Witness original(models);
  original.engine.push(std::span(ticks).first(moment));
  original.numbers.clear();
  detail::ImageTaker taker(original.engine);
  for (const Event& event : later) {
    taker.save_before({&event, 1});
    original.engine.push(event);
  }
  Witness restored(models);
  detail::restore(restored.engine, taker.finish(), true);
  restored.engine.push(later);
  CHECK(original.numbers.size() > 10'000);
  CHECK((restored.numbers == original.numbers));
}

TEST_CASE("the intake keeps the order, marks every drop and accounts for every event") {
  std::minstd_rand random(1);
  const std::array symbols = {Symbol("A"), Symbol("B")};
  bool room = true;
  std::vector<Event> out;
  detail::OverflowQueue intake(
      200,
      [&](std::span<const Event> events, detail::Position) {
        out.insert(out.end(), events.begin(), events.end());
      },
      [&](std::chrono::microseconds) { return room && random() % 8 != 0; });
  std::array<std::uint64_t, 2> sent{};
  for (int round = 0; round < 3000; ++round) {
    if (random() % 20 == 0) room = !room;
    std::vector<Event> events(random() % 60);
    for (Event& event : events) {
      const std::size_t which = random() % 2;
      event = Event::trade(symbols.at(which), Time{Duration{++sent.at(which)}});
    }
    intake.offer(events, {}, false);
    REQUIRE(intake.queued() <= 200);
    REQUIRE(detail::count_ticks(out) + intake.queued() + intake.dropped() == sent[0] + sent[1]);
  }
  intake.drain(true);
  CHECK(intake.dropped() > 1000);
  for (const Symbol symbol : symbols) {
    Time previous;
    bool marked = false;
    for (const Event& event : out) {
      if (event.symbol != symbol) continue;
      const bool gap = event.kind == EventKind::gap;
      if (!gap) REQUIRE((event.time - std::exchange(previous, event.time) > 1ns) == marked);
      marked = gap;
    }
  }
}

TEST_CASE("a live run can be looked into from another thread while it writes checkpoints") {
  const ModelSet models =
      test::model_set({"A", "B"}, {"trade", "price:0.02"}, {"log1/weibull", "adaptive"});
  const std::vector<Event> ticks = test::ticks_of(models, 4000);
  const test::Folder folder;
  const test::Listener server;
  const auto options = [&](const std::string& output) {
    return detail::RunOptions{
        .outputs = {.format = detail::OutputFormat::jsonl, .path = folder.path(output)},
        .watched = true,
        .models = [&](std::span<const InputInfo>, bool) { return ModelSet(models); }};
  };
  detail::RunOptions live = options("live");
  live.addresses = {server.address()};
  live.live.once = true;
  live.state_folder = folder.path("state");
  live.checkpoint_every = 0s;
  live.outputs.record_path = folder.path("journal");
  detail::Run run(nullptr, live);
  auto running = std::async(std::launch::async, [&] { return run.run(); });

  test::Peer link = server.accept();
  detail::BlockWriter blocks({.trades = true, .quotes = true});
  std::pair<detail::RunStatus, detail::SymbolView> seen;
  for (std::span<const Event> rest = ticks; !rest.empty();) {
    for (int i = 0; i < 100 && !rest.empty(); ++i) link.send(blocks.write(rest, {}));
    const std::uint64_t checkpoints = seen.first.checkpoints;
    REQUIRE(test::eventually([&] {
      std::promise<decltype(seen)> answer;
      run.post([&] { answer.set_value({run.status(), run.view(Symbol("A"))}); });
      seen = answer.get_future().get();
      return seen.first.checkpoints > checkpoints;
    }));
    CHECK(seen.second.series.at(0).diagnostics.snapshot.cumulative().n > 0);
  }
  link.close();
  CHECK(running.get());
  CHECK(run.status().totals.processed == ticks.size());

  Feed journal({folder.path("journal")});
  CHECK(detail::Run(&journal, options("replayed")).run());
  CHECK((folder.read("live") == folder.read("replayed")));
}
