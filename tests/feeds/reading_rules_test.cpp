// What a table's names, its options and its neighbours mean for its reading.

#include <filesystem>

#include <fmt/format.h>

#include "support/catch.hpp"
#include "support/tables.hpp"

using namespace durcast;
using test::content_of;
using test::Deal;
using test::deals;

TEST_CASE("one of a vendor's names does not make a table that vendor's, and --tz wins") {
  for (const std::string name : {"mmid", "g127", "sym_root"})
    CHECK_THAT(content_of("time,price," + name + "\n2024-03-05 14:30:00,1,x\n"),
               has_text("T14:30"));
  CHECK_THAT(content_of("date,time_m,price\n2024-03-05,14:30:00,1\n"), has_text("T14:30"));
  const std::string wrds = "date,time_m,sym_root,price\n2024-03-05,14:30:00,A,1\n";
  CHECK_THAT(content_of(wrds), has_text("T19:30"));
  CHECK_THAT(content_of(wrds, {.zone = "UTC"}), has_text("T14:30"));
  CHECK_THAT(content_of(wrds, {.zone = "UTC", .zone_is_default = true}), has_text("T19:30"));
}

TEST_CASE("a value that is not needed is left unknown, and stops nothing") {
  const std::string text =
      "time,price,size,side\n1700000000,abc,2,buy\n1700000001,3,?,buy\n1700000002,3,2,hold\n";
  CHECK_THAT(content_of(text, {.needed = {false, false, false}}),
             has_text("trade ? 2 buy\n") && has_text("trade 3 0 buy\n") &&
                 has_text("trade 3 2\n") && has_text("warning") && has_text("price 'abc'"));
  CHECK_THROWS_WITH(content_of(text, {.needed = {true, false, false}}), has_text("line 2: price"));
  CHECK_THROWS_WITH(content_of(text, {.needed = {false, true, false}}), has_text("line 3: volume"));
  CHECK_THROWS_WITH(content_of(text, {.needed = {false, false, true}}), has_text("line 4: side"));
}

TEST_CASE("a blank symbol among named ones is a bad row") {
  const std::string text = "time,symbol,price\n1700000000,,1\n1700000001,A,1\n";
  CHECK_THROWS_WITH(content_of(text), has_text("line 2: the symbol is blank"));
  CHECK_THAT(content_of("time,symbol,price\n1700000000,,1\n"), has_text("Z  trade 1"));
}

TEST_CASE("a bond's thirty-seconds are read only as the option says") {
  const std::string text = "time,price\n1700000000,110'295\n1700000001,110'012\n1700000002,99-16\n";
  CHECK_THROWS_WITH(content_of(text), has_text("--decimal 32nds"));
  CHECK_THAT(content_of(text, {.decimal = "32nds"}), has_text("trade 110.921875 ") &&
                                                         has_text("trade 110.0390625 ") &&
                                                         has_text("trade 99.5 "));
  CHECK_THAT(content_of("time,price\n1700000000,110'295\n1700000001,110'450\n"),
             has_text("trade 110450 "));
}

TEST_CASE("a leap second's ticks keep their order") {
  CHECK_THAT(
      content_of("time\n2016-12-31T23:59:59.9Z\n2016-12-31T23:59:60.5Z\n2017-01-01T00:00:00.1Z\n"),
      has_text("59.900Z  trade ? 0\n2017-01-01T00:00:00Z  trade ? 0\n2017-01-01T00:00:00.100Z"));
}

TEST_CASE("a roll is a gap, and contracts that trade side by side are kept apart") {
  const auto table = [](const char* name, const std::function<bool(const Deal&)>& is_next) {
    return deals(
        fmt::format("time,symbol,{},price\n", name),
        [&](const Deal& d) {
          return fmt::format("{},ES,{},{}", d.millisecond, is_next(d) ? "M4" : "H4", d.price);
        },
        1500);
  };
  const std::string rolled =
      content_of(table("contract", [](const Deal& d) { return d.id > 1800; }));
  CHECK(rolled.find("gap") == rolled.rfind("ES gap halt") + 3);
  const auto by_turns = [](const Deal& d) { return d.buy; };
  CHECK_THAT(content_of(table("contract", by_turns)), has_text("ES.M4 trade") && !has_text("gap"));
  CHECK_THROWS_WITH(content_of(table("expiry", by_turns)), has_text("--columns suffix=expiry"));
  CHECK_THROWS_WITH(
      content_of(table("contract", [](const Deal& d) { return d.id > 1800 && d.buy; })),
      has_text("comes back") && has_text("symbol=contract"));
}

TEST_CASE("a folder's date is the date of times of day, and never the stamp") {
  test::Folder folder;
  std::filesystem::create_directories(folder.path("dt=2024-01-05/symbol=A"));
  for (const char* text : {"at,price\n2024-01-05 09:30:00,1\n", "time,price\n09:30:00,1\n"}) {
    folder.write("dt=2024-01-05/symbol=A/part.csv", text);
    CHECK(test::text_of(test::read_events({folder.path()})) ==
          "2024-01-05T09:30:00Z A trade 1 0\n");
  }
}

TEST_CASE("the runner-up is shown where there is one") {
  test::Folder folder;
  const auto runner_up = [&](std::string_view text) {
    return Feed({folder.write("t", text)}).inputs()[0].runner_up;
  };
  CHECK_THAT(runner_up("time,price,close\n1700000000,1,2\n"),
             has_text("--columns price=close, 120 points"));
  CHECK(runner_up("time,price\n1700000000,1\n").empty());
}

