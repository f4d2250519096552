// A table's stamps are found, and read, by what the file shows of them.

#include <fmt/format.h>

#include <feeds/text.hpp>

#include "support/catch.hpp"
#include "support/tables.hpp"

using namespace durcast;
using test::content_of;
using test::Deal;
using test::deals;

TEST_CASE("stamps are read as platforms spell them, in the zone that is named") {
  const auto [text, name] = GENERATE(
      table<std::string, std::string>({{"time\n20240305-14:30:00.250\n", "t"},
                                       {"time\n2024.03.05D14:30:00.250000000\n", "t"},
                                       {"time\n05MAR2024:14:30:00.25\n", "t"},
                                       {"time\n2024-03-05 14:30:00:250\n", "t"},
                                       {"time\r\r\n2024-03-05 14:30:00.25\r\r\n", "t"},
                                       {"datetime,price\n45356.60416956019,1\n", "t"},
                                       {"date,time\n45356,0.60416956019\n", "t"},
                                       {"date,time\n20240305,52200.25\n20240305,52280\n", "t"},
                                       {"time,micros\n2024-03-05 14:30:00,250000\n", "t"},
                                       {"time,exact,price\n1709649000,1709649000250,1\n", "t"},
                                       {"time\n14:30:00.25\n", "ES_2024-03-05.csv"},
                                       {"Time zone: UTC+5:30\ntime\n2024-03-05 20:00:00.25\n", "t"},
                                       {"Time (Asia/Tokyo)\n2024-03-05 23:30:00.25\n", "t"}}));
  CAPTURE(text);
  CHECK_THAT(content_of(text, {}, name), Catch::Matchers::StartsWith("2024-03-05T14:30:00.250Z"));
}

TEST_CASE("a receiver's clock is not taken for the venue's, nor an abbreviation for a zone") {
  CHECK_THAT(content_of("time,received,price\n1709649000,1709649000250,1\n"), has_text(":00Z"));
  CHECK_THROWS_WITH(content_of("Time zone: EST\ntime\n2024-03-05 20:00:00\n"), has_text("--tz"));
}

TEST_CASE("fractions of a second and sizes are found beside what could be taken for them") {
  const std::string plainly = content_of(deals("time,price,size\n", [](const Deal& deal) {
    return fmt::format("{},{},{}", deal.millisecond, deal.price, deal.size);
  }));
  for (const char* header :
       {"tv_sec,tv_usec,price,amount,lots\n", "time,time_us,Kurs,Umsatz,Anzahl\n"}) {
    CAPTURE(header);
    CHECK(content_of(deals(header, [](const Deal& deal) {
            return fmt::format("{},{},{},{},{}", deal.millisecond / 1000,
                               deal.millisecond % 1000 * 1000, deal.price, deal.price * deal.size,
                               deal.size);
          })).starts_with(plainly));
  }
}

TEST_CASE("counts that lie in the future draw a warning that names those from 1960") {
  const std::string text = "time,price\n4000000000,1\n4000000001,1\n";
  CHECK_THAT(content_of(text),
             has_text("warning") && has_text("in 2096") && has_text("format sas"));
  CHECK_THAT(content_of("time,price\n4000000000000,1\n"), has_text("--time-format stata"));
  CHECK_THAT(content_of("time,price\n2099999999,1\n"), has_text("--time-format sas"));
  CHECK_THAT(content_of("time,price\n20960101093000,1\n"), !has_text("warning"));
  CHECK_THAT(content_of(text, {.time_format = "s"}), !has_text("warning"));
  CHECK_THAT(content_of(text, {.time_format = "sas"}), !has_text("warning"));
}

