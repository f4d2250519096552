#include <thread>

#include "latency/measure.hpp"
#include "support/browser.hpp"
#include "support/process.hpp"

using nlohmann::json;

TEST_CASE("latency times the same events on each transport, with the engine and without") {
  test::Shell shell;
  const json results =
      shell.json("durcast latency --json --rate 5000 --duration 0.2s --report r.html")["results"];
  REQUIRE(results.size() == 3);
  for (std::size_t i = 0; i < results.size(); ++i) {
    CHECK(results[i]["transport"] == durcast::detail::transport_names.at(i));
    CHECK(results[i]["rate"] == 5000);
    for (const char* handler : {"engine", "baseline"}) {
      const json& sample = results[i][handler];
      // Every other simulated event is a quote, which ends no trade spell.
      CHECK(sample["timed"].get<double>() ==
            within((sample["sent"].get<double>() - sample["dropped"].get<double>()) / 2, 4));
      const std::array<std::int64_t, 6> ranks = {1,
                                                 sample["p50_ns"],
                                                 sample["p90_ns"],
                                                 sample["p99_ns"],
                                                 sample["p999_ns"],
                                                 sample["max_ns"]};
      CHECK(std::ranges::is_sorted(ranks));
    }
  }
  const std::string page = shell.output(test::chromium() + "--dump-dom \"file://$PWD/r.html\"");
  CHECK_THAT(
      page, has_text("udp, 5,000 events a second") && has_text("<h4>By stage") && !has_text("nan"));
}

TEST_CASE("latency takes a user's file and models, and reports a rate that it cannot meet") {
  test::Market market(500);
  market.output("durcast fit t.csv --model svd --model scd/gamma -o m.json");
  CHECK_THAT(market.output("durcast latency t.csv --models m.json --transport queue --rate "
                           "100000000 --duration 0.2ms"),
             has_text("queue did not meet 100,000,000 events a second"));
  CHECK_THAT(market.output("durcast latency --transport queue --rate 1000 --duration 0.2s"),
             has_text("timed only 100 events"));
  market.fails("durcast latency --duration 11s", 2, "1000000 events a second for 11 s");
  market.fails("durcast latency t.csv --stream volume:1e15 --rate 1000", 1, "ends a spell");
  market.fails("durcast latency --transport pigeon", 2, "queue, tcp, udp");
}

// A closed loop would show one slow event for each stop. Here every event that was due in it waits.
TEST_CASE("a stall is charged to every event that it delays") {
  test::Shell shell;
  test::Process latency(
      shell, "durcast latency --json --transport queue --rate 2000 --duration 1s >out.json");
  while (latency.running()) {
    latency.signal(SIGSTOP);
    std::this_thread::sleep_for(std::chrono::milliseconds{60});
    latency.signal(SIGCONT);
    std::this_thread::sleep_for(std::chrono::milliseconds{40});
  }
  CHECK(json::parse(shell.read("out.json"))["results"][0]["engine"]["p90_ns"] > 20'000'000);
}

TEST_CASE("a stall that outlasts its round takes no event out of the sample") {
  test::Shell shell;
  test::Process latency(
      shell, "durcast latency --json --transport queue --rate 1000 --duration 0.4s >out.json");
  for (int stalls = 0; stalls < 2; ++stalls) {
    std::this_thread::sleep_for(std::chrono::milliseconds{250});
    latency.signal(SIGSTOP);
    std::this_thread::sleep_for(std::chrono::milliseconds{700});
    latency.signal(SIGCONT);
  }
  REQUIRE(latency.wait() == 0);
  const json result = json::parse(shell.read("out.json"))["results"][0];
  CHECK(result["engine"]["sent"] == 400);
  CHECK(result["baseline"]["sent"] == 400);
}

TEST_CASE("percentiles are by nearest rank") {
  const durcast::detail::Timings timings({50, 10, 40, 20, 30, 60, 70, 80, 90, 100});
  CHECK(timings.percentile(0.5) == 50);
  CHECK(timings.percentile(0.9) == 90);
  CHECK(timings.percentile(0.91) == 100);
  CHECK(timings.percentile(0) == 10);
}

TEST_CASE("busy-polling and pinning change no forecast") {
  test::Market market(300);
  market.output(
      std::string(
          "durcast run t.csv --busy-poll --pin $(taskset -pc $$ | grep -o '[0-9]*$') -o live.out") +
      market.streams);
  CHECK(market.same("live.out"));
  market.fails("durcast run t.csv --pin 999", 2, "no core 999");
}

TEST_CASE("the man page and the completion know every command's options") {
  test::Shell shell;
  CHECK_THAT(shell.output("durcast manual"),
             has_text("DURCAST INSPECT") && has_text(R"(\-\-checkpoint\-every)"));
  CHECK(shell.output("durcast manual | grep -c 'Sort rows that are out of order'") == "1\n");
  const auto completed = [&](const std::string& words) {
    return shell.output(
        "source <(durcast manual --completion bash); COMP_WORDS=(durcast " + words +
        "); COMP_CWORD=$((${#COMP_WORDS[@]} - 1)); _durcast; echo \"${COMPREPLY[@]}\"");
  };
  CHECK(completed("la") == "latency\n");
  CHECK(completed("fit --seasonal s") == "spline\n");
  CHECK(completed("thin --format lo") == "lobster\n");
  CHECK(completed("run --jet") == "--jetstream\n");
  CHECK(completed("run --output-format j") == "jsonl\n");
}

TEST_CASE("latency times a real run from its socket to its standard output") {
  test::Shell shell;
  const json found = shell.json("durcast latency --json --transport run --duration 0.1s");
  CHECK(found["results"].empty());
  // Every other event is a quote, and the first tenth is not timed.
  CHECK(found["end_to_end"]["timed"].get<double>() == within(90, 2));
  for (const char* program : {"run", "baseline"}) CHECK(found["end_to_end"][program]["p50_ns"] > 0);
  CHECK(
      shell.output("durcast latency --transport queue --transport run --rate 2000 --duration 0.1s")
          .starts_with("From a row on a TCP socket"));
}
