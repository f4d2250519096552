// Records that a reader does not get are kept for it, or else counted and marked.

#include "service/state/checkpoint.hpp"
#include "support/live.hpp"
#include "support/stored.hpp"

using test::health_becomes;
using test::Process;
using test::trades_between;

namespace {

bool journal_comes_to_have(const test::Folder& folder, std::size_t events) {
  return test::eventually([&] { return test::events_in({folder.path("j")}).size() == events; });
}

/// A run on a live feed whose -o leads to a port at which nobody listens.
struct AbsentReceiver : test::Shell {
  explicit AbsentReceiver(const std::string& more)
      : options(" --state s --checkpoint-every 1ms --record j " + more + ' ' + server.address()) {
    write("t.csv", std::string(test::trades_header) + trades_between(0, 1000));
  }

  /// Waits for a checkpoint that comes after all the records, so that no journal makes them again.
  void await_checkpoint() const {
    REQUIRE(journal_comes_to_have(*this, 1000));
    const auto checkpoint_is_last = [this] {
      const auto journal = durcast::detail::Checkpoint::parse("", read("s/checkpoint")).journal;
      return read(fmt::format("s/journal-{}", journal)).empty();
    };
    REQUIRE(test::eventually(checkpoint_is_last));
  }

  /// All that a receiver gets from the next run, which has no new tick.
  std::string after_restart() {
    const test::Listener receiver;
    Process again(*this, "durcast run -o " + receiver.address() + options);
    test::Peer peer = receiver.accept();
    again.await("restored");
    again.stop();
    return peer.receive(1 << 20);
  }

  test::Listener server;
  std::string options;
  Process first{*this, fmt::format("durcast run --http 0 -o tcp://127.0.0.1:{}{}",
                                   test::free_port(), options)};
  test::Peer link = server.accept();
};

}  // namespace

TEST_CASE("under --state, the records that an absent receiver never got come after a restart") {
  const bool crash = GENERATE(true, false);
  const std::string format = crash ? "--output-format binary" : "";
  AbsentReceiver run(format);
  run.link.send(run.read("t.csv"));
  run.await_checkpoint();
  crash ? run.first.kill() : static_cast<void>(run.first.stop());
  if (!crash) CHECK_THAT(run.first.log(), has_text("The state keeps 999 records for tcp://"));
  // A run that has no such output leaves them in the state.
  CHECK_THAT(run.run("head -n 1 t.csv | durcast run - --state s -o f.csv").err,
             has_text("the state keeps 999 undelivered records"));
  run.output("durcast run t.csv -o all " + format);
  CHECK((test::records_in({run.write("got", run.after_restart())}, format) ==
         test::records_in({run.path("all")}, format)));
  CHECK(run.after_restart().size() < 100);
}

TEST_CASE("what a full queue drops is counted, and marked in each format, across a crash too") {
  const std::string format = GENERATE(as<std::string>{}, "csv", "binary", "jsonl");
  AbsentReceiver run("--queue 100 --output-format " + format);
  run.link.send(std::string(test::trades_header) + trades_between(0, 500));
  REQUIRE(journal_comes_to_have(run, 500));
  run.link.send(trades_between(500, 1000));
  run.await_checkpoint();
  const std::string metrics = test::http(run.first.http_port(), "/metrics").body;
  const auto lost = std::stoul(
      metrics.substr(metrics.find("} ", metrics.find("output_lost_total{output=\"tcp")) + 2));
  run.first.kill();
  const auto got = test::records_in({run.write("got", run.after_restart())}, format);
  CHECK(lost >= 500);
  REQUIRE(got.size() == 999 - lost + 1);
  if (format == "csv") CHECK(got.back().ends_with("Z,A,,overflow,,,,,,,,,false"));
  if (format == "binary") CHECK(got.back().starts_with(std::string("gap A\0overflow\0", 15)));
  if (format == "jsonl") CHECK(nlohmann::json::parse(got.back())["cause"] == "overflow");
}

TEST_CASE("events that were dropped are marked among the forecasts") {
  using namespace durcast;
  test::Shell shell;
  const auto at = [](int second) { return Time{std::chrono::seconds{1'700'000'000 + second}}; };
  const Symbol symbol("A");
  const std::array events = {Event::trade(symbol, at(0)), Event::trade(symbol, at(1)),
                             Event::gap(symbol, at(2), GapCause::overflow),
                             Event::gap(symbol, at(3), GapCause::halt)};
  {
    detail::OutputFile file(shell.path("j"));
    detail::JournalWriter({.trades = true}).write({events}, file);
  }
  CHECK(shell.output("durcast run j | tail -n +3") ==
        "2023-11-14T22:13:22Z,A,,overflow,,,,,,,,,false\n");
  CHECK(test::binary_records(shell.output("durcast run j --output-format binary")).size() == 2);
  shell.output("durcast run j -o f.parquet");
  CHECK(shell.output("durcast thin f.parquet --columns time=time,symbol=symbol | wc -l") == "2\n");
}

TEST_CASE("an output whose folder is removed comes back with all its records") {
  const std::string state = GENERATE(as<std::string>{}, "", " --state s --checkpoint-every 1ms");
  test::Shell shell;
  const test::Listener server;
  shell.output("mkdir d");
  Process run(shell, "durcast run --http 0 --silence-floor 1h -o d/f " + server.address() + state);
  test::Peer link = server.accept();
  link.send(std::string(test::trades_header) + trades_between(0, 5));
  REQUIRE(test::eventually([&] { return test::lines_of(shell.read("d/f")).size() == 5; }));
  shell.output("rm -r d");
  link.send(trades_between(5, 12));
  CHECK(health_becomes(run, "its records are held until its folder is back"));
  shell.output("mkdir d");
  run.signal(SIGHUP);
  CHECK(health_becomes(run, "ok"));
  link.send(trades_between(12, 15));
  CHECK(test::eventually([&] { return test::lines_of(shell.read("d/f")).size() == 1 + 10; }));

  shell.output("rm -r d");
  link.send(trades_between(15, 19));
  REQUIRE(health_becomes(run, "its records are held"));
  run.signal(SIGTERM);
  const test::Counts counts = run.ends(1);
  if (state.empty()) {
    CHECK_THAT(run.log(), has_text(fmt::format("d/f lost {} record", counts.processed - 15)));
  } else {
    shell.output("mkdir d && echo time,symbol,price | durcast run - -o d/f" + state);
    CHECK(test::lines_of(shell.read("d/f")).size() > counts.processed - 15);
  }
}

TEST_CASE("SIGHUP while the models load does not end the run") {
  test::Market market(100);
  market.output("durcast fit t.csv --model acd/exponential -o fitted.json && mkfifo m.json");
  const test::Listener server;
  Process run(market, "durcast run --models m.json -o f.csv " + server.address());
  {
    // Opening the pipe waits until the run has begun to read it.
    std::ofstream pipe(market.path("m.json"));
    run.signal(SIGHUP);
    market.output("cp fitted.json next.json && mv next.json m.json");
    pipe << market.read("fitted.json");
  }
  test::Peer link = server.accept();
  link.send(market.read("t.csv"));
  run.await("reloaded the models");
  run.stop();
}

TEST_CASE("the state of format 3 delivers the records that it kept") {
  test::Shell shell;
  const auto lines = test::lines_of(
      shell.output("cp -r " + test::sample("state-format-3") +
                   " s && echo time,symbol,price | durcast run - --state s | cut -d, -f2,4,5"));
  CHECK(lines == std::vector<std::string>{"symbol,model,duration", "A,adaptive,1", "A,adaptive,2"});
}
