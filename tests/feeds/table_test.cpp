#include <fmt/format.h>

#include "support/catch.hpp"
#include "support/files.hpp"

using namespace durcast;
using test::read_events;

namespace {

std::vector<Event> table_events(std::string_view content) {
  return read_events({test::Folder().write("ticks.csv", content)});
}

std::string many_rows(int count, int first = 0, int step = 1) {
  std::string text = "time,price\n";
  for (int i = 0; i < count; ++i)
    text += fmt::format("{},{}\n", 1'700'000'000 + first + i * step, i + 1);
  return text;
}

}  // namespace

TEST_CASE("a row gives its prevailing quote and then its trade") {
  const auto events = table_events(
      "DT,Extra,SYMBOL,Price,SIZE,side,BID,OFR\n"
      "2024-01-02 09:30:00,x,IBM,10.5,100,sell,10.5,10.75\n"
      "2024-01-02 09:30:01,x,IBM,,,,10.25,10.75\n"
      "2024-01-02 09:30:02,x,GE,20,5,B,,\n");
  REQUIRE(events.size() == 4);
  CHECK(events[0].kind == EventKind::quote);
  CHECK(events[0].ask == Price::parse("10.75"));
  CHECK(events[1].kind == EventKind::trade);
  CHECK(events[1].size == Size::units(100));
  CHECK(events[1].side == Side::sell);
  CHECK(events[2].bid == Price::parse("10.25"));
  CHECK(events[3].symbol.name() == "GE");
  CHECK(events[3].side == Side::buy);
}

TEST_CASE("a table reads the same however it was saved") {
  const std::string clean =
      "time,symbol,price\n2024-01-02 09:30:00,A B,1.5\n2024-01-02 09:30:01,A B,2\n";
  const std::string text = GENERATE_COPY(
      as<std::string>{}, clean, test::gzipped(clean),
      test::gzipped(clean.substr(0, 30)) + test::gzipped(clean.substr(30)), "\xef\xbb\xbf" + clean,
      clean.substr(0, clean.size() - 1),
      "time;symbol;price\r\n2024-01-02 09:30:00;A B;1.5\r\n\r\n;;\r\n2024-01-02 09:30:01;A B;2\r\n",
      "time\tsymbol\tprice\r2024-01-02 09:30:00\tA B\t1.5\r2024-01-02 09:30:01\tA B\t2\r",
      "\"time\", symbol ,\"price\"\n\"2024-01-02 09:30:00\",\"A B\",\"1.5\"\n2024-01-02 09:30:01, "
      "\"A B\" , 2\n");
  const auto events = table_events(text);
  REQUIRE(events.size() == 2);
  CHECK(events[0].time == parse_time("2024-01-02T09:30:00Z"));
  CHECK(events[0].price == Price::parse("1.5"));
  CHECK(events[1].symbol.name() == "A B");
  CHECK(events[1].price == Price::parse("2"));
}

TEST_CASE("a bad table is refused with its line and the cause") {
  const auto refused = [](const std::string& content, const std::string& message) {
    CHECK_THROWS_WITH(table_events(content), has_text("ticks.csv") && has_text(message));
  };
  refused("", "empty");
  refused("when,price\n", "line 1: no column is named time");
  refused("time,offered\n", "line 1: no column is named price");
  refused("time,bid\n", "bid has no ask");
  refused("time,size,volume\n", "could both be the volume");
  refused("time,price\n1700000000,1\n1700000001\n", "line 3: the row has 1 field where 2");
  refused("time,price\n1700000000,1,5\n", "line 2: the row has 3 fields");
  refused("time,price\n\n1700000000,abc\n", "line 3: price 'abc' is not a number");
  refused("time,price,size\n1700000000,1,\n", "line 2: the volume is empty");
  refused("time,price\nnoon,1\n", "line 2: time 'noon'");
  refused("time,side\n1700000000,A\n", "line 2: side 'A'");
  refused("time,symbol\n1700000000,\"A\n", "line 2: a quoted field");

  refused("time\n" + std::string(1'000'000, '1'), "line 2: the line is longer");

  CHECK_THROWS_WITH(read_events({"absent.csv"}),
                    has_text("absent.csv: cannot open it: No such file"));
}

TEST_CASE("damaged gzip is an error and not a shorter file") {
  std::string packed = test::gzipped(many_rows(20'000));
  CHECK(table_events(packed).size() == 20'000);
  CHECK_THROWS_WITH(table_events(packed.substr(0, packed.size() / 2)),
                    has_text("line") && has_text("truncated"));
  CHECK_THROWS_WITH(table_events(packed.substr(0, packed.size() - 1)), has_text("truncated"));
  packed[packed.size() - 6] ^= 1;
  CHECK_THROWS_WITH(table_events(packed), has_text("damaged"));
}

TEST_CASE("the events before a bad row are delivered") {
  test::Folder folder;
  Feed feed({folder.write("ticks.csv", many_rows(10) + "oops\n")});
  std::vector<Event> batch;
  REQUIRE(feed.read(batch));
  CHECK(batch.size() == 10);
  CHECK_THROWS_WITH(feed.read(batch), has_text("line 12"));
}

TEST_CASE("more than 1% of a file out of order is an error") {
  CHECK(table_events(many_rows(99) + "1600000000,1\n").size() == 100);
  CHECK_THROWS_WITH(table_events(many_rows(98) + "1600000000,1\n"),
                    has_text("line 100") && has_text("out of order"));
  CHECK(table_events("time,symbol\n1700000009,A\n1700000001,B\n").size() == 2);
}

TEST_CASE("the repeated hour is read whether the file is sorted by time or by symbol") {
  test::Folder folder;
  const auto last_time = [&](const std::string& rows) {
    return to_string(
        read_events({folder.write("t", "time,symbol\n" + rows)}, {"America/New_York"}).back().time);
  };
  CHECK(last_time(
            "2024-11-03 01:10,A\n2024-11-03 01:50,A\n2024-11-03 01:10,B\n2024-11-03 01:20,B\n") ==
        "2024-11-03T05:20:00Z");
  CHECK(last_time(
            "2024-11-03 01:50,A\n2024-11-03 01:05,A\n2024-11-03 01:10,B\n2024-11-03 01:20,B\n") ==
        "2024-11-03T06:20:00Z");
}

TEST_CASE("several inputs are merged by time") {
  test::Folder folder;
  const auto events =
      read_events({folder.write("a", many_rows(5000, 0, 3)),
                   folder.write("b", many_rows(7000, 1, 2)), folder.write("c", "time,price\n")});
  CHECK(events.size() == 12'000);
  CHECK(std::ranges::is_sorted(events, {}, &Event::time));
}