TEST_CASE("Databento's prices are decimals if any of the first has a point") {
  CHECK_THAT(content_of("ts_event,action,side,price,size,symbol\n1700000000000000000,T,B,100,1,A\n"
                        "1700000001000000000,T,B,100.25,1,A\n"),
             has_text("trade 100 1") && has_text("trade 100.25 1"));
}

namespace {

/// Snapshots of a total that rises on every so many rows, and comes late on every so many.
std::string totals(int count, int rows_for_a_rise, int rows_for_a_late_one = 1000,
                   int first_second = 0) {
  std::string text = "time,price,volume\n";
  for (int row = 1, total = 5000; row <= count; ++row) {
    if (row % rows_for_a_rise == 0) total += 100 + row % 7 * 300;
    text += fmt::format("{},10,{}\n", 1'700'000'000 + first_second + row * 2 + row % 2,
                        total - (row % rows_for_a_late_one == 0 ? 2500 : 0));
  }
  return text;
}

}  // namespace

TEST_CASE("a running total is known though it is thin, late at times, or in a short file") {
  CHECK_THAT(content_of(totals(400, 60)), has_text("running total"));
  CHECK_THAT(content_of(totals(400, 1, 15)), has_text("running total"));
  test::Folder folder;
  const Feed feed(
      {folder.write("short", totals(3, 2)), folder.write("long", totals(400, 2, 1000, 100))});
  CHECK(feed.inputs()[0].roles[2] == "total_volume");
  std::vector<std::string> lines = test::lines_of(totals(400, 2));
  std::shuffle(lines.begin() + 1, lines.end(), std::minstd_rand(1));
  CHECK_THROWS_WITH(content_of(fmt::format("{}\n", fmt::join(lines, "\n")), {.sort = true}),
                    has_text("oldest first"));
}

TEST_CASE("short names mean what their neighbours and values show") {
  const auto polygon = [](const Deal& d) {
    return fmt::format("{},{},{},{}", d.millisecond, d.id * 3, d.size, d.price);
  };
  CHECK(content_of(deals("t,q,s,p\n", polygon)) ==
        content_of(deals("time,sequence,size,price\n", polygon)));
  const auto two = [](const Deal& d) {
    return fmt::format("{},{},{}", d.millisecond, d.buy ? "AAA" : "BBB",
                       d.buy ? d.price : 3 * d.price);
  };
  CHECK_THAT(content_of(deals("time,id,price\n", two)), has_text(" BBB trade"));
  const auto marked = [](const Deal& d) {
    return fmt::format("{},{:+}", d.millisecond, d.buy ? d.price : -d.price);
  };
  CHECK_THROWS_WITH(content_of(deals("time,price\n", marked)), has_text("take the signs off"));
  const auto twice = [](const Deal& d) {
    return fmt::format("{0},{1},1\n{0},{1},1", d.millisecond, d.id < 650 ? d.id : -1);
  };
  CHECK_THAT(content_of(deals("time,trade_id,price\n", twice)), has_text("left out 149 rows"));
}

TEST_CASE("a message's time and symbol count wherever it has them") {
  const std::string list = R"("data":[{"price":1,"size":2}])";
  for (const std::string& message :
       {R"({"symbol":"A","ts":1700000000250,)" + list + '}',
        '{' + list + R"(,"symbol":"A","ts":1700000000250})",
        R"({"arg":{"instId":"A"},"timestamp":1700000000,"timestampms":1700000000250,)" + list +
            '}'}) {
    CAPTURE(message);
    CHECK_THAT(content_of(message + '\n'),
               Catch::StartsWith("2023-11-14T22:13:20.250Z A trade 1 2\n"));
  }
}

TEST_CASE("what stands for no ask costs neither the column nor the row") {
  for (const std::string none : {"0", "-1", "inf", "9223372036854775807", "3.4028235e38"}) {
    const auto row = [&](const Deal& d) {
      return fmt::format("{},{},{}", d.millisecond, d.price,
                         d.id % 3 == 0 ? none : fmt::to_string(d.price + 1));
    };
    CAPTURE(none);
    CHECK(test::lines_of(content_of(deals("time,bid_price_1,ask_price_1\n", row))).size() == 200);
  }
}

TEST_CASE("every trade that comes again is known by an id of any kind") {
  const auto row = [](const Deal& d) {
    return fmt::format("{},x{:x},{}", d.millisecond, d.id * 7919, d.price);
  };
  const std::string text = deals("time,MatchNo,price\n", row, 2000);
  CHECK_THAT(content_of(text + text.substr(text.find(fmt::format(",x{:x},", 2001 * 7919)) - 13)),
             has_text("left out 500 rows of trades that were sent twice"));
}

TEST_CASE("symbols are found by their levels beside a price of unknown name") {
  const auto row = [](const Deal& d) {
    return fmt::format("{},{},{}", d.millisecond, d.size % 2 == 0 ? "Alpha" : "Beta",
                       d.price + 2000 + (d.size % 2) * 200);
  };
  CHECK_THAT(content_of(deals("time,x,y\n", row)), has_text(" Beta trade"));
}

TEST_CASE("a date alone is a midnight among stamps that have their times") {
  CHECK_THAT(content_of("time\n2024-03-05\n2024-03-05 00:00:01\n2024-03-05 00:00:03\n"),
             Catch::StartsWith("2024-03-05T00:00:00Z"));
}
