// When nothing is being forecast, somebody is told.

#include "support/live.hpp"

using test::as_jsonl;
using test::health_becomes;
using test::Process;
using test::silence_alarms;
using test::trade_until;

namespace {

struct Monitor : test::Shell {
  explicit Monitor(const std::string& options = "")
      : process(*this, "durcast run --http 0 " + server.address() + as_jsonl + options) {
    link.send(test::trades_header);
  }
  bool trade_until_healthy(const std::vector<std::string>& symbols) {
    const std::size_t before = test::durations(*this).size();
    return trade_until(link, symbols, [&] {
      return test::durations(*this).size() > before + 60 &&
             test::http(process.http_port(), "/healthz").status == 200;
    });
  }

  test::Listener server;
  Process process;
  test::Peer link = server.accept();
};

}  // namespace

TEST_CASE("a symbol that stops while others go on has its own alarm, which clears") {
  Monitor monitor;
  REQUIRE(monitor.trade_until_healthy({"A", "B"}));
  const auto has = [&](const std::string& state) {
    return std::ranges::any_of(silence_alarms(monitor), [&](const nlohmann::json& alarm) {
      return alarm["symbol"] == "B" && alarm["state"] == state;
    });
  };
  REQUIRE(trade_until(monitor.link, {"A"}, [&] { return has("raised"); }));
  CHECK(trade_until(monitor.link, {"A", "B"}, [&] { return has("cleared"); }));
  monitor.process.stop();
  CHECK_THAT(monitor.process.log(), has_text("'B': trades have stopped"));
}

TEST_CASE(
    "heartbeats are not data: the feed's silence is one alarm, a 503 and one line of the log") {
  Monitor monitor;
  REQUIRE(monitor.trade_until_healthy({"A", "B", "C"}));
  REQUIRE(test::eventually([&] {
    monitor.link.send("\n");
    return monitor.process.log().find("unhealthy: the whole feed is silent") != std::string::npos;
  }));
  CHECK(health_becomes(monitor.process, "the whole feed is silent"));
  REQUIRE(monitor.trade_until_healthy({"A", "B", "C"}));
  monitor.process.await("healthy again");
  monitor.process.stop();
  CHECK(test::occurrences(monitor.process.log(), "the whole feed is silent") == 1);
  const auto alarms = silence_alarms(monitor);
  REQUIRE(alarms.size() >= 2);
  CHECK((alarms[0]["state"] == "raised" && alarms[1]["state"] == "cleared" &&
         alarms[0].contains("spell")));
  for (const auto& alarm : alarms) {
    for (const char* field : {"symbol", "stream", "model"})
      CHECK(alarm[field].get<std::string>().empty());
  }
}

TEST_CASE("a fresh connection is not data") {
  Monitor monitor("--silence-floor 1h");
  CHECK(health_becomes(monitor.process, "no trade or quote since it connected"));
  REQUIRE(monitor.trade_until_healthy({"A"}));
  monitor.link.close();
  monitor.link = monitor.server.accept();
  CHECK(health_becomes(monitor.process, "no trade or quote since it connected"));
  monitor.link.send(test::trades_header);
  CHECK(monitor.trade_until_healthy({"A"}));
}

TEST_CASE("a run of malformed rows is a fault and a gap, and the hole is not scored") {
  Monitor monitor;
  std::string junk;
  for (int row = 0; row < 20; ++row) junk += "1700000010;A;10\n";
  monitor.link.send(test::trades_at({0, 1}) + junk);
  CHECK(health_becomes(monitor.process, "sends no usable message"));
  monitor.link.send(test::trades_at({30, 31}));
  CHECK(health_becomes(monitor.process, "ok"));
  CHECK(monitor.process.stop() == test::Counts{24, 4, 20, 0});
  CHECK(test::durations(monitor) == std::vector<double>{1, 1});
  CHECK(test::records(monitor, "f.jsonl", "gap").size() == 1);
}

TEST_CASE("a feed with none of the models' symbols is a fault that names both") {
  test::Shell models;
  models.output(
      "durcast simulate --symbol IBM -n 500 | durcast fit - --model acd/exponential -o m.json");
  Monitor monitor("--models " + models.path("m.json"));
  monitor.link.send(test::trades_at({0, 1}));
  CHECK(monitor.process.await("no symbol has a model: ") ==
        "the feed has 'A', and the models are for 'IBM'");
  CHECK(health_becomes(monitor.process, "no symbol has a model"));
}

