// One bad event costs one event.

#include <fstream>

#include "support/live.hpp"

using test::as_jsonl;
using test::Counts;
using test::durations;
using test::gets;
using test::Process;
using test::records;
using test::trades_at;
using test::trades_header;

namespace {

constexpr int year = 31'536'000;

/// Sends each row once the one before has had time to be read.
void trickle(const std::function<void(const std::string&)>& send, const std::string& rows) {
  for (const std::string& row : test::lines_of(rows)) {
    send(row + '\n');
    test::pause(25);
  }
}

}  // namespace

TEST_CASE("a stamp far ahead or behind costs that event, though it comes alone") {
  const bool piped = GENERATE(false, true);
  const auto [rows, skipped] =
      GENERATE(table<std::string, int>({{trades_at({0, 1, 2, 10'800, 3, 4, 5}), 1},
                                        {trades_at({0, 1, 2, year, 3, 4, 5}), 1},
                                        {trades_at({0, 1, 2, -10'800, 3, 4, 5}), 1},
                                        {trades_at({year, 0, 1, 2, 3, 4, 5}), 0},
                                        {trades_at({12 * year, 0, 1, 2, 3, 4, 5}), 1}}));
  INFO(rows);
  test::Shell shell;
  const test::Listener server;
  shell.output("mkfifo pipe");
  Process run(shell, "durcast run --waiting-every 1h" + std::string(as_jsonl) +
                         (piped ? "- <pipe" : server.address()));
  std::ofstream pipe;
  if (piped) pipe.open(shell.path("pipe"));
  test::Peer link = piped ? test::Peer(-1) : server.accept();
  trickle([&](const std::string& row) { piped ? void(pipe << row << std::flush) : link.send(row); },
          std::string(trades_header) + rows);
  REQUIRE(gets(shell, "f.jsonl", "forecast", 5));
  CHECK(durations(shell) == std::vector<double>(5, 1));
  CHECK(records(shell, "f.jsonl", "waiting").empty());
  if (!piped) CHECK(std::cmp_equal(run.stop().skipped, skipped));
}

TEST_CASE("a true jump waits for one more event, and is then followed") {
  test::Shell shell;
  const test::Listener server;
  Process run(shell, "durcast run " + server.address() + as_jsonl + "--session always");
  test::Peer link = server.accept();
  link.send(std::string(trades_header) + trades_at({0, 1, 2, 10'802}));
  CHECK(gets(shell, "f.jsonl", "forecast", 2));
  link.send(trades_at({10'803, 99'999}));
  REQUIRE(gets(shell, "f.jsonl", "forecast", 4));
  CHECK(durations(shell) == std::vector<double>{1, 1, 10'800, 1});
  CHECK(run.stop() == Counts{6, 5, 1, 0});
}

TEST_CASE("on a real-time feed, a stamp only seconds ahead is caught, and so are two in a row") {
  const auto [ahead, count] = GENERATE(table<double, int>({{8, 1}, {10'800, 2}}));
  test::Shell shell;
  const test::Listener server;
  Process run(shell, "durcast run " + server.address() + as_jsonl);
  test::Peer link = server.accept();
  link.send(trades_header);
  REQUIRE(test::trade_until(link, {"A"}, [&] { return durations(shell).size() > 30; }));
  for (int sent = 0; sent < count; ++sent) {
    link.send(test::trade_now("A", ahead));
    test::pause(20);
  }
  REQUIRE(test::trade_until(link, {"A"}, [&] { return durations(shell).size() > 60; }));
  CHECK(std::cmp_equal(run.stop().skipped, count));
  CHECK(std::ranges::max(durations(shell)) < ahead - 1);
}

TEST_CASE("a stale trade at login opens no spell, though a quote comes next") {
  test::Shell shell;
  const test::Listener server;
  const Process run(shell, "durcast run --waiting-every 1m " + server.address() + as_jsonl);
  const double now = test::wall_seconds();
  server.accept().send(
      fmt::format("time,price,bid,ask\n{},10,,\n{},,9,11\n{},,9,11\n{},10,,\n{},10,,\n",
                  now - 36'000, now, now + 0.1, now + 0.2, now + 0.3));
  REQUIRE(gets(shell, "f.jsonl", "gap", 2));
  CHECK(durations(shell).size() == 1);
  CHECK(records(shell, "f.jsonl", "waiting").empty());
}

TEST_CASE("a first stamp in another unit does not cost the rows after it") {
  test::Shell shell;
  const test::Listener server;
  Process run(shell, "durcast run --once " + server.address() + as_jsonl);
  server.accept().send(std::string(trades_header) + "1700000000000,A,10\n" +
                       test::trades_between(1, 20));
  CHECK(run.ends().skipped == 0);
  CHECK(durations(shell) == std::vector<double>(19, 1));
}

TEST_CASE("a row of a symbol that is not selected does not move the clock") {
  test::Shell shell;
  shell.write("t.csv",
              std::string(trades_header) + trades_at({0, 1}) + "1700010800,Z,1\n1700010801,Z,1\n");
  shell.output("durcast run t.csv --symbol A --waiting-every 1s" + std::string(as_jsonl));
  CHECK(records(shell, "f.jsonl", "waiting").empty());
}

TEST_CASE("ids that start again, or a wild one before a restart, cost a gap") {
  test::Shell shell;
  const test::Listener server;
  const std::string command =
      "durcast run --once --columns id=id --state s " + server.address() + as_jsonl;
  for (const std::string rows :
       {"1700000000,1,500\n1700000001,1,501\n1700000002,1,9999999\n",
        "1700000002,1,502\n1700000010,1,503\n1700000011,1,504\n1700000015,1,1\n1700000016,1,2\n"}) {
    Process run(shell, command);
    server.accept().send("time,price,id\n" + rows);
    CHECK(run.ends().skipped <= 1);
  }
  CHECK(durations(shell) == std::vector<double>(4, 1));
  CHECK(records(shell, "f.jsonl", "gap").size() == 2);
}

TEST_CASE("a stale tick at login opens no spell") {
  // It is the last tick that was seen, one that was missed, or the first of all.
  const int stale = GENERATE(2, 50, -1);
  test::Shell shell;
  const test::Listener server;
  Process run(shell, "durcast run --waiting-every 1m " + server.address() + as_jsonl);
  if (stale >= 0) server.accept().send(std::string(trades_header) + trades_at({0, 1, 2}));
  test::Peer link = server.accept();
  trickle([&](const std::string& row) { link.send(row); },
          std::string(trades_header) + trades_at({stale, 36'000, 36'001, 36'002}));
  REQUIRE(gets(shell, "f.jsonl", "forecast", stale >= 0 ? 4 : 2));
  CHECK(std::ranges::max(durations(shell)) == 1);
  CHECK(records(shell, "f.jsonl", "waiting").empty());
  run.stop();
}

TEST_CASE("an hour for which the service was down is a gap, with no waiting records") {
  test::Shell shell;
  const test::Listener server;
  for (const int start : {0, 3600}) {
    Process run(shell, "durcast run --state s --waiting-every 1m " + server.address() + as_jsonl);
    test::Peer link = server.accept();
    link.send(std::string(trades_header) + trades_at({start, start + 1}));
    REQUIRE(gets(shell, "f.jsonl", "forecast", start == 0 ? 1 : 2));
    run.stop();
  }
  CHECK(records(shell, "f.jsonl", "gap").size() == 1);
  CHECK(records(shell, "f.jsonl", "waiting").empty());
}

TEST_CASE("a stub quote is skipped and counted") {
  test::Shell shell;
  shell.write("q.csv",
              "time,bid,ask\n1700000000,99,101\n1700000001,0.01,199999.99\n1700000002,99,"
              "101\n1700000005,101,103\n");
  CHECK_THAT(shell.run("durcast run q.csv --stream price:1" + std::string(as_jsonl)).err,
             has_text("1: stub quote"));
  CHECK(durations(shell) == std::vector<double>{5});
}
