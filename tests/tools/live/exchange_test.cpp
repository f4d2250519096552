#include "support/live.hpp"

using test::Counts;
using test::gets;
using test::Peer;
using test::Process;
using test::records;

namespace {

/// A server that stands in for an exchange, with a certificate of its own making.
struct Exchange : test::Shell {
  explicit Exchange(const std::string& name = "localhost") {
    output(
        "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2 -subj /CN=" +
        name + " -addext subjectAltName=DNS:" + name + " -keyout key.pem -out cert.pem");
  }

  [[nodiscard]] std::string endpoint() const {
    return "endpoint=wss://localhost:" + std::to_string(server.port());
  }
  [[nodiscard]] std::string command(const std::string& input,
                                    const std::string& options = "--ca-file cert.pem",
                                    const std::string& path = "") const {
    return "durcast run '" + input + "?" + endpoint() + path +
           "' --output-format jsonl -o f.jsonl " + options;
  }
  Peer secured() {
    Peer client = server.accept();
    REQUIRE(client.start_tls(path("cert.pem"), path("key.pem")));
    return client;
  }
  Peer subscribed() {
    Peer client = secured();
    request_line = client.accept_websocket();
    subscription = nlohmann::json::parse(client.receive_frame().second);
    return client;
  }

  test::Listener server;
  std::string request_line;
  nlohmann::json subscription;
};

std::string binance_trade(int id) {
  return Peer::frame(
      R"({"stream":"x@trade","data":{"e":"trade","s":"X","p":"2","q":"1","m":true,"new":[{}],"t":)" +
      std::to_string(id) + R"(,"T":)" + std::to_string(1'700'000'000'000 + id * 1000L) + "}}");
}

std::string binance_quote(int id, int bid) {
  return Peer::frame(fmt::format(
      R"({{"stream":"x@bookTicker","data":{{"u":{},"s":"X","b":"{}","B":"1","a":"{}","A":"1"}}}})",
      id, bid, bid + 1));
}

std::string binance_shutdown() {
  return Peer::frame(R"({"stream":"!serverShutdown","data":{"e":"serverShutdown","E":1}})");
}

/// Returns once the client has read all that was sent before.
void await_reading(Peer& link) {
  link.send(Peer::frame("", Peer::ping));
  REQUIRE(link.receive_frame().first == Peer::pong);
}

}  // namespace

TEST_CASE("recorded sessions played over TLS give the forecasts that their files do") {
  if (test::lacks_real_data()) return;
  const auto [file, input] = GENERATE(table<std::string, std::string>(
      {{"binance/spot-btcusdt-20240808.ws.gz", "binance://btcusdt"},
       {"binance/futures-20210722.ws.gz", "binance-futures://sushiusdt,akrousdt,keepusdt,ctkusdt"},
       {"coinbase/20210417.ws.gz", "coinbase://SKL-USD"}}));
  Exchange exchange;
  Process run(exchange, exchange.command(input, "--ca-file cert.pem --once", "/stream"));
  std::string frames;
  for (const std::string& line : test::lines_of(
           exchange.output("zcat " + test::real_data(file) + " | grep -v ^wss | grep '{'"))) {
    frames += Peer::frame(line.substr(line.find('{')));
  }
  exchange.subscribed().send_ragged(frames);
  CHECK(run.ends().received > 150);
  exchange.output("durcast run " + test::real_data(file) + " --output-format jsonl -o file.jsonl");
  CHECK(records(exchange, "f.jsonl", "forecast").size() > 30);
  CHECK((exchange.read("f.jsonl") == exchange.read("file.jsonl")));
}

