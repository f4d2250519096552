// A file, a pipe and a socket are read by the same rules.

#include <fmt/format.h>

#include "support/process.hpp"

namespace {

/// The forecasts from this text as a file, once it is checked that a pipe and TCP give the same.
std::string forecasts_by_every_way(const std::string& text) {
  test::Shell shell;
  shell.write("t.csv", text);
  const std::string from_file = shell.output("durcast run t.csv --output-format jsonl");
  CHECK(shell.output("cat t.csv | durcast run - --output-format jsonl") == from_file);
  const test::Listener server;
  test::Process run(shell, "durcast run --once --output-format jsonl -o live " + server.address());
  server.accept().send(text);
  run.ends();
  CHECK(shell.read("live") == from_file);
  return from_file;
}

}  // namespace

TEST_CASE("a stamp hours ahead of the rows that came with it costs one event on every way in") {
  const std::string records = forecasts_by_every_way(
      std::string(test::trades_header) + test::trades_at({0, 1, 2, 10'800, 3, 4, 5, 6}));
  CHECK(std::ranges::count(test::lines_of(records), true, [](const std::string& line) {
          return line.find(R"("duration":1,)") != std::string::npos;
        }) == 6);
}

TEST_CASE("a true jump into the future is followed on every way in") {
  const std::string records = forecasts_by_every_way(
      std::string(test::trades_header) + test::trades_at({0, 1, 400'000'000, 400'000'001}));
  CHECK_THAT(records, has_text(R"("cause":"closed")") &&
                          has_text(R"("forecast","time":"2036-07-18T13:20:01Z")"));
}

TEST_CASE("a skipped id in a vendor's table makes a gap on every way in") {
  std::string table =
      "agg_trade_id,price,quantity,first_trade_id,last_trade_id,transact_time,is_buyer_maker\n";
  for (const int id : {1, 2, 3, 7, 8}) {
    table += std::to_string(id) + ",10,1,0,0,170000000" + std::to_string(id) + "000,true\n";
  }
  CHECK_THAT(forecasts_by_every_way(table), has_text("lost_sequence"));
}

TEST_CASE("a running total is read on every way in, or stops a slow link with its option") {
  std::vector<std::string> lines = {"time,last,volume\n"};
  for (int row = 0; row < 60; ++row) {
    const int trades = row / 2;
    lines.push_back(fmt::format("{},{},{}\n", 1'700'000'000 + row, 10 + trades % 3,
                                5000 + trades * (trades + 1)));
  }
  CHECK(test::lines_of(forecasts_by_every_way(fmt::to_string(fmt::join(lines, "")))).size() < 40);

  test::Shell shell;
  const test::Listener server;
  test::Process run(shell, "durcast run --output-format jsonl -o live " + server.address());
  auto sender = server.accept();
  sender.send(lines[0] + lines[1] + lines[2] + lines[3]);
  REQUIRE(test::gets(shell, "live", "forecast", 2));
  sender.send(fmt::to_string(fmt::join(std::span(lines).subspan(4), "")));
  run.ends(1);
  CHECK_THAT(run.log(), has_text("total_volume=volume"));
}

TEST_CASE("price streams follow the quotes whichever link speaks first") {
  const bool trades_first = GENERATE(true, false);
  test::Shell shell;
  const test::Listener trades;
  const test::Listener quotes;
  test::Process run(
      shell, "durcast run --once --stream trade --stream price:1 --output-format jsonl -o f " +
                 trades.address() + ' ' + quotes.address());
  std::size_t expected = 0;
  for (const bool trade : {trades_first, !trades_first}) {
    (trade ? trades : quotes)
        .accept()
        .send(trade ? std::string(test::trades_header) + test::trades_at({0, 1, 2})
                    : "time,symbol,bid,ask\n1700000000,A,9,11\n1700000005,A,11,13\n");
    expected += trade ? 2 : 1;
    REQUIRE(test::gets(shell, "f", "forecast", expected));
  }
  run.ends();
  CHECK_THAT(shell.read("f"), has_text(R"("stream":"price:1","model":"adaptive","duration":5,)"));
}