#if !defined(__SANITIZE_ADDRESS__) && !defined(__SANITIZE_THREAD__)
TEST_CASE("running out of memory names the option that prevents it") {
  test::Shell shell;
  shell.fails(
      R"((echo time,symbol,price; seq -f '1700000000,S%g,1' 50000) > t.csv; ulimit -v 600000; durcast run t.csv)",
      1, "--max-symbols");
  shell.fails(
      R"((echo time,symbol,price; seq -f '1700000000,S%.0f,1' 1000000) > t.csv; ulimit -v 400000; durcast fit t.csv)",
      1, "choose fewer with --symbol");
}
#endif

TEST_CASE("quotes that no stream follows are not health") {
  test::Shell shell;
  const test::Listener server;
  const Process run(shell, "durcast run --http 0 " + server.address() + as_jsonl);
  test::Peer link = server.accept();
  const auto send_until = [&](const char* keys, const std::string& reason) {
    return test::eventually([&] {
      link.send(fmt::format("{{\"time\":{:.6f},{}}}\n", test::wall_seconds(), keys));
      return test::http(run.http_port(), "/healthz").body.starts_with(reason) &&
             (reason != "ok" || test::durations(shell).size() > 60);
    });
  };
  CHECK(send_until(R"("bid":1,"ask":2)", "only quotes come"));
  CHECK(send_until(R"("price":1)", "ok"));
  CHECK(send_until(R"("bid":1,"ask":2)", "the whole feed is silent"));
}

TEST_CASE("one link that goes silent while another goes on is a fault") {
  const test::Listener other;
  Monitor monitor(other.address());
  test::Peer link = other.accept();
  link.send(test::trades_header);
  int rounds = 0;
  REQUIRE(trade_until(monitor.link, {"A"}, [&] {
    link.send(test::trade_now("B"));
    return ++rounds == 30;
  }));
  CHECK(trade_until(monitor.link, {"A"}, [&] {
    return test::http(monitor.process.http_port(), "/healthz")
        .body.starts_with(other.address() + " is silent");
  }));
}

TEST_CASE("stamps that stand still raise the feed's alarm once") {
  Monitor monitor;
  REQUIRE(monitor.trade_until_healthy({"A"}));
  const std::string row = test::trade_now("A");
  int after_alarm = 0;
  REQUIRE(test::eventually([&] {
    monitor.link.send(row);
    after_alarm += monitor.process.log().find("feed is silent") == std::string::npos ? 0 : 1;
    return after_alarm == 30;
  }));
  CHECK(silence_alarms(monitor).back()["state"] == "raised");
  CHECK(silence_alarms(monitor).size() < 4);
}

TEST_CASE("a large share of malformed or skipped events is a fault, until they are few again") {
  const bool malformed = GENERATE(true, false);
  Monitor monitor("--silence-floor 1h --max-symbols 2");
  int second = 0;
  const auto send_until = [&](int bad_of_ten, const std::string& reason) {
    return test::eventually([&] {
      std::string rows;
      for (int row = 0; row < 10 * (bad_of_ten == 0 ? 10 : 1); ++row, ++second) {
        const bool bad = row * 3 % 10 < bad_of_ten;
        rows += bad && malformed ? "17000\n"
                                 : fmt::format("{},{},10\n", 1'700'000'000 + second,
                                               bad ? fmt::format("S{}", second) : "A");
      }
      monitor.link.send(rows);
      return test::http(monitor.process.http_port(), "/healthz").body.starts_with(reason);
    });
  };
  monitor.link.send(test::trades_at({-1}));
  CHECK(send_until(4, malformed ? "a large share of the latest messages are malformed"
                                : "a large share of the latest events are skipped: there are more "
                                  "symbols than --max-symbols allows"));
  CHECK(test::http(monitor.process.http_port(), "/healthz").status == 503);
  CHECK(send_until(0, "ok"));
  monitor.process.stop();
}

TEST_CASE("symbols that the user leaves out are not a fault") {
  Monitor monitor("--silence-floor 1h --symbol A");
  CHECK(monitor.trade_until_healthy({"A", "B", "C", "D"}));
  CHECK_THAT(test::http(monitor.process.http_port(), "/metrics").body,
             has_text("durcast_skipped_share 0\n"));
}

TEST_CASE("a feed that falls ever further behind is a fault, until it catches up") {
  Monitor monitor("--silence-floor 1h");
  REQUIRE(monitor.trade_until_healthy({"A"}));
  const double start = test::wall_seconds();
  CHECK(test::eventually([&] {
    monitor.link.send(test::trade_now("A", 0.99 * (start - test::wall_seconds())));
    return test::http(monitor.process.http_port(), "/healthz")
        .body.starts_with("the feed is behind the wall clock");
  }));
  CHECK(monitor.trade_until_healthy({"A"}));
}