TEST_CASE(
    "Binance: subscribing, pings, bad messages, lost and resent trades, and a planned close") {
  Exchange exchange;
  Process run(exchange, exchange.command("binance://x,Y"));
  Peer link = exchange.subscribed();
  CHECK(exchange.request_line == "GET /stream?timeUnit=MICROSECOND HTTP/1.1");
  CHECK(exchange.subscription["method"] == "SUBSCRIBE");
  CHECK(exchange.subscription["params"] ==
        nlohmann::json{"x@trade", "x@bookTicker", "y@trade", "y@bookTicker"});
  link.send(Peer::frame("payload", Peer::ping));
  CHECK(link.receive_frame() == std::pair{Peer::pong, std::string("payload")});

  link.send(Peer::frame(R"({"result":null,"id":1})") + binance_trade(1) + binance_trade(2) +
            Peer::frame("{oops") + Peer::frame(std::string(40, '[') + std::string(40, ']')) +
            Peer::frame(std::string(5 << 20, ' ')) + Peer::frame(R"({"e":"novelty"})") +
            binance_trade(3) + binance_trade(6) + binance_trade(7) + binance_shutdown());
  Peer second = exchange.subscribed();
  link.close();
  run.await("the old connection closed before the new one was ready");
  second.send(binance_trade(7) + binance_trade(8) + binance_trade(9) +
              binance_trade(10).substr(0, 30));
  second.close();
  REQUIRE(gets(exchange, "f.jsonl", "gap", 3));
  const auto gaps = records(exchange, "f.jsonl", "gap");
  CHECK(gaps[0]["cause"] == "lost_sequence");
  CHECK(gaps[1]["cause"] == "disconnect");
  CHECK(gets(exchange, "f.jsonl", "forecast", 4));
  CHECK(run.stop() == Counts{11, 7, 4, 0});
  CHECK_THAT(run.log(), has_text("Another 2 were lost") && has_text("nested over 32") &&
                            has_text("longer than 4194304") && has_text("shutting down"));
}

TEST_CASE("Binance's notice of a shutdown costs no gap, and no message comes twice") {
  const bool old_one_closes = GENERATE(false, true);
  Exchange exchange;
  Process run(exchange, exchange.command("binance://x"));
  Peer link = exchange.subscribed();
  const nlohmann::json first_subscription = exchange.subscription;
  link.send(binance_trade(1) + binance_quote(10, 1) + binance_shutdown() + binance_trade(2));
  // The first successor fails, which must not cost the old connection.
  exchange.secured().close();
  Peer second = exchange.subscribed();
  CHECK(exchange.subscription == first_subscription);
  link.send(binance_trade(3) + binance_quote(12, 2) + binance_trade(4) + binance_quote(15, 3));
  await_reading(link);
  second.send(Peer::frame(R"({"result":null,"id":1})") + binance_quote(12, 2) + binance_trade(4));
  await_reading(second);
  if (old_one_closes) link.close();
  run.await("a new connection has taken over");
  second.send(binance_quote(15, 3) + binance_trade(5) + binance_quote(16, 4) + binance_trade(6));
  CHECK(gets(exchange, "f.jsonl", "forecast", 5));
  CHECK(run.stop() == Counts{13, 10, 3, 0});
  CHECK(records(exchange, "f.jsonl", "gap").empty());
  CHECK_THAT(run.log(), has_text("Skipped 3: repeated"));
}

TEST_CASE("a quiet Binance link is asked for an answer, and given up without one") {
  Exchange exchange;
  const Process run(exchange,
                    exchange.command("binance://x", "--ca-file cert.pem --silence-timeout 1s"));
  Peer link = exchange.subscribed();
  for (int round = 0; round < 3; ++round) {
    CHECK_THAT(link.receive_frame().second, has_text("LIST_SUBSCRIPTIONS"));
    link.send(Peer::frame(R"({"result":["x@trade"],"id":2})"));
  }
  CHECK_THAT(run.log(), !has_text("silent"));
  const Peer second = exchange.subscribed();
  CHECK_THAT(run.log(), has_text("silent for 1 s"));
}

