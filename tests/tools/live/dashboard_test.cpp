#include "support/browser.hpp"
#include "support/live.hpp"

using nlohmann::json;
using test::http;
using test::occurrences;
using test::Process;

namespace {

std::string seen_in_browser(test::Shell& shell, int port, const std::string& fragment = "") {
  return shell.output(test::chromium() +
                      "--virtual-time-budget=1200 --dump-dom 'http://127.0.0.1:" +
                      std::to_string(port) + "/" + fragment + "'");
}

}  // namespace

TEST_CASE("the dashboard, the snapshot and the metrics show a live run, with symbols as text") {
  test::Shell shell;
  shell.output(
      R"(durcast simulate --symbol A --symbol '<img src=x>"\' --mean 1s -n 5000 -o t.csv)");
  const test::Listener server;
  Process run(shell,
              "durcast run --http 0 --stream trade --stream price:0.01 --horizon 1m "
              "--silence-timeout 0 --silence-floor 1h -o f.csv " +
                  server.address());
  const int port = run.http_port();
  server.accept().send(
      "time,symbol,price,volume,side,bid,ask\n2023-12-31 23:59:00,A,100,1,buy,99,101\n");
  test::Peer link = server.accept();
  link.send(shell.read("t.csv"));
  json snapshot;
  REQUIRE(test::eventually([&] {
    snapshot = json::parse(http(port, "/snapshot.json").body);
    return snapshot["counts"]["processed"] == 20'006 && snapshot["symbols"][1]["events"] == 10'002;
  }));
  CHECK(snapshot["inputs"][0]["disconnects"] == 1);
  const json& first = snapshot["symbols"][0];
  CHECK(first["gaps"] == 1);
  CHECK(first["lag"] > 1e6);
  CHECK(first["series"][0]["rolling"]["n"] == 1000);
  CHECK(first["series"][0]["forecast"]["q50"].get<double>() ==
        relative(
            std::stod(shell.output("sleep 0.2; grep ,A,trade, f.csv | tail -n 1 | cut -d, -f10")),
            1e-6));
  CHECK(first["series"][1]["forecast"]["volatility"] > 0);
  CHECK(first["horizons"][0]["horizon"] == 60);
  CHECK(first["horizons"][0]["volatility"] > 0);
  CHECK(first["horizons"][0]["return_q05"] < 0);
  CHECK(first["horizons"][0]["rolling"]["trades"]["coverage_90"] > 0.6);
  CHECK(first["series"][1]["volatility_level"] > 0);
  CHECK(snapshot["symbols"][1]["symbol"] == R"(<img src=x>"\)");
  CHECK_THAT(
      http(port, "/metrics").body,
      has_text("\ndurcast_received_total 20006\n") &&
          has_text(
              R"(durcast_spells_total{symbol="<img src=x>\"\\",stream="trade",model="adaptive"} 5000)"));
  CHECK_THAT(
      http(port, "/metrics").body,
      has_text(R"(durcast_horizon_trades{symbol="A",horizon="60"} )") &&
          has_text(
              R"(durcast_horizon_coverage{symbol="A",horizon="60",target="return",range="0.9"} )") &&
          has_text(R"(durcast_horizon_pit_chi2_p{symbol="A",horizon="60",target="volume"} )"));
  CHECK(http(port, "/healthz").body == "ok\n");
  shell.write("metrics", http(port, "/metrics").body);
  shell.output("promtool check metrics < metrics");
  const double recent = first["recent"]["seconds"];
  const durcast::Time since = durcast::parse_time(snapshot["clock"].get<std::string>()) -
                              durcast::Duration{std::llround(recent * 1e9)};
  CHECK(
      first["recent"]["rate"].get<double>() * recent ==
      within(std::stod(shell.output("awk -F, '/,A,trade,/ && $1 >= \"" +
                                    durcast::to_string(since).substr(0, 19) + "\"' f.csv | wc -l")),
             1e-3));
  CHECK(first["recent"]["forecast_rate"].get<double>() == relative(first["recent"]["rate"], 0.3));
  CHECK(first["recent"]["realised_volatility"] > 0);

  const std::string page = seen_in_browser(shell, port, "#symbol=%3Cimg+src%3Dx%3E%22%5C");
  CHECK_THAT(page, has_text(R"(<h2><bdi>&lt;img src=x&gt;"\</bdi>)") && has_text("20,006") &&
                       has_text(R"(role="alert" hidden)"));
  CHECK_THAT(page, !has_text("<bdi><img") && !has_text("nan") && !has_text("http://"));
  CHECK(occurrences(page, "<h4>Forecast against the wait") == 2);
  CHECK(occurrences(page, "<h4>PIT histogram") == 2);
  CHECK(occurrences(page, "<h4>Volatility") == 1);
  CHECK_THAT(page, has_text("<h4>Rate against its forecast") &&
                       has_text("<h4>Realised against forecast volatility"));
  CHECK(occurrences(page, "times the squared returns that followed") == 2);
  CHECK_THAT(page, has_text("<h3>Horizons</h3>") && has_text("<h4>Price within its forecast band"));
  CHECK_THAT(seen_in_browser(shell, port, "#symbol=A"),
             has_text("1 gap, the latest: disconnect at") && has_text("Feed lag: "));
  run.stop();
}

TEST_CASE("the server is read-only, and clients that stall or overreach cost only themselves") {
  test::Shell shell;
  shell.output("durcast simulate --mean 1s -n 5000 -o t.csv");
  Process run(shell, "durcast run t.csv --speed 20 --http 0 -o f.csv");
  const int port = run.http_port();
  CHECK(http(port, "/", "POST").status == 405);
  CHECK(http(port, "/", "GET", "rebound.test").status == 403);
  CHECK(http(port, "/../etc/passwd").status == 404);
  CHECK(http(port, "/" + std::string(8200, 'x')).status == 431);
  CHECK(http(port, "/", "HEAD").body.empty());
  {
    std::vector<test::Peer> stalled;
    stalled.reserve(64);
    for (int i = 0; i < 64; ++i)
      stalled.emplace_back(test::Peer::connect_to(port)).send("GET / HT");
    CHECK(test::health_becomes(run, "ok"));
    // The oldest has given way, and the others still have their places.
    CHECK(stalled.front().receive(1).empty());
    stalled.back().send("TP/1.1\r\nHost: localhost\r\n\r\n");
    CHECK_THAT(stalled.back().receive(12), has_text("200"));
    const std::size_t before = shell.read("f.csv").size();
    CHECK(test::eventually([&] { return shell.read("f.csv").size() > before; }));
  }
  REQUIRE(test::eventually([&] { return http(port, "/healthz").status == 200; }));
  CHECK_THAT(seen_in_browser(shell, port),
             has_text("<i>unnamed</i>") && has_text("Feed lag: replay") && has_text("Waited "));
  run.signal(SIGINT);
  CHECK(run.wait() == 0);
}

TEST_CASE("the live demo serves itself, and catches the symbol that surges") {
  test::Shell shell;
  Process demo(shell, "durcast demo --live >out");
  const int port = demo.http_port();
  CHECK(test::eventually([&] {
    const json symbols = json::parse(http(port, "/snapshot.json?find=surge").body)["symbols"];
    return symbols.size() == 1 && symbols[0]["state"] == "alarm";
  }));
  CHECK(demo.stop(SIGINT).processed > 0);
}

TEST_CASE("the list of symbols is sorted and filtered, and each stream has its own row") {
  test::Shell shell;
  const test::Listener server;
  Process run(shell,
              "durcast run --http 0 --tz Asia/Tokyo --stream trade --stream price:1 "
              "--silence-floor 1h -o f.csv " +
                  server.address());
  std::string rows(test::trades_header);
  for (int second = 0; second < 40; ++second) {
    for (int symbol = 100; symbol < 300; ++symbol) {
      if (symbol != 250 || second < 20)
        rows += fmt::format("{},S{},{}\n", 1'700'000'000 + second, symbol, 100 + second % 2);
    }
  }
  test::Peer link = server.accept();
  link.send(rows);
  const auto list = [&](const std::string& query) {
    return http(run.http_port(), "/panel/overview" + query).body;
  };
  REQUIRE(test::eventually([&] {
    return http(run.http_port(), "/panel/status").body.find("7,980") != std::string::npos;
  }));
  CHECK(occurrences(list(""), "data-symbol") == 100);
  const auto first_row = [](const char* name) {
    return has_text(fmt::format(R"(</thead><tbody data-key="{}")", name));
  };
  CHECK_THAT(list(""), first_row("S250") && has_text("2023-11-15 07:1"));
  CHECK_THAT(list("?sort=name"), first_row("S100") && !has_text("S250"));
  CHECK_THAT(list("?sort=name&reverse=1"), first_row("S299"));
  CHECK_THAT(list("?sort=waited"), first_row("S250"));
  CHECK_THAT(list("?sort=spells&reverse=1"), first_row("S250"));
  CHECK(occurrences(list("?state=trouble"), "data-symbol") == 1);
  CHECK_THAT(list("?state=quiet"), has_text("S250"));
  CHECK_THAT(list("?state=alarm"), has_text("No symbol matches"));
  const std::string one = list("?find=S101");
  CHECK(occurrences(one, "bp/√s") == 1);
  CHECK(one.find("bp/√s") > one.find("<td>price:1</td>"));
  run.stop();
}

TEST_CASE("the example alert rules fire as they say, on metrics that exist") {
  test::Shell shell;
  shell.output("promtool test rules " + test::sample("alerts-test.yml"));
  shell.output("durcast simulate --mean 1s -n 5000 -o t.csv");
  const Process run(shell, "durcast run t.csv --speed 300 --horizon 10s --http 0 -o f.csv");
  for (const std::string& name : test::lines_of(shell.output(
           "grep -o 'durcast_[a-z_]*' " DURCAST_SOURCE_DIR "/tools/packaging/alerts.yml"))) {
    INFO(name);
    CHECK(test::eventually([&] {
      return http(run.http_port(), "/metrics").body.find("# TYPE " + name + ' ') !=
             std::string::npos;
    }));
  }
}

TEST_CASE("inputs whose names look the same have metrics of their own") {
  test::Shell shell;
  const test::Listener server;
  const std::string at = "127.0.0.1:" + std::to_string(server.port());
  const Process run(shell,
                    fmt::format("durcast run --http 0 'binance://a?endpoint=ws://{0}' "
                                "'binance://a?endpoint=ws://{0}&suffix=.P' tcp://a@{0} tcp://b@{0}",
                                at));
  shell.write("metrics", http(run.http_port(), "/metrics").body);
  CHECK(shell.output("grep ^durcast_input_up metrics | cut -d'}' -f1 | sort -u | wc -l") == "4\n");
}