TEST_CASE("times of day go on to the next date at midnight") {
  // Each row is a symbol, the day of the month that is meant, and a time of day.
  const std::string rows =
      GENERATE(as<std::string>{}, "A2 23:59:57|A3 00:00:02|A3 00:00:03|A3 23:00:00|A4 01:00:00",
               "A2 23:59:57|B2 23:59:58|B3 00:00:01|A3 00:00:02",
               "A2 23:59:57|B2 23:59:58|B3 00:00:01|A2 23:59:59|A3 00:00:02",
               "A2 00:00:01|A2 23:59:57|B2 00:00:02|B2 23:59:58");
  std::string bare = "symbol,time,price\n";
  std::string dated = bare;
  for (const std::string_view row : detail::split(rows, '|')) {
    bare += fmt::format("{},{},1\n", row[0], row.substr(3));
    dated += fmt::format("{},2024-01-0{},1\n", row[0], row.substr(1));
  }
  const std::string found = content_of(bare, {.date = "2024-01-02"});
  CHECK_THAT(found, Catch::StartsWith(content_of(dated)));
  CHECK((found.find("pass midnight") == std::string::npos) ==
        (rows.find("A3") == std::string::npos));
  std::string twice = "time,price\n";
  for (int row = 0; row < 34; ++row) twice += fmt::format("{:02}:00:00,1\n", 4 + row % 17);
  CHECK_THROWS_WITH(content_of(twice, {.date = "2024-01-02"}), has_text("out of order"));
}

TEST_CASE("fractions of a second that have lost their first zeros get them back") {
  const auto table = [](const char* form, const FeedOptions& options = {}) {
    const auto row = [form](const Deal& d) {
      const std::string stamp = to_string(Time{std::chrono::seconds{d.millisecond / 1000}});
      std::string fraction = fmt::format(fmt::runtime(form), d.millisecond % 1000);
      // A mark for a writer that drops the zeros at the end.
      if (fraction.ends_with('<')) fraction.erase(fraction.find_last_not_of("0<") + 1);
      return fmt::format("{}.{},{}", stamp.substr(0, 19), fraction.empty() ? "0" : fraction,
                         d.price);
    };
    return content_of(deals("time,price\n", row), options);
  };
  const std::string plainly = table("{:03}");
  CHECK_THAT(table("{}"), Catch::StartsWith(plainly + "warning: ") && has_text(".005"));
  CHECK_THAT(table("{}000"), Catch::StartsWith(plainly + "warning: "));
  CHECK(table("{:03}<") == plainly);
  CHECK_THAT(table("{}", {.sort = true, .time_format = "%FT%H:%M:%S.%f"}),
             !Catch::StartsWith(plainly) && !has_text("warning"));
}

TEST_CASE("a clock time may end in hundredths of a second") {
  const auto table = [](const char* form) {
    return deals("date,time,price\n", [form](const Deal& d) {
      const std::int64_t time = 34'200'000 + d.millisecond - 1'700'000'000'000;
      return fmt::format(fmt::runtime(form), time / 3'600'000 + 1, time / 60'000 % 60,
                         time / 1000 % 60, time / 10 % 100, d.price);
    });
  };
  const std::string plainly = content_of(table("20170531,{}:{:02}:{:02}.{:02},{}"));
  CHECK(content_of(table("20170531,{}{:02}{:02}{:02},{}")) == plainly);
  const std::string few = "date,time,price\n20170531,9102919,1\n20170531,13103428,1\n";
  CHECK_THROWS_WITH(content_of(few), has_text("hhmmsscc"));
  CHECK_THAT(content_of(few, {.time_format = "hhmmsscc"}),
             has_text("T09:10:29.19") && has_text("T13:10:34.28"));
}

TEST_CASE("a date in the file's name tells the day from the month") {
  const std::string text = "time,price\n03/01/2013 09:30:00,1\n03/04/2013 09:30:07,2\n";
  CHECK_THAT(content_of(text, {}, "X_20130301_20130310.csv"),
             has_text("2013-03-04") && has_text("mdy"));
  CHECK_THAT(content_of(text, {}, "X_2013-01-03.csv"), has_text("2013-04-03") && has_text("dmy"));
  for (const char* name : {"X_20140101.csv", "X_20130103_20130301.csv"})
    CHECK_THROWS_WITH(content_of(text, {}, name), has_text("cannot be told apart"));
}

TEST_CASE("the day goes on after a night session") {
  CHECK_THAT(content_of("time,price\n21:00:06,1\n22:59:59,2\n09:00:01,3\n", {.date = "2017-11-13"}),
             has_text("2017-11-14T09:00:01"));
}

TEST_CASE("ids that could be stamps are refused with the option that takes them") {
  const std::string text = deals(
      "id,price\n", [](const Deal& d) { return fmt::format("{}000,{}", d.millisecond, d.price); });
  CHECK_THROWS_WITH(content_of(text), has_text("from 2023") && has_text("--columns time=id"));
  CHECK_THAT(content_of(text, {.columns = "time=id"}), has_text("2023-11-14"));
}