TEST_CASE("Binance futures take trades and quotes from two paths, given or not") {
  Exchange exchange;
  const std::string at = exchange.endpoint();
  const std::array queries = {at, at + "&quote-" + at,
                              at + "/market/stream&quote-" + at + "/public/stream"};
  const std::string& query = queries.at(GENERATE(0, 1, 2));
  const Process run(
      exchange,
      "durcast run --ca-file cert.pem --output-format none 'binance-futures://x?" + query + "'");
  std::map<std::string, nlohmann::json> asked;
  std::array<std::optional<Peer>, 2> links;
  for (auto& link : links) {
    link = exchange.subscribed();
    asked[exchange.request_line] = exchange.subscription["params"];
  }
  CHECK(asked["GET /market/stream HTTP/1.1"] == nlohmann::json{"x@aggTrade"});
  CHECK(asked["GET /public/stream HTTP/1.1"] == nlohmann::json{"x@bookTicker"});
}

TEST_CASE("Binance's single futures trades come with the quotes, on their default path") {
  Exchange exchange;
  const Process run(exchange,
                    exchange.command("binance-futures://x", "--ca-file cert.pem", "&trades=trade"));
  const Peer link = exchange.subscribed();
  CHECK(exchange.request_line == "GET /public/stream HTTP/1.1");
  CHECK(exchange.subscription["params"] == nlohmann::json{"x@trade", "x@bookTicker"});
}

TEST_CASE("a certificate that is not trusted, or is for another host, ends the run") {
  const auto [name, options, cause] = GENERATE(table<std::string, std::string, std::string>(
      {{"localhost", "", "self-signed"},
       {"other.test", "--ca-file cert.pem", "hostname mismatch"}}));
  Exchange exchange(name);
  Process run(exchange, exchange.command("coinbase://BTC-USD", options));
  CHECK_FALSE(
      exchange.server.accept().start_tls(exchange.path("cert.pem"), exchange.path("key.pem")));
  CHECK(run.wait() == 1);
  CHECK_THAT(run.log(), has_text("certificate of localhost is refused") && has_text(cause));
}

TEST_CASE("an exchange's refusals are reported, and its rate limit is waited out") {
  Exchange exchange;
  Process run(exchange, exchange.command("coinbase://no-such"));
  Peer limited = exchange.secured();
  limited.receive_through("\r\n\r\n");
  const auto refused_at = std::chrono::steady_clock::now();
  limited.send("HTTP/1.1 429 Too Many Requests\r\nRetry-After: 2\r\nContent-Length: 0\r\n\r\n");
  Peer link = exchange.subscribed();
  CHECK(std::chrono::steady_clock::now() - refused_at >= std::chrono::seconds{2});
  CHECK(
      exchange.subscription ==
      nlohmann::json::parse(
          R"({"type":"subscribe","product_ids":["NO-SUCH"],"channels":["matches","ticker","heartbeat"]})"));
  link.send(Peer::frame(
      R"({"type":"error","message":"Failed to subscribe","reason":"NO-SUCH is not a valid product"})"));
  CHECK(run.wait() == 1);
  CHECK_THAT(run.log(), has_text("HTTP 429") && has_text("NO-SUCH is not a valid product"));
}

TEST_CASE("many symbols are asked for in short messages") {
  Exchange exchange;
  std::string names = "coin0usdt";
  for (int i = 1; i < 200; ++i) names += fmt::format(",coin{}usdt", i);
  const Process run(exchange, exchange.command("binance://" + names));
  Peer link = exchange.secured();
  link.accept_websocket();
  for (std::size_t streams = 0; streams != 400;) {
    const std::string request = link.receive_frame().second;
    CHECK(request.size() < 4000);
    streams += nlohmann::json::parse(request)["params"].size();
  }
}

TEST_CASE("Binance answering probes without data is not health") {
  Exchange exchange;
  const Process run(exchange, exchange.command("binance://x", "--ca-file cert.pem --http 0"));
  Peer link = exchange.subscribed();
  link.send(Peer::frame(R"({"result":null,"id":1})"));
  CHECK(test::health_becomes(run, "no trade or quote since it connected"));
}
