#include <future>
#include <random>

#include <durcast/engine/service.hpp>

#include "service/overflow_queue.hpp"
#include "support/catch.hpp"
#include "support/files.hpp"
#include "support/net.hpp"
#include "support/ticks.hpp"
#include "wire/block.hpp"

using namespace durcast;
using namespace std::chrono_literals;

TEST_CASE("the overflow queue keeps the order, marks every drop and accounts for every event") {
  std::minstd_rand random(1);
  const std::array symbols = {Symbol("A"), Symbol("B")};
  bool room = true;
  std::vector<Event> out;
  detail::OverflowQueue queue(
      200,
      [&](const detail::EventBatch& batch) {
        out.insert(out.end(), batch.events.begin(), batch.events.end());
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
    queue.offer({events});
    REQUIRE(queue.queued() <= 200);
    REQUIRE(detail::count_ticks(out) + queue.queued() + queue.dropped() == sent[0] + sent[1]);
  }
  queue.drain(true);
  CHECK(queue.dropped() > 1000);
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
  const auto options = [&](const std::string& input, const std::string& output) {
    return ServiceOptions{.inputs = {input},
                          .outputs = {OutputFormat::jsonl, folder.path(output)},
                          .track_traffic = true};
  };
  ServiceOptions live = options(server.address(), "live");
  live.live.once = true;
  live.state_folder = folder.path("state");
  live.checkpoint_every = 0s;
  live.outputs.record_path = folder.path("journal");
  Service run(models, {}, live);
  auto running = std::async(std::launch::async, [&] { return run.run(); });

  test::Peer link = server.accept();
  detail::BlockWriter blocks({.trades = true, .quotes = true});
  std::pair<ServiceStatus, SymbolView> seen;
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

  CHECK(Service(models, {}, options(folder.path("journal"), "replayed")).run());
  CHECK((folder.read("live") == folder.read("replayed")));
}

TEST_CASE("a service that is stopped and started again gives its callbacks each forecast once") {
  test::Folder folder;
  std::string table = "time,price\n";
  for (int i = 0; i < 9000; ++i) table += std::to_string(1'700'000'000 + 3 * i + i % 3) + ",10\n";
  ServiceOptions options{.inputs = {folder.write("t.csv", table)}};
  const auto pits_of_run = [&](std::size_t stop_after) {
    std::vector<double> pits;
    std::unique_ptr<Service> service;
    const auto keep = [&](const Forecast& forecast) {
      pits.push_back(forecast.pit);
      if (pits.size() == stop_after) service->stop();
    };
    service = std::make_unique<Service>(ModelSet::cold(), Callbacks{keep}, options);
    CHECK(service->run() == (stop_after == 0));
    return pits;
  };
  const std::vector<double> whole = pits_of_run(0);
  options.state_folder = folder.path("state");
  std::vector<double> joined = pits_of_run(100);
  CHECK(joined.size() < whole.size());
  std::ranges::copy(pits_of_run(0), back_inserter(joined));
  CHECK((joined == whole));
}

TEST_CASE("a service refuses options that would lose data, before it opens anything") {
  test::Folder folder;
  const std::string ticks = folder.write("t.csv", "time\n1700000000\n");
  CHECK_THROWS_WITH(Service(ModelSet::cold(), {}, {.inputs = {ticks}, .outputs = {.path = ticks}}),
                    has_text("would destroy it"));
  CHECK_THROWS_WITH(Service(ModelSet::cold(), {}, {}), has_text("no input"));
  CHECK(folder.read("t.csv") == "time\n1700000000\n");
}
