// A user's own feed gets in with no adapter.

#include "support/live.hpp"

using test::as_jsonl;
using test::Counts;
using test::gets;
using test::Peer;
using test::Process;

namespace {

/// Trades, quotes and a heartbeat, with keys in several orders.
constexpr std::string_view json_lines = R"({"type":"hello","version":2}
{"time": 1700000000.25, "symbol": "A", "price": 100.5, "size": 1}
{"symbol":"A","bid":"100","ask":101,"time":1700000000.5,"depth":[{"price":1}]}
{"type":"heartbeat","time":1700000001}
{"size":2,"price":1.005e2,"symbol":"\u0041","time":"2023-11-14T22:13:22Z","bid":NaN,"ask":null}
{"symbol":"A","bid":101,"ask":102,"time":1700000003.000000001}
)";
constexpr const char* both_streams = " --stream trade --stream price:1 ";

}  // namespace

TEST_CASE("JSON Lines give the same forecasts from a file, a pipe, each socket and their journal") {
  test::Shell shell;
  shell.write("t.jsonl", json_lines);
  const std::string run = std::string("durcast run") + both_streams;
  const std::string expected = shell.output(run + "t.jsonl");
  CHECK_THAT(expected,
             has_text(",A,trade,adaptive,1.75,") && has_text(",A,price:1,adaptive,2.500000001,"));
  CHECK(shell.output("cat t.jsonl | " + run + "-") == expected);

  const std::string scheme = GENERATE(as<std::string>{}, "tcp", "tcp-listen", "udp");
  const test::Listener server;
  const int port = scheme == "tcp" ? server.port() : test::free_port();
  Process live(shell, run + "--record j -o f " + scheme + "://127.0.0.1:" + std::to_string(port));
  if (scheme != "tcp") live.await("listening");
  Peer link = scheme == "tcp"   ? server.accept()
              : scheme == "udp" ? Peer(-1)
                                : Peer::connect_to(port);
  scheme == "udp" ? test::send_datagram(port, json_lines) : link.send_ragged(json_lines);
  CHECK(test::eventually([&] { return shell.read("f") == expected; }));
  CHECK(live.stop() == Counts{4, 4, 0, 0});
  CHECK(shell.output(run + "j") == expected);
}

TEST_CASE("a JSON line that cannot be read is named, with the cause") {
  test::Shell shell;
  const auto refuses = [&](const std::string& line, const std::string& cause) {
    shell.write("t.jsonl", R"({"time":1700000000,"symbol":"A","price":1})"
                           "\n" +
                               line + '\n');
    shell.fails("durcast run t.jsonl --stream price:1", 1, "t.jsonl, line 2: ");
    shell.fails("cat t.jsonl | durcast run - --stream price:1", 1, cause);
  };
  refuses(R"({"time":1700000001,"symbol":"A","price":1)", "is not one JSON object");
  refuses(R"({"time":1700000001,"symbol":"A","price":1}{"a":1})", "is not one JSON object");
  refuses(R"({"symbol":"A","price":1})", "have no time");
  refuses(R"({"time":1700000001,"price":1})", "have no symbol");
  refuses(R"({"time":1700000001,"symbol":"A","cost":1})", "have no price");
  refuses(R"({"time":1700000001,"symbol":"A","price":true})", "price 'true'");
  shell.write("t.jsonl", "{\"at\":1700000000,\"cost\":1}\n{\"at\":1700000002,\"cost\":1}\n");
  shell.fails("durcast run t.jsonl", 1, "--columns");
  shell.fails("cat t.jsonl | durcast run -", 1, "--columns");
  CHECK_THAT(shell.output("durcast run t.jsonl --columns time=at,price=cost"),
             has_text(",adaptive,2,"));
}

TEST_CASE("a table's rows may come in datagrams of their own, from any port") {
  test::Shell shell;
  const int port = test::free_port();
  Process run(shell, "durcast run udp://127.0.0.1:" + std::to_string(port) + as_jsonl);
  run.await("listening");
  for (const char* datagram :
       {"time,symbol,price", "1700000000,A,10", "hello", "1700000002,A,10\r\n1700000005,A,10\r\n",
        "symbol;price;time\nA;10;1700000009"})
    test::send_datagram(port, datagram);
  REQUIRE(gets(shell, "f.jsonl", "forecast", 3));
  CHECK(test::durations(shell) == std::vector<double>{2, 3, 4});
  CHECK(run.stop() == Counts{5, 4, 1, 0});
}

TEST_CASE("a listener's clients come and go alone, up to its limit") {
  test::Shell shell;
  Process run(shell, std::string("durcast run tcp-listen://127.0.0.1:0") + as_jsonl);
  const int port = run.port_after("listening on ");
  Peer stays = Peer::connect_to(port);
  stays.send(std::string(test::trades_header) + test::trades_at({0}));
  Peer::connect_to(port).send(R"({"time":1700000000,"symbol":"B","price":1})"
                              "\n");
  REQUIRE(gets(shell, "f.jsonl", "gap", 1));
  CHECK(test::records(shell, "f.jsonl", "gap")[0]["symbol"] == "B");
  Peer stranger = Peer::connect_to(port);
  stranger.send("GET / HTTP/1.1\r\n\r\n");
  CHECK(stranger.receive(1).empty());

  std::vector<Peer> idle;
  idle.reserve(63);
  for (int i = 0; i < 63; ++i) idle.push_back(Peer::connect_to(port));
  CHECK(Peer::connect_to(port).receive(1).empty());
  stays.send(test::trades_at({3}));
  CHECK(gets(shell, "f.jsonl", "forecast", 1));
  CHECK(run.stop() == Counts{4, 3, 1, 0});
  shell.fails("durcast run tcp-listen://:9000", 2, "needs a host");
}
